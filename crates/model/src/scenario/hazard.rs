//! Failures that recur and are repaired (docs/outages.md, "Hazards").

use std::slice::Chunks;

use crate::law::Law;
use crate::party::NodeId;
use crate::time::Seconds;

/// A trial is cut once it has met this many strikes.
pub const MAX_STRIKES: u64 = 20_000_000;

#[derive(Debug)]
pub struct Hazard {
    pub name: String,
    /// In the order in which they were written, which makes the units.
    pub members: Vec<Member>,
    /// How many consecutive members make a unit. At most all of them, and 1 under independent failures.
    pub per: usize,
    /// The wait of a unit, from its last repair to its next strike.
    pub every: Law,
    /// A factor on the `hit` of a node that is a spare.
    pub idle: f64,
    pub detect: Seconds,
    /// None if what it hits stays down.
    pub repair: Option<Law>,
    /// None if there are as many as are needed.
    pub crews: Option<usize>,
    pub effect: Effect,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Member {
    pub node: NodeId,
    /// The chance that a strike on its unit takes it down.
    pub hit: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    Crash,
    /// The nodes go on, cut off from the rest.
    Partition,
}

impl Effect {
    pub const NAMES: [(&str, Self); 2] = [("crash", Self::Crash), ("partition", Self::Partition)];

    pub fn name(self) -> &'static str {
        match self {
            Self::Crash => "crash",
            Self::Partition => "partition",
        }
    }
}

impl Hazard {
    /// Each is a process of its own. The last may be short.
    pub fn units(&self) -> Chunks<'_, Member> {
        self.members.chunks(self.per)
    }

    #[inline]
    pub fn unit(&self, index: usize) -> &[Member] {
        let from_first = &self.members[index * self.per..];
        &from_first[..self.per.min(from_first.len())]
    }

    /// How long a strike holds its nodes on average, if a crew is free. None if it is for good.
    pub fn mean_hold(&self) -> Option<Seconds> {
        self.repair.as_ref().map(|repair| self.detect + repair.mean())
    }

    /// The mean time from one strike on `unit` to the next, if a crew is always free and no member is a spare.
    pub fn mean_cycle(&self, unit: &[Member]) -> Seconds {
        self.every.mean() + Member::some_is_hit(unit) * self.mean_hold().unwrap_or(0.0)
    }

    /// Strikes a second in the long run, over all units, with those that hit nobody.
    pub fn strike_rate(&self) -> f64 {
        self.units().map(|unit| 1.0 / self.mean_cycle(unit)).sum()
    }
}

impl Member {
    /// The chance that a strike on `members` hits at least one.
    pub fn some_is_hit(members: &[Self]) -> f64 {
        -members.iter().map(|member| (-member.hit).ln_1p()).sum::<f64>().exp_m1()
    }
}
