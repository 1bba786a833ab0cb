//! What happened in a trial, boiled down from its records. Stored as protobuf, so the tags are part of the run format.

use std::sync::Arc;

use cofail_model::tasks::TaskId;
use cofail_model::{NodeId, PartyNumber, Seconds};
use cofail_tasks::node::{Lives, Record, What};
use foldhash::HashMap;
use smallvec::SmallVec;

use crate::strike::Strike;

#[derive(Clone, PartialEq, prost::Message)]
pub struct Timeline {
    #[prost(message, repeated, tag = "1")]
    pub spans: Vec<Span>,
}

#[derive(Clone, Copy, PartialEq, prost::Message)]
pub struct Span {
    #[prost(enumeration = "SpanKind", tag = "1")]
    pub kind: i32,
    /// Who served, sent or crashed, as a [`PartyNumber`].
    #[prost(uint32, tag = "2")]
    pub node: u32,
    /// The receiver of a batch or a notice.
    #[prost(uint32, tag = "3")]
    pub peer: u32,
    #[prost(float, tag = "4")]
    pub from: f32,
    #[prost(float, tag = "5")]
    pub until: f32,
    #[prost(uint32, tag = "6")]
    pub tasks: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, prost::Enumeration)]
#[repr(i32)]
pub enum SpanKind {
    /// A batch that its receiver queued.
    Batch = 0,
    Service = 1,
    /// The node does not come back in the trial.
    Crash = 2,
    Notice = 3,
    /// A batch that its sender took back, at `until`.
    Returned = 4,
    /// A batch that nobody queued. It was due at `until`.
    Undelivered = 5,
    /// A crash, and the time until the node was back.
    Outage = 6,
    /// The node is inside a partition, as that was cued. It may outlast the trial.
    Partition = 7,
}

impl Span {
    /// From the record's time until its end, if it has one.
    fn of(kind: SpanKind, party: PartyNumber, record: &Record) -> Self {
        Self {
            kind: kind.into(),
            node: party as u32,
            peer: record.peer,
            from: record.time as f32,
            until: record.until.max(record.time) as f32,
            tasks: record.count,
        }
    }
}

impl Timeline {
    /// Different nodes' records come in any order, so all that was sent is gathered before anything that was received.
    pub(crate) fn of(records: &[(PartyNumber, Record)], partitions: &[Arc<Strike>], nodes: usize) -> Self {
        let mut builder = Builder::new(nodes);
        for &(party, ref record) in records {
            match record.what {
                What::Served => builder.add_service(party, record),
                What::Sent => builder.add_batch(party, record),
                What::Crashed => builder.add_crash(party, record),
                What::Repaired => builder.end_outage(party, record),
                _ => {}
            }
        }
        for &(node, ref record) in records {
            match record.what {
                What::Accepted => builder.end_batch(BatchKey::received_by(node, record), SpanKind::Batch, record.time),
                What::TookBack => builder.end_batch(BatchKey::sent_by(node, record), SpanKind::Returned, record.time),
                What::Heard => builder.add_notice(node, record),
                _ => {}
            }
        }
        partitions.iter().for_each(|partition| builder.add_partition(partition));
        Self { spans: builder.spans }
    }
}

struct Builder {
    spans: Vec<Span>,
    /// For each node, where its latest service is in `spans`.
    last_service: Vec<Option<usize>>,
    /// For each node, where the crash of each life is in `spans`.
    crashes: Vec<Vec<usize>>,
    /// Where the batches that nobody has queued are in `spans`. A task can cross a link more than once, so each key
    /// lists its batches, oldest first.
    open_batches: HashMap<BatchKey, SmallVec<[usize; 1]>>,
}

#[derive(PartialEq, Eq, Hash)]
struct BatchKey {
    from: u32,
    to: u32,
    lives: Lives,
    first_task: TaskId,
}

impl BatchKey {
    fn sent_by(sender: PartyNumber, record: &Record) -> Self {
        Self { from: sender as u32, to: record.peer, lives: record.lives, first_task: record.first }
    }

    fn received_by(receiver: NodeId, record: &Record) -> Self {
        Self { from: record.peer, to: receiver as u32, lives: record.lives, first_task: record.first }
    }
}

impl Builder {
    fn new(nodes: usize) -> Self {
        Self {
            spans: Vec::new(),
            last_service: vec![None; nodes],
            crashes: vec![Vec::new(); nodes],
            open_batches: HashMap::default(),
        }
    }

    /// Service without a break makes one span.
    fn add_service(&mut self, node: NodeId, record: &Record) {
        if let Some(last) = self.last_service[node].map(|position| &mut self.spans[position])
            && last.until == record.time as f32
        {
            last.until = record.until as f32;
            last.tasks += record.count;
        } else {
            self.last_service[node] = Some(self.spans.len());
            self.spans.push(Span::of(SpanKind::Service, node, record));
        }
    }

    fn add_batch(&mut self, sender: PartyNumber, record: &Record) {
        self.open_batches.entry(BatchKey::sent_by(sender, record)).or_default().push(self.spans.len());
        self.spans.push(Span::of(SpanKind::Undelivered, sender, record));
    }

    fn end_batch(&mut self, key: BatchKey, kind: SpanKind, time: Seconds) {
        if let Some(open) = self.open_batches.get_mut(&key)
            && !open.is_empty()
        {
            let batch = &mut self.spans[open.remove(0)];
            batch.kind = kind.into();
            batch.until = time as f32;
        }
    }

    fn add_crash(&mut self, node: NodeId, record: &Record) {
        self.crashes[node].push(self.spans.len());
        self.spans.push(Span::of(SpanKind::Crash, node, record));
    }

    fn end_outage(&mut self, node: NodeId, record: &Record) {
        if let Some(&position) = self.crashes[node].last() {
            self.spans[position].kind = SpanKind::Outage.into();
            self.spans[position].until = record.time as f32;
        }
    }

    fn add_partition(&mut self, partition: &Strike) {
        // Half the range keeps the sum of the two times finite.
        let [from, until] = [partition.start, partition.end].map(|time| (time as f32).min(f32::MAX / 2.0));
        let kind = SpanKind::Partition.into();
        let nodes = partition.nodes.iter();
        self.spans.extend(nodes.map(|&node| Span { kind, node: node as u32, peer: 0, from, until, tasks: 0 }));
    }

    fn add_notice(&mut self, hearer: NodeId, record: &Record) {
        let until = record.time as f32;
        let crash = self.crashes.get(record.peer as NodeId).and_then(|lives| lives.get(record.lives.from as usize));
        let from = crash.map_or(until, |&position| self.spans[position].from);
        let kind = SpanKind::Notice.into();
        self.spans.push(Span { kind, node: record.peer, peer: hearer as u32, from, until, tasks: 0 });
    }
}
