//! A trial as it happens, for timelines and lists of outages.

use cofail_hazards::Strike;
use cofail_model::{NodeId, Seconds};

/// Hears everything in order of time. `()` hears nothing, at no cost.
pub trait Observer {
    /// Every strike, whether or not it hits a rank.
    fn strike(&mut self, _strike: &Strike) {}

    fn rank_broke(&mut self, _time: Seconds, _rank: usize, _node: NodeId) {}

    fn rank_taken(&mut self, _time: Seconds, _rank: usize, _node: NodeId) {}

    /// The job enters `phase`, with so much `work` done that still stands.
    fn phase(&mut self, _time: Seconds, _phase: Phase, _work: Seconds) {}
}

impl Observer for () {}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    /// Work and checkpoints.
    Running,
    /// Some rank is broken.
    Undetected,
    /// None is, but some rank is vacant.
    Waiting,
    Restarting(Source),
}

/// What a restart reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Peer,
    Central,
    /// The job begins again.
    Nothing,
}
