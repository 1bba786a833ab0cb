//! A strike as an attempt keeps it.

use cofail_hazards::Cause;
use cofail_model::scenario::Effect;
use cofail_model::{NodeId, PartyNumber, Seconds};

/// A trial on daemons is cut once its strikes have hit so many nodes, because the controller keeps every record of it. A
/// strike that hits nobody counts as one.
pub const MOST_HITS: usize = 50_000;

#[derive(Debug)]
pub struct Strike {
    /// Unique in its trial, and greater for a later strike.
    pub number: u32,
    pub cause: Cause,
    pub effect: Effect,
    pub start: Seconds,
    pub detected: Seconds,
    pub end: Seconds,
    pub nodes: Vec<NodeId>,
}

impl Strike {
    pub fn new(number: u32, strike: cofail_hazards::Strike) -> Self {
        let cofail_hazards::Strike { cause, effect, start, detected, end, nodes } = strike;
        Self { number, cause, effect, start, detected, end, nodes: nodes.to_vec() }
    }

    pub fn separates(&self, a: PartyNumber, b: PartyNumber) -> bool {
        self.nodes.contains(&a) != self.nodes.contains(&b)
    }

    pub fn is_for_good(&self) -> bool {
        self.end.is_infinite()
    }
}
