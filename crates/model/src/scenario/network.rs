//! The links between the nodes (docs/model.md, "A trial", rules 3 and 7).

use std::collections::HashMap;

use crate::law::Law;
use crate::party::{NodeId, PartyNumber};
use crate::time::Seconds;

#[derive(Debug)]
pub struct Network {
    /// For every pair that `links` lacks, and for the scheduler.
    pub default: Link,
    /// Keyed by the two ends, the earlier node first.
    pub links: HashMap<(NodeId, NodeId), Link>,
    /// The factor on each message's travel time. Its mean is 1.
    pub jitter: Law,
    pub undelivered: Undelivered,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Link {
    pub per_task: Seconds,
    pub latency: Seconds,
}

/// What becomes of a batch whose receiver is dead when it arrives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Undelivered {
    /// The sender takes it back on the receiver's notice.
    Return,
    /// It is lost.
    Strand,
}

impl Network {
    #[inline]
    pub fn link(&self, a: PartyNumber, b: PartyNumber) -> Link {
        self.links.get(&(a.min(b), a.max(b))).copied().unwrap_or(self.default)
    }

    /// The mean time that a batch of `tasks` travels on the link where that is longest.
    pub fn slowest_transfer(&self, tasks: u32) -> Seconds {
        self.links.values().map(|link| link.transfer(tasks)).fold(self.default.transfer(tasks), f64::max)
    }
}

impl Link {
    /// The mean time that a batch of `tasks` travels: eq. (M1) of docs/model.md, without the jitter.
    pub fn transfer(self, tasks: u32) -> Seconds {
        self.per_task * f64::from(tasks) + self.latency
    }
}
