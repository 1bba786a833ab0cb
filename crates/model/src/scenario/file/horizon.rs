//! Reads `horizon`: when a trial that goes on and on is cut.

use cofail_document::{Field, Result};
use cofail_text as text;

use crate::scenario::hazard::Hazard;
use crate::scenario::spec::{Scenario, WorkloadKind};
use crate::time::Seconds;

/// The default horizon has room for the job so many times over.
const JOB_LENGTHS: f64 = 100.0;
/// And for so many of the longest setback, which can dwarf a short job and can have a heavy tail.
const SETBACKS: f64 = 1000.0;

/// `calm_length` is about how long a trial takes if nothing fails.
pub fn read(field: Option<Field>, scenario: &Scenario, calm_length: Seconds) -> Result<Seconds> {
    let deadline = scenario.deadline.unwrap_or(0.0);
    let Some(field) = field else {
        let default = JOB_LENGTHS * longest_calm_length(scenario, calm_length) + SETBACKS * longest_setback(scenario);
        let can_go_on = scenario.gang().is_some() || scenario.has_recurring_failures();
        return Ok(if can_go_on { default.max(deadline) } else { f64::INFINITY });
    };
    let horizon = field.positive_time()?;
    if horizon < deadline {
        let cause = format!("`horizon` is before the deadline of {}", text::time(deadline));
        return Err(field.problem(cause).help("raise it, or leave it out"));
    }
    Ok(horizon)
}

/// An allocation, a policy or the scheduler can put all the tasks on the slowest node, by the slowest link.
fn longest_calm_length(scenario: &Scenario, calm_length: Seconds) -> Seconds {
    match scenario.workload {
        WorkloadKind::Tasks => {
            f64::from(scenario.tasks) * longest_task(scenario) + scenario.network.slowest_transfer(scenario.tasks)
        }
        WorkloadKind::Gang(_) => calm_length,
    }
}

fn longest_task(scenario: &Scenario) -> Seconds {
    scenario.nodes.iter().map(|node| node.service().mean()).fold(0.0, f64::max)
}

/// How long one failure can typically hold the job up.
fn longest_setback(scenario: &Scenario) -> Seconds {
    let outage = match &scenario.trace {
        Some(trace) => trace.detect + trace.mean_outage(),
        None => scenario.hazards.iter().map(mean_delay).fold(0.0, f64::max),
    };
    let recovery = match &scenario.workload {
        // A notice, a batch, and a task begun again.
        WorkloadKind::Tasks => 2.0 * scenario.network.slowest_transfer(1) + longest_task(scenario),
        WorkloadKind::Gang(gang) => gang.restart + gang.checkpoints().map(|kind| kind.restore).sum::<f64>(),
    };
    outage + recovery
}

fn mean_delay(hazard: &Hazard) -> Seconds {
    hazard.mean_hold().unwrap_or(hazard.detect)
}
