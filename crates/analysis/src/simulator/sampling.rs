//! Many trials. Their outcomes come in order, so no result depends on the number of threads.

use std::sync::Arc;

use cofail_model::scenario::{Scenario, balanced_makespan};
use cofail_stats::{Estimate, Sampling};

use super::engine::trial;
use crate::outcome::{Outcome, Tally, TaskMeans};

/// A quick estimate has about this much work. Serving a task is one unit, and so is weighing a peer in a decision.
const QUICK_WORK: u64 = 4_000_000;
/// The work of asking an external policy once.
const EXTERNAL_CALL_WORK: u64 = 2000;
const LEAST_QUICK_TRIALS: u64 = 8;
const MOST_QUICK_TRIALS: u64 = 2000;

/// The outcomes of the first `trials`, in order, from the current rayon pool. `progress` hears of trials as they end.
pub fn outcomes(
    scenario: &Arc<Scenario>,
    seed: u64,
    trials: u64,
    progress: impl Fn(u64) + Sync,
) -> impl Iterator<Item = Outcome> {
    // Quick trials go in chunks, so that counting them costs nothing. Slow ones are counted as each ends.
    let chunk_size = (quick_trials(scenario) / 16).clamp(1, 8) as usize;
    let sampling = Sampling { seed, trials, chunk_size };
    sampling.outcomes(|draws| trial(scenario, draws).outcome, progress, || scenario.check_policy().is_ok())
}

/// The reliability and the means over the first `trials`.
pub fn simulate(
    scenario: &Arc<Scenario>,
    seed: u64,
    trials: u64,
    progress: impl Fn(u64) + Sync,
) -> Estimate<TaskMeans> {
    outcomes(scenario, seed, trials, progress).collect::<Tally>().estimate(scenario.tasks)
}

/// How many trials take a fraction of a second.
pub fn quick_trials(scenario: &Scenario) -> u64 {
    (QUICK_WORK / work_of_a_trial(scenario)).clamp(LEAST_QUICK_TRIALS, MOST_QUICK_TRIALS)
}

/// Whether even the fewest trials of a quick estimate are more work than it should be.
pub fn is_slow(scenario: &Scenario) -> bool {
    quick_trials(scenario) == LEAST_QUICK_TRIALS
}

pub fn quick_estimate(scenario: &Arc<Scenario>) -> Estimate<TaskMeans> {
    simulate(scenario, 0, quick_trials(scenario), |_| {})
}

fn work_of_a_trial(scenario: &Scenario) -> u64 {
    let nodes = scenario.nodes.len() as u64;
    let rounds = match scenario.policy.every {
        Some(every) => 1 + (balanced_makespan(&scenario.nodes) / every) as u64,
        None => 1,
    };
    let decision = if scenario.policy.external.is_some() { nodes + EXTERNAL_CALL_WORK } else { nodes };
    u64::from(scenario.tasks) + rounds * nodes * decision
}
