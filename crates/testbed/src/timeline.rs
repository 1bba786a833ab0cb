//! What happened in a trial, boiled down from its records. Stored as protobuf, so the tags are part of the run format.

use cofail_model::NodeId;
use cofail_model::node::{Record, What};
use foldhash::HashMap;
use smallvec::SmallVec;

#[derive(Clone, PartialEq, prost::Message)]
pub struct Timeline {
    #[prost(message, repeated, tag = "1")]
    pub spans: Vec<Span>,
}

#[derive(Clone, Copy, PartialEq, prost::Message)]
pub struct Span {
    #[prost(enumeration = "SpanKind", tag = "1")]
    pub kind: i32,
    /// Who served, sent or crashed. The scheduler is the position after the last node.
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
    Crash = 2,
    Notice = 3,
    /// A batch that its sender took back, at `until`.
    Returned = 4,
    /// A batch that nobody queued. It was due at `until`.
    Undelivered = 5,
}

impl Timeline {
    pub fn of(records: &[(NodeId, Record)], nodes: usize) -> Self {
        let mut spans: Vec<Span> = Vec::new();
        let mut last_service: Vec<Option<usize>> = vec![None; nodes];
        let mut crash_times = vec![0.0; nodes];
        // A task can cross a link more than once, so each key lists its batches, oldest first.
        let mut batches: HashMap<(u32, u32, u32), SmallVec<[usize; 1]>> = HashMap::default();
        let span = |kind: SpanKind, node: NodeId, record: &Record| {
            let (from, until) = (record.time as f32, record.until.max(record.time) as f32);
            Span { kind: kind.into(), node: node as u32, peer: record.peer, from, until, tasks: record.count }
        };
        for &(node, ref record) in records {
            match record.what {
                What::Served => match last_service[node].filter(|&last| spans[last].until == record.time as f32) {
                    Some(last) => {
                        (spans[last].until, spans[last].tasks) = (record.until as f32, spans[last].tasks + record.count)
                    }
                    None => {
                        last_service[node] = Some(spans.len());
                        spans.push(span(SpanKind::Service, node, record));
                    }
                },
                What::Sent => {
                    batches.entry((node as u32, record.peer, record.first)).or_default().push(spans.len());
                    spans.push(span(SpanKind::Undelivered, node, record));
                }
                What::Crashed => {
                    crash_times[node] = record.time as f32;
                    spans.push(span(SpanKind::Crash, node, record));
                }
                _ => {}
            }
        }
        for &(node, ref record) in records {
            let (me, peer, until) = (node as u32, record.peer, record.time as f32);
            let (key, kind) = match record.what {
                What::Accepted => ((peer, me, record.first), SpanKind::Batch),
                What::TookBack => ((me, peer, record.first), SpanKind::Returned),
                What::Heard => {
                    let from = crash_times.get(peer as NodeId).copied().unwrap_or(until);
                    spans.push(Span { kind: SpanKind::Notice.into(), node: peer, peer: me, from, until, tasks: 0 });
                    continue;
                }
                _ => continue,
            };
            if let Some(open) = batches.get_mut(&key).filter(|open| !open.is_empty()) {
                let batch = &mut spans[open.remove(0)];
                (batch.kind, batch.until) = (kind.into(), until);
            }
        }
        Self { spans }
    }
}
