//! Independent tasks on the testbed.
//!
//! `pilots` find what the scenario asks of the fleet. While an `attempt` is under way, its `cues` go out and its `ledger`
//! takes the daemons' records. The `audit` then turns those into a `result`, and into a `timeline`.

mod attempt;
mod audit;
mod cues;
mod ledger;
mod pilots;
mod place_key;
mod result;
mod signals;
mod sums;
#[cfg(test)]
mod tests;
mod timeline;

use std::sync::Arc;

use anyhow::Result;
use attempt::TaskAttempt;
use cofail_model::NodeId;
use cofail_model::scenario::{Kind, Scenario};
use cofail_tasks::policy;
use cofail_testbed::{Emulation, ModelTime, Profile, Terms};
pub use result::{Assessment, Cause, TaskResult, TaskTrial};
pub use timeline::{Span, SpanKind, Timeline};

pub struct TaskEmulation;

impl Emulation for TaskEmulation {
    type Attempt = TaskAttempt;
    type Result = Assessment;

    fn profile(&self, scenario: &Arc<Scenario>) -> Result<Profile> {
        let profile = pilots::profile(scenario);
        scenario.check_policy()?;
        Ok(profile)
    }

    fn receivers(&self, scenario: &Scenario, sender: NodeId) -> Vec<NodeId> {
        if scenario.policy.kind == Kind::Plan || scenario.policy.is_foreseeable() {
            policy::opening(scenario, sender).iter().map(|transfer| transfer.to).collect()
        } else {
            (0..scenario.nodes.len()).filter(|&node| node != sender).collect()
        }
    }

    fn begin(&self, terms: Terms) -> TaskAttempt {
        TaskAttempt::new(terms)
    }

    fn assess(&self, attempt: TaskAttempt, closed_at: ModelTime) -> Result<Assessment> {
        attempt.assess(closed_at)
    }
}
