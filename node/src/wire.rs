//! The model's messages and records as protobuf, and back. What comes off the wire is checked here.

use std::ops::Range;

use anyhow::{Context, Result, bail, ensure};
use cofail_model::NodeId;
use cofail_model::node::{Envelope, Message, Record, What};
use cofail_model::scenario::Scenario;
use cofail_model::tasks::{TaskId, Tasks};
use cofail_proto::{self as proto, Frame, Haul, frame, record};

const PIECE_BYTES: usize = 64 * 1024;

const WHATS: [(What, record::What); 9] = [
    (What::Served, record::What::Served),
    (What::Sent, record::What::Sent),
    (What::Accepted, record::What::Accepted),
    (What::TookBack, record::What::TookBack),
    (What::Holding, record::What::Holding),
    (What::Crashed, record::What::Crashed),
    (What::Heard, record::What::Heard),
    (What::Reported, record::What::Reported),
    (What::Triggered, record::What::Triggered),
];

pub(crate) fn write_record(record: Record) -> proto::Record {
    let Record { what, time, until, peer, first, count } = record;
    let what = WHATS.iter().find(|(ours, _)| *ours == what).map_or(0, |(_, theirs)| *theirs as i32);
    proto::Record { what, time, until, peer, first, count }
}

pub fn read_record(record: proto::Record, scenario: &Scenario) -> Result<Record> {
    let proto::Record { what, time, until, peer, first, count } = record;
    let (what, _) = *WHATS.iter().find(|(_, theirs)| *theirs as i32 == what).context("a record of an unknown kind")?;
    ensure!(time.is_finite() && until.is_finite() && peer as usize <= scenario.scheduler(), "a malformed record");
    task_range(first, count, scenario)?;
    Ok(Record { what, time, until, peer, first, count })
}

pub fn write_tasks(tasks: &Tasks) -> Vec<proto::TaskRange> {
    tasks.iter().map(|range| proto::TaskRange { first: range.start, count: range.len() as u32 }).collect()
}

pub(crate) fn read_tasks(ranges: &[proto::TaskRange], scenario: &Scenario) -> Result<Tasks> {
    ranges.iter().map(|range| task_range(range.first, range.count, scenario)).collect()
}

/// One task's bytes.
pub(crate) fn payload(task: TaskId, bytes: u64) -> Vec<u8> {
    Payload::new(&std::iter::once(task..task + 1).collect(), bytes).take(usize::MAX)
}

fn task_range(first: TaskId, count: u32, scenario: &Scenario) -> Result<Range<TaskId>> {
    let end = first.checked_add(count).filter(|&end| end <= scenario.tasks);
    Ok(first..end.context("task ids that the scenario does not have")?)
}

/// What a link carries.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Parcel {
    Probe,
    Heartbeat,
    Rumour { dead: NodeId },
    Message { attempt: u64, envelope: Envelope, haul: Option<Haul> },
}

/// The frames of a parcel. A payload is made piece by piece as the link takes it.
pub(crate) fn frames(parcel: Parcel, task_bytes: u64) -> impl Iterator<Item = Frame> {
    let mut payload = Payload::default();
    let (attempt, due) = match &parcel {
        Parcel::Message { attempt, envelope, .. } => (*attempt, envelope.due),
        _ => (0, 0.0),
    };
    let kind = match parcel {
        Parcel::Probe => frame::Kind::Probe(proto::Probe {}),
        Parcel::Heartbeat => frame::Kind::Heartbeat(proto::Heartbeat {}),
        Parcel::Rumour { dead } => frame::Kind::Rumour(proto::Rumour { dead: dead as u32 }),
        Parcel::Message { envelope, haul, .. } => match envelope.message {
            Message::Batch { batch, tasks } => {
                payload = Payload::new(&tasks, haul.map_or(task_bytes, |haul| haul.task_bytes));
                frame::Kind::Batch(proto::Batch { batch, tasks: write_tasks(&tasks), haul })
            }
            Message::Ack { batch } => frame::Kind::Ack(proto::Ack { batch }),
            Message::Report { queue } => frame::Kind::Report(proto::QueueReport { queue }),
            Message::Notice { accepted } => frame::Kind::Notice(proto::Notice { accepted }),
        },
    };
    let first = Frame { attempt, due, kind: Some(kind), payload: payload.take(PIECE_BYTES) };
    let piece = move || (!payload.is_done()).then(|| Frame { payload: payload.take(PIECE_BYTES), ..Frame::default() });
    std::iter::once(first).chain(std::iter::from_fn(piece))
}

/// Puts one link's frames together again. A batch comes out only when its whole payload is in, and intact.
#[derive(Default)]
pub(crate) struct Assembler {
    open: Option<Parcel>,
    payload: Payload,
}

