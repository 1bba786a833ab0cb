//! Independent tasks on the testbed.
//!
//! `pilots` find what the scenario asks of the fleet. While an `attempt` is under way, each `strike` becomes `cues`, which go
//! out as `orders` and have `answers`. Its `ledger` takes the daemons' records, and its `dispatcher` issues lost tasks again.
//! The `audit` then turns the records into a `result`, and into a `timeline`.

mod answers;
mod attempt;
mod audit;
mod cues;
mod dispatcher;
mod ledger;
mod memory;
mod orders;
mod pilots;
mod result;
mod signals;
mod site;
mod strike;
mod sums;
#[cfg(test)]
mod tests;
mod timeline;

use std::sync::Arc;

use anyhow::Result;
use attempt::TaskAttempt;
use cofail_analysis::simulator::Simulator;
use cofail_hazards::OwnedSource;
use cofail_model::NodeId;
use cofail_model::scenario::{Kind, Scenario};
use cofail_tasks::policy;
use cofail_testbed::{Crash, Emulation, Experiment, ModelTime, Profile, Terms};
pub use pilots::check;
pub use result::{Assessment, Cause, TaskResult, TaskTrial};
pub use timeline::{Span, SpanKind, Timeline};

pub struct TaskEmulation<'a> {
    source: OwnedSource,
    /// For the twins.
    simulator: Simulator<'a>,
    crash: Crash,
}

impl<'a> TaskEmulation<'a> {
    pub fn new(Experiment { scenario, fidelity, .. }: &'a Experiment) -> Self {
        Self { source: OwnedSource::new(scenario.clone()), simulator: Simulator::new(scenario), crash: fidelity.crash }
    }
}

impl Emulation for TaskEmulation<'_> {
    type Attempt = TaskAttempt;
    type Result = Assessment;

    fn profile(&self, scenario: &Arc<Scenario>) -> Result<Profile> {
        let profile = pilots::profile(scenario, &self.simulator, &self.source);
        scenario.check_policy()?;
        profile
    }

    fn receivers(&self, scenario: &Scenario, sender: NodeId) -> Vec<NodeId> {
        if scenario.policy.kind == Kind::Plan || scenario.policy.is_foreseeable() {
            policy::opening(scenario, sender).iter().map(|transfer| transfer.to).collect()
        } else {
            (0..scenario.nodes.len()).filter(|&node| node != sender).collect()
        }
    }

    fn begin(&self, terms: Terms) -> TaskAttempt {
        TaskAttempt::new(terms, &self.source, self.crash)
    }

    fn assess(&self, attempt: TaskAttempt, closed_at: ModelTime) -> Result<Assessment> {
        attempt.assess(closed_at, &self.simulator)
    }
}
