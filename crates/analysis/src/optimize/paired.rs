//! A plan against a policy that theory does not cover, by simulating both on the same draws.

use std::ops::Range;
use std::sync::Arc;

use cofail_model::draws::Draws;
use cofail_model::scenario::Scenario;
use cofail_stats::Pairs;
use rayon::prelude::*;

use super::select::{EQUAL_WITHIN, THEORY_SEED, failure_free_makespan};
use crate::simulator::{quick_trials, trial};
use crate::theory::predict_within;

/// Not a seed that anyone types, so that no figure is reported on the draws that made the choice.
const SEED: u64 = u64::MAX / 5;
/// The chance, in each round, of taking the worse one for the better.
const SIGNIFICANCE: f64 = 0.001;
/// The trials double until one wins, or there are this many quick estimates' worth, and at least `LEAST_TRIALS`.
const MOST_QUICK_ESTIMATES: u64 = 8;
const LEAST_TRIALS: u64 = 200;

/// Whether `plan` is shown to be better than `policy`. In doubt it is not.
pub fn plan_beats(plan: &Arc<Scenario>, policy: &Arc<Scenario>) -> bool {
    let first_round = quick_trials(policy);
    let enough_trials = (MOST_QUICK_ESTIMATES * first_round).max(LEAST_TRIALS);

    let mut pairs = Pairs::default();
    while pairs.trials < enough_trials {
        let round = pairs.trials..(2 * pairs.trials).max(first_round);
        for [by_plan, by_policy] in successes([plan, policy], round) {
            pairs.add(by_plan, by_policy);
        }
        if pairs.gains_over(0.0, SIGNIFICANCE) || pairs.reversed().gains_over(0.0, SIGNIFICANCE) {
            return pairs.gained > pairs.lost;
        }
    }

    // The trials do not tell them apart, but nothing is more reliable than a plan that cannot fail.
    cannot_fail(plan) && (pairs.gained > 0 || is_quicker(plan, policy))
}

/// Whether each of `trials` succeeds under each scenario.
fn successes(scenarios: [&Arc<Scenario>; 2], trials: Range<u64>) -> Vec<[bool; 2]> {
    trials
        .into_par_iter()
        .map(|index| scenarios.map(|scenario| trial(scenario, Draws::new(SEED, index)).outcome.success()))
        .collect()
}

fn cannot_fail(plan: &Scenario) -> bool {
    predict_within(plan, EQUAL_WITHIN, THEORY_SEED).reliability >= 1.0 - EQUAL_WITHIN
}

fn is_quicker(plan: &Scenario, policy: &Scenario) -> bool {
    // An external policy cannot be timed without its failures.
    policy.policy.external.is_none() && failure_free_makespan(plan) < failure_free_makespan(policy)
}
