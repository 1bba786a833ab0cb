//! Cutting messages into frames, and putting them together again.

use anyhow::{Result, bail, ensure};
use cofail_model::scenario::Scenario;
use cofail_model::{NodeId, Party, Seconds};
use cofail_proto::frame::Kind;
use cofail_proto::{self as proto, Frame};
use cofail_tasks::node::{Envelope, Lives, Message};

use crate::wire::message::{PeerMessage, ShapedTransfer};
use crate::wire::payload::Payload;
use crate::wire::records::{read_tasks, write_tasks};

/// The most payload in one frame, which is far below gRPC's limit on a message.
const PIECE_BYTES: usize = 64 * 1024;

/// Whether a message can be due at this model time.
fn is_possible_time(due: Seconds) -> bool {
    due.is_finite() && due.is_sign_positive()
}

/// Lost tasks come again as a batch from the scheduler. None if the order is malformed.
pub fn read_issue(issue: &proto::Issue, me: NodeId, scenario: &Scenario) -> Option<Envelope> {
    let message = Message::Batch { batch: 0, tasks: read_tasks(&issue.tasks, scenario).ok()? };
    let from = Party::Scheduler.number(scenario.nodes.len());
    let lives = Lives { from: 0, to: issue.life };
    is_possible_time(issue.due).then_some(Envelope { from, to: me, lives, due: issue.due, message })
}

/// A signal that a killed process had, or would have got, for its successor.
pub fn write_recalled(envelope: Envelope) -> proto::Recalled {
    let from = envelope.from as u32;
    proto::Recalled { from, frame: Some(header(PeerMessage::Model { attempt: 0, envelope, shaped: None })) }
}

/// None if it is malformed.
pub fn read_recalled(recalled: &proto::Recalled, me: NodeId, scenario: &Scenario) -> Option<Envelope> {
    let from = Some(recalled.from as NodeId).filter(|&from| from < scenario.nodes.len())?;
    match Assembler::new(from, me).push(recalled.frame.clone()?, scenario).ok()?? {
        PeerMessage::Model { envelope, .. } => Some(envelope),
        _ => None,
    }
}

/// The frames of a message. A payload, of `task_bytes` a task, is made piece by piece as the link takes it.
pub fn frames(message: PeerMessage, task_bytes: u64) -> impl Iterator<Item = Frame> {
    let mut payload = payload_of(&message, task_bytes);
    let mut first = header(message);
    first.payload = payload.take(PIECE_BYTES);

    let rest = std::iter::from_fn(move || {
        if payload.is_done() {
            return None;
        }
        Some(Frame { payload: payload.take(PIECE_BYTES), ..Frame::default() })
    });
    std::iter::once(first).chain(rest)
}

/// Only a batch has one. A shaped transfer says itself how many bytes a task has.
fn payload_of(message: &PeerMessage, task_bytes: u64) -> Payload {
    match message {
        PeerMessage::Model { envelope: Envelope { message: Message::Batch { tasks, .. }, .. }, shaped, .. } => {
            Payload::new(tasks, shaped.map_or(task_bytes, |transfer| transfer.task_bytes))
        }
        _ => Payload::default(),
    }
}

/// A message's first frame, without any payload.
fn header(message: PeerMessage) -> Frame {
    let kind = match message {
        PeerMessage::Probe => Kind::Probe(proto::Probe {}),
        PeerMessage::Heartbeat => Kind::Heartbeat(proto::Heartbeat {}),
        PeerMessage::Rumour { dead } => Kind::Rumour(proto::Rumour { dead: dead as u32 }),
        PeerMessage::Gang { attempt, frame } => {
            return Frame { attempt, kind: Some(Kind::Gang(frame)), ..Frame::default() };
        }
        PeerMessage::Model { attempt, envelope, shaped } => {
            let Envelope { lives, due, message, .. } = envelope;
            let kind = Some(write_model_message(message, shaped));
            return Frame { attempt, due, kind, payload: Vec::new(), from_life: lives.from, to_life: lives.to };
        }
    };
    Frame { kind: Some(kind), ..Frame::default() }
}

fn write_model_message(message: Message, shaped: Option<ShapedTransfer>) -> Kind {
    match message {
        Message::Batch { batch, tasks } => {
            Kind::Batch(proto::Batch { batch, tasks: write_tasks(&tasks), haul: shaped })
        }
        Message::Ack { batch } => Kind::Ack(proto::Ack { batch }),
        Message::Report { queue } => Kind::Report(proto::QueueReport { queue }),
        Message::Notice { accepted } => Kind::Notice(proto::Notice { accepted }),
        Message::Back => Kind::Back(proto::Back {}),
    }
}

