//! Measures designs on draws that no search has seen, all on the same ones.

use cofail_model::scenario::{Gang, Scenario};

use crate::bench::{Bench, Conditions};
use crate::sample::Sample;

/// About what measuring a handful of designs costs, in stages of the search.
pub const JUDGING_STAGES: u64 = 3;
const SEED: u64 = 0x1d6e_0000_0000_0000;
const FIRST_TRIALS: usize = 2;
/// If the job finishes, however much they cost.
const LEAST_TRIALS: usize = 8;
/// This bounds the memory.
const MOST_TRIALS: usize = 1 << 19;
/// A trial is followed for at least this many times the longest of the first design, and to the horizon if that is cheap.
const LENGTHS: f64 = 4.0;
/// A slow design may cost this many times as much as the first. After that it makes do with fewer trials.
const ALLOWANCE: f64 = 2.0;

#[derive(Clone, Copy)]
pub struct Judge {
    effort: f64,
    conditions: Conditions,
    trials: usize,
    steps: f64,
}

impl Judge {
    /// Measures a good design first, for as many trials as `effort` buys. The others then get as many.
    pub fn starting_with(scenario: &Scenario, design: &Gang, effort: f64) -> (Self, Sample) {
        let bench = Bench::new(scenario, effort);
        let conditions = Conditions { seed: SEED, until: scenario.cutoff };
        let sample =
            Self { effort, conditions, trials: MOST_TRIALS, steps: bench.stage_steps }.measure(scenario, design);

        let until = bench.limit(bench.affordable_length().max(LENGTHS * sample.longest()));
        let steps = ALLOWANCE * sample.steps.max(bench.stage_steps);
        (Self { effort, conditions: Conditions { seed: SEED, until }, trials: sample.len(), steps }, sample)
    }

    pub fn measure(&self, scenario: &Scenario, design: &Gang) -> Sample {
        let bench = Bench::new(scenario, self.effort);
        let mut entrant = bench.enter(design);
        let mut conditions = self.conditions;
        let mut trials = FIRST_TRIALS;
        loop {
            let spent_before = entrant.sample.steps;
            let trials_before = entrant.sample.len();
            bench.extend(&mut entrant, conditions, trials);
            let sample = &entrant.sample;
            let is_cut = sample.any_is_cut();
            let steps_per_trial = (sample.steps - spent_before) / (trials - trials_before) as f64;
            let mut affordable = trials + ((self.steps - sample.steps) / steps_per_trial) as usize;

            // After a cut trial there is no goodput, and only the deadline is left to ask about.
            if let Some(deadline) = scenario.deadline.filter(|&deadline| is_cut && deadline < conditions.until) {
                conditions.until = deadline;
                entrant.sample.steps = 0.0;
                affordable = 2 * trials;
            } else if !is_cut {
                affordable = affordable.max(LEAST_TRIALS);
            }
            let next = affordable.min(2 * trials).min(self.trials);
            if next <= trials {
                return entrant.sample;
            }
            trials = next;
        }
    }
}
