//! Which checkpoints a job writes, and what they cost (docs/outages.md, "Gangs", rules 2 and 5).

use cofail_model::scenario::{Checkpoint, Gang};
use cofail_model::{Seconds, TIE};
use cofail_proto::CheckpointId;
use cofail_proto::checkpoint_id::Kind;

/// Multiples that differ by no more than this share differ only by rounding.
const ROUNDING: f64 = 1e-13;

/// What a job that begins again reads.
pub const START: CheckpointId = CheckpointId { kind: Kind::Unspecified as i32, work: 0.0 };

/// The first checkpoint that saves more than `work`, if one is written.
pub fn next_after(gang: &Gang, work: Seconds) -> Option<CheckpointId> {
    let next_of = |kind: Kind| {
        let every = terms(gang, kind)?.every;
        let due = ((work / every * (1.0 + ROUNDING)).floor() + 1.0) * every;
        (due <= gang.work * (1.0 - TIE)).then_some(CheckpointId { kind: kind.into(), work: due })
    };
    match (next_of(Kind::Peer), next_of(Kind::Central)) {
        (Some(peer), Some(central)) if peer.work < central.work * (1.0 - ROUNDING) => Some(peer),
        (peer, central) => central.or(peer),
    }
}

pub fn cost(gang: &Gang, checkpoint: CheckpointId) -> Seconds {
    terms(gang, checkpoint.kind()).map_or(0.0, |terms| terms.cost)
}

pub fn restart_time(gang: &Gang, checkpoint: CheckpointId) -> Seconds {
    gang.restart + terms(gang, checkpoint.kind()).map_or(0.0, |terms| terms.restore)
}

fn terms(gang: &Gang, kind: Kind) -> Option<Checkpoint> {
    match kind {
        Kind::Peer => gang.peer,
        Kind::Central => gang.central,
        Kind::Unspecified => None,
    }
}

/// The rank that keeps a copy of this one's peer checkpoints.
pub(crate) fn partner(gang: &Gang, rank: usize) -> usize {
    (rank + gang.offset) % gang.size
}

/// The rank whose partner this one is.
pub(crate) fn ward(gang: &Gang, rank: usize) -> usize {
    (rank + gang.size - gang.offset) % gang.size
}