/// Puts together the frames of one direction of a link.
pub struct Assembler {
    from: NodeId,
    to: NodeId,
    /// The message whose payload is still coming.
    unfinished: Option<PeerMessage>,
    payload: Payload,
}

impl Assembler {
    pub fn new(from: NodeId, to: NodeId) -> Self {
        Self { from, to, unfinished: None, payload: Payload::default() }
    }

    /// Returns the message that `frame` completes, if any.
    pub fn push(&mut self, frame: Frame, scenario: &Scenario) -> Result<Option<PeerMessage>> {
        let Frame { attempt, due, kind, payload, from_life, to_life } = frame;
        ensure!(is_possible_time(due), "a frame with an impossible due time");

        let message = match (self.unfinished.take(), kind) {
            (Some(unfinished), None) => unfinished,
            (None, Some(kind)) => {
                let message = self.read_header(attempt, due, Lives { from: from_life, to: to_life }, kind, scenario)?;
                self.payload = payload_of(&message, scenario.payload);
                message
            }
            _ => bail!("a frame out of order"),
        };
        ensure!(self.payload.check(&payload), "a damaged payload");

        if self.payload.is_done() {
            return Ok(Some(message));
        }
        self.unfinished = Some(message);
        Ok(None)
    }

    fn read_header(
        &self,
        attempt: u64,
        due: Seconds,
        lives: Lives,
        kind: Kind,
        scenario: &Scenario,
    ) -> Result<PeerMessage> {
        let mut shaped = None;
        let message = match kind {
            Kind::Probe(_) => return Ok(PeerMessage::Probe),
            Kind::Heartbeat(_) => return Ok(PeerMessage::Heartbeat),
            Kind::Rumour(rumour) => {
                let dead = rumour.dead as NodeId;
                ensure!(dead < scenario.nodes.len(), "a frame out of order");
                return Ok(PeerMessage::Rumour { dead });
            }
            Kind::Gang(frame) => return Ok(PeerMessage::Gang { attempt, frame }),
            Kind::Batch(batch) => {
                shaped = batch.haul;
                Message::Batch { batch: batch.batch, tasks: read_tasks(&batch.tasks, scenario)? }
            }
            Kind::Ack(ack) => Message::Ack { batch: ack.batch },
            Kind::Report(report) => Message::Report { queue: report.queue },
            Kind::Notice(notice) => Message::Notice { accepted: notice.accepted },
            Kind::Back(_) => Message::Back,
        };
        let envelope = Envelope { from: self.from, to: self.to, lives, due, message };
        Ok(PeerMessage::Model { attempt, envelope, shaped })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn scenario() -> Scenario {
        Scenario::load("pair".as_ref(), &["payload=1MB"]).unwrap()
    }

    fn batch_of_five() -> PeerMessage {
        let message = Message::Batch { batch: 0, tasks: [7..10, 1..3].into_iter().collect() };
        PeerMessage::Model {
            attempt: 9,
            envelope: Envelope { from: 0, to: 1, lives: Lives { from: 2, to: 3 }, due: 5.0, message },
            shaped: None,
        }
    }

    fn assemble(frames: Vec<Frame>, scenario: &Scenario) -> Result<Vec<PeerMessage>> {
        let mut assembler = Assembler::new(0, 1);
        frames.into_iter().filter_map(|frame| assembler.push(frame, scenario).transpose()).collect()
    }

    #[test]
    fn a_batch_arrives_only_with_its_last_byte() {
        let scenario = scenario();
        let frames: Vec<Frame> = frames(batch_of_five(), scenario.payload).collect();
        assert_eq!(frames.iter().map(|frame| frame.payload.len()).sum::<usize>(), 5_000_000);
        assert_eq!(assemble(frames[..frames.len() - 1].to_vec(), &scenario).unwrap(), []);
        assert_eq!(assemble(frames, &scenario).unwrap(), [batch_of_five()]);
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
        let scenario = scenario();
        for damage in damages {
            let mut frames = frames(batch_of_five(), scenario.payload).collect();
            damage(&mut frames);
            assert!(assemble(frames, &scenario).is_err());
        }
    }
}
