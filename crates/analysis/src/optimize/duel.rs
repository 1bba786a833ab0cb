//! A plan against a policy that theory does not cover, by simulation on the same draws.

use std::sync::Arc;

use cofail_model::draws::Draws;
use cofail_model::scenario::Scenario;
use cofail_stats::Pairs;
use rayon::prelude::*;

use super::{TIE, unhindered_makespan};
use crate::simulator::{quick_trials, trial};
use crate::theory::predict_within;

/// Not a seed that anyone types, so that no figure is reported on the draws that made the choice.
const SEED: u64 = u64::MAX / 5;
/// The chance, in each round, of taking the worse one for the better.
const RISK: f64 = 0.001;
/// The trials double until one wins, or there are this many quick estimates' worth, and at least `LEAST_TRIALS`.
const MOST_WORK: u64 = 8;
const LEAST_TRIALS: u64 = 200;

/// Whether `plan` is shown to be better than `policy`. In doubt it is not.
pub fn plan_beats(plan: &Arc<Scenario>, policy: &Arc<Scenario>) -> bool {
    let (first_round, mut pairs) = (quick_trials(policy), Pairs::default());
    while pairs.trials < (MOST_WORK * first_round).max(LEAST_TRIALS) {
        let round = pairs.trials..(2 * pairs.trials).max(first_round);
        let both = |index| [plan, policy].map(|scenario| trial(scenario, Draws::new(SEED, index)).outcome.success());
        for [by_plan, by_policy] in round.into_par_iter().map(both).collect::<Vec<_>>() {
            pairs.add(by_plan, by_policy);
        }
        if pairs.gains_over(0.0, RISK) || pairs.reversed().gains_over(0.0, RISK) {
            return pairs.gained > pairs.lost;
        }
    }
    // Nothing is more reliable than a plan that cannot fail. A policy from outside cannot be timed without its failures.
    let cannot_fail = predict_within(plan, TIE, 1).reliability >= 1.0 - TIE;
    let is_quicker = || policy.policy.external.is_none() && unhindered_makespan(plan) < unhindered_makespan(policy);
    cannot_fail && (pairs.gained > 0 || is_quicker())
}
