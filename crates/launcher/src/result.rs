//! How an emulated trial of a gang ended, beside its twin.

use cofail_gang::simulator::{Outcome, Source};
use cofail_model::Seconds;

use crate::history::History;

/// Two times are the same if they differ by no more than this share. Ranks add times up, where the simulator multiplies.
const ROUNDING: f64 = 1e-8;

pub struct Assessment {
    /// From what the daemons said alone.
    pub emulated: Played,
    /// From the simulator, with the same draws.
    pub twin: Played,
    pub history: History,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Played {
    pub outcome: Outcome,
    /// One for each restart that began, in order.
    pub reads: Vec<Read>,
}

/// The checkpoint that a restart reads.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Read {
    pub source: Source,
    /// The work that it saves.
    pub work: Seconds,
}

impl Played {
    /// Whether both ended the same way and at the same time, after the same interruptions and from the same checkpoints.
    pub fn is_like(&self, other: &Self) -> bool {
        let (ours, theirs) = (&self.outcome, &other.outcome);
        let is_same_read = |(a, b): (&Read, &Read)| a.source == b.source && is_close(a.work, b.work);
        (ours.ending, ours.success, ours.interruptions) == (theirs.ending, theirs.success, theirs.interruptions)
            && is_close(ours.length, theirs.length)
            && self.reads.len() == other.reads.len()
            && self.reads.iter().zip(&other.reads).all(is_same_read)
    }
}

fn is_close(a: Seconds, b: Seconds) -> bool {
    (a - b).abs() <= ROUNDING * a.max(b)
}
