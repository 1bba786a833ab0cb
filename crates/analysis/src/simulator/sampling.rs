//! Many trials. Their outcomes come in order, so no result depends on the number of threads.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use cofail_model::scenario::{Scenario, balanced_makespan};
use cofail_stats::{Estimate, Sampling};

use super::engine::{Simulator, Trial};
use crate::outcome::{Outcome, Tally, TaskMeans};

/// A quick estimate has about this much work. Serving a task is one unit, and so is weighing a peer in a decision.
const QUICK_WORK: u64 = 4_000_000;
/// The work of asking an external policy once.
const EXTERNAL_CALL_WORK: u64 = 2000;
/// The work of a crash and its repair, before any other node hears of them.
const CRASH_WORK: f64 = 100.0;
/// No further trials start once the cut ones have taken so many steps, which is about a second.
const MOST_STEPS_CUT: u64 = 2_000_000;
const LEAST_QUICK_TRIALS: u64 = 8;
const MOST_QUICK_TRIALS: u64 = 2000;

/// The outcomes of the first `trials`, in order, from the current rayon pool. `progress` hears of trials as they end.
///
/// A cut trial leaves the rest without a mean, so there are fewer outcomes once the cut ones have cost much.
pub fn outcomes(
    scenario: &Arc<Scenario>,
    seed: u64,
    trials: u64,
    progress: impl Fn(u64) + Sync,
) -> impl Iterator<Item = Outcome> {
    // Quick trials go in chunks, so that counting them costs nothing. Slow ones are counted as each ends.
    let chunk_size = (quick_trials(scenario) / 16).clamp(1, 8) as usize;
    let sampling = Sampling { seed, trials, chunk_size };
    let simulator = Simulator::new(scenario);

    // It is read only between rounds, when all earlier outcomes have been, so every thread count sees the same.
    let steps_cut = Arc::new(AtomicU64::new(0));
    let spent = steps_cut.clone();
    let may_go_on = move || spent.load(Ordering::Relaxed) < MOST_STEPS_CUT && scenario.check_policy().is_ok();
    sampling.outcomes(move |draws| simulator.trial(draws), progress, may_go_on).map(
        move |Trial { outcome, steps, .. }| {
            if outcome.is_cut {
                steps_cut.fetch_add(steps, Ordering::Relaxed);
            }
            outcome
        },
    )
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
    u64::from(scenario.tasks) + rounds * nodes * decision + work_of_outages(scenario, decision)
}

/// In a job that they do not delay.
fn work_of_outages(scenario: &Scenario, decision: u64) -> u64 {
    if !scenario.has_recurring_failures() {
        return 0;
    }
    let rate: f64 = match &scenario.trace {
        Some(trace) => trace.rate(),
        None => scenario.hazards.iter().map(|hazard| hazard.strike_rate() * hazard.per as f64).sum(),
    };
    let nodes = scenario.nodes.len() as f64;
    let reactions = if scenario.policy.repeats() { nodes * decision as f64 } else { nodes };
    let length = balanced_makespan(&scenario.nodes).min(scenario.horizon());
    (rate * length * (CRASH_WORK + reactions)).min(QUICK_WORK as f64) as u64
}
