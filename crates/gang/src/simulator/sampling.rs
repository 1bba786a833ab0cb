//! Many trials. Their outcomes come in order, so no result depends on the number of threads.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use cofail_hazards::Cause;
use cofail_stats::Sampling;

use super::outcome::{Ending, Outcome};
use super::trial::Simulator;

/// A few seconds' worth.
const MOST_WASTED_STRIKES: u64 = 2_000_000;
/// A quick estimate has about this many strikes.
const QUICK_STRIKES: f64 = 1e6;
/// Setting a trial up costs as much as a strike for so many units.
const UNITS_TO_A_STRIKE: usize = 256;
const LEAST_QUICK_TRIALS: u64 = 8;
const MOST_QUICK_TRIALS: u64 = 20_000;

impl Simulator<'_> {
    /// The outcomes of the first `trials`, in order, from the current rayon pool. `progress` hears of trials as they end.
    ///
    /// Cut trials give no mean, so only so much is spent on them. After that, trials stop at their deadline, and if that
    /// does not help or there is none, there are no more.
    pub fn outcomes(&self, seed: u64, trials: u64, progress: impl Fn(u64) + Sync) -> impl Iterator<Item = Outcome> {
        // Both change only between rounds, as outcomes are read, so every thread count sees the same.
        let waste = Arc::new(Waste::default());
        let (in_trial, in_check) = (waste.clone(), waste.clone());
        let chunk_size = (self.quick_trials() / 256).clamp(1, 8) as usize;
        let trial = move |draws| match in_trial.cut.load(Ordering::Relaxed) < MOST_WASTED_STRIKES {
            true => self.trial(draws),
            false => self.trial_to_deadline(draws),
        };
        let may_go_on = move || in_check.undecided.load(Ordering::Relaxed) < MOST_WASTED_STRIKES;
        Sampling { seed, trials, chunk_size }
            .outcomes(trial, progress, may_go_on)
            .inspect(move |outcome| waste.add(outcome))
    }

    /// How many trials take a fraction of a second, if they are not much delayed.
    pub fn quick_trials(&self) -> u64 {
        let scenario = self.scenario;
        let units: usize = scenario.hazards.iter().map(|hazard| hazard.units().len()).sum();
        let own_failures = scenario.nodes.iter().filter(|node| node.failure.is_some()).count();
        let setup = units / UNITS_TO_A_STRIKE + own_failures / 8 + Cause::count(scenario);
        ((QUICK_STRIKES / (self.usual_cost + setup as f64)) as u64).clamp(LEAST_QUICK_TRIALS, MOST_QUICK_TRIALS)
    }
}

/// The cost of trials that were cut.
#[derive(Default)]
struct Waste {
    cut: AtomicU64,
    /// Of those that were cut before their success was decided.
    undecided: AtomicU64,
}

impl Waste {
    fn add(&self, outcome: &Outcome) {
        if outcome.ending == Ending::Cut {
            self.cut.fetch_add(outcome.cost, Ordering::Relaxed);
        }
        if outcome.success.is_none() {
            self.undecided.fetch_add(outcome.cost, Ordering::Relaxed);
        }
    }
}