impl Assembler {
    pub fn push(&mut self, frame: Frame, from: NodeId, to: NodeId, scenario: &Scenario) -> Result<Option<Parcel>> {
        let Frame { attempt, due, kind, payload } = frame;
        ensure!(due.is_finite() && due.is_sign_positive(), "a frame with an impossible due time");
        let hauled = |message, haul| Parcel::Message { attempt, envelope: Envelope { from, to, due, message }, haul };
        let parcel = |message| hauled(message, None);
        self.open = Some(match (self.open.take(), kind) {
            (Some(open), None) => open,
            (None, Some(frame::Kind::Probe(_))) => Parcel::Probe,
            (None, Some(frame::Kind::Heartbeat(_))) => Parcel::Heartbeat,
            (None, Some(frame::Kind::Rumour(rumour))) if (rumour.dead as NodeId) < scenario.nodes.len() => {
                Parcel::Rumour { dead: rumour.dead as NodeId }
            }
            (None, Some(frame::Kind::Batch(batch))) => {
                let tasks = read_tasks(&batch.tasks, scenario)?;
                self.payload = Payload::new(&tasks, batch.haul.map_or(scenario.payload, |haul| haul.task_bytes));
                hauled(Message::Batch { batch: batch.batch, tasks }, batch.haul)
            }
            (None, Some(frame::Kind::Ack(ack))) => parcel(Message::Ack { batch: ack.batch }),
            (None, Some(frame::Kind::Report(report))) => parcel(Message::Report { queue: report.queue }),
            (None, Some(frame::Kind::Notice(notice))) => parcel(Message::Notice { accepted: notice.accepted }),
            _ => bail!("a frame out of order"),
        });
        ensure!(self.payload.goes_on_with(&payload), "a damaged payload");
        Ok(self.open.take_if(|_| self.payload.is_done()))
    }
}

/// The bytes of a batch that are still to come.
#[derive(Default)]
struct Payload {
    /// Last range first.
    tasks: Tasks,
    task_bytes: u64,
    offset: u64,
}

impl Payload {
    fn new(tasks: &Tasks, task_bytes: u64) -> Self {
        let tasks = tasks.iter().rev().filter(|range| task_bytes > 0 && !range.is_empty()).cloned().collect();
        Self { tasks, task_bytes, offset: 0 }
    }

    fn is_done(&self) -> bool {
        self.tasks.is_empty()
    }

    fn take(&mut self, most: usize) -> Vec<u8> {
        let mut bytes = Vec::new();
        while let Some((byte, count)) = self.next_run(most - bytes.len()) {
            bytes.resize(bytes.len() + count, byte);
        }
        bytes
    }

    fn goes_on_with(&mut self, mut bytes: &[u8]) -> bool {
        let mut damage = 0;
        while let Some((byte, count)) = self.next_run(bytes.len()) {
            damage = bytes[..count].iter().fold(damage, |damage, got| damage | (got ^ byte));
            bytes = &bytes[count..];
        }
        damage == 0 && bytes.is_empty()
    }

    /// Moves on by up to `most` bytes of one task, and returns their value and count.
    fn next_run(&mut self, most: usize) -> Option<(u8, usize)> {
        let range = self.tasks.last_mut().filter(|_| most > 0)?;
        let (byte, count) = ((range.start % 251) as u8, (self.task_bytes - self.offset).min(most as u64));
        self.offset += count;
        if self.offset == self.task_bytes {
            (self.offset, range.start) = (0, range.start + 1);
            if range.start == range.end {
                self.tasks.pop();
            }
        }
        Some((byte, count as usize))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn batch_and_frames() -> (Scenario, Parcel, Vec<Frame>) {
        let scenario = Scenario::load("pair".as_ref(), &["payload=1MB"]).unwrap();
        let message = Message::Batch { batch: 0, tasks: [7..10, 1..3].into_iter().collect() };
        let parcel =
            Parcel::Message { attempt: 9, envelope: Envelope { from: 0, to: 1, due: 5.0, message }, haul: None };
        let frames = frames(parcel.clone(), scenario.payload).collect();
        (scenario, parcel, frames)
    }

    fn assemble(frames: Vec<Frame>, scenario: &Scenario) -> Result<Vec<Parcel>> {
        let mut assembler = Assembler::default();
        frames.into_iter().filter_map(|frame| assembler.push(frame, 0, 1, scenario).transpose()).collect()
    }

    #[test]
    fn a_batch_arrives_only_with_its_last_byte() {
        let (scenario, parcel, frames) = batch_and_frames();
        assert_eq!(frames.iter().map(|frame| frame.payload.len()).sum::<usize>(), 5_000_000);
        assert_eq!(assemble(frames[..frames.len() - 1].to_vec(), &scenario).unwrap(), []);
        assert_eq!(assemble(frames, &scenario).unwrap(), [parcel]);
    }

    #[test]
    fn damaged_frames_are_refused() {
        let damages: [fn(&mut Vec<Frame>); 5] = [
            |frames| frames.last_mut().unwrap().payload.push(2),
            |frames| frames[3].payload[0] ^= 1,
            |frames| frames[0].due = f64::NAN,
            |frames| frames[0].kind = None,
            |frames| frames[1] = frames[0].clone(),
        ];
        for damage in damages {
            let (scenario, _, mut frames) = batch_and_frames();
            damage(&mut frames);
            assert!(assemble(frames, &scenario).is_err());
        }
    }
}
