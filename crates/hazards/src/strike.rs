//! What a workload hears of a failure.

use cofail_model::scenario::{Effect, Scenario};
use cofail_model::{NodeId, Seconds};

/// Some nodes go down together, and are held until `end`. A node is down while any strike holds it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Strike<'a> {
    pub cause: Cause,
    pub effect: Effect,
    pub start: Seconds,
    /// When it is noticed. Only a recorded outage can end before that.
    pub detected: Seconds,
    /// Infinite if the nodes do not come back.
    pub end: Seconds,
    /// Empty if it hit nobody.
    pub nodes: &'a [NodeId],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Cause {
    /// By its position in the scenario.
    Hazard(usize),
    Group(usize),
    /// A node's `failure` law.
    Own,
    Trace,
}

impl Cause {
    /// All that a scenario can have, in the order of [`Cause::index`].
    pub fn all(scenario: &Scenario) -> impl Iterator<Item = Self> + use<> {
        let hazards = (0..scenario.hazards.len()).map(Self::Hazard);
        hazards.chain((0..scenario.groups.len()).map(Self::Group)).chain([Self::Own, Self::Trace])
    }

    pub fn count(scenario: &Scenario) -> usize {
        Self::Trace.index(scenario) + 1
    }

    #[inline]
    pub fn index(self, scenario: &Scenario) -> usize {
        let hazards = scenario.hazards.len();
        match self {
            Self::Hazard(hazard) => hazard,
            Self::Group(group) => hazards + group,
            Self::Own => hazards + scenario.groups.len(),
            Self::Trace => hazards + scenario.groups.len() + 1,
        }
    }

    pub fn name(self, scenario: &Scenario) -> &str {
        match self {
            Self::Hazard(hazard) => &scenario.hazards[hazard].name,
            Self::Group(group) => &scenario.groups[group].name,
            Self::Own => "own failure",
            Self::Trace => "trace",
        }
    }
}
