//! Simulates designs within a budget of *steps*. A step is about the work of one strike on one node.

use cofail_gang::simulator::Simulator;
use cofail_model::Seconds;
use cofail_model::draws::Draws;
use cofail_model::scenario::{Gang, Member, Scenario};
use rayon::prelude::*;

use crate::sample::{Sample, Trial};

/// The budget of one stage at an effort of 1.
const STAGE_STEPS: f64 = 7e5;
/// A trial that only steers is stopped after about so many steps. Its headway is well known by then.
const STEERING_STEPS: f64 = 4e5;
/// It gets this many strikes even if they are wide.
const LEAST_STEERING_STRIKES: f64 = 300.0;
/// It is also stopped once it is this many times as long as any of the best design so far.
const STEERING_LENGTHS: f64 = 3.0;
/// Over the samples that grow together. This bounds the memory.
const MOST_TRIALS: usize = 1 << 21;

const STEPS_TO_SET_UP: f64 = 16.0;
const STEPS_TO_SET_UP_A_HAZARD: f64 = 2.0;
const STEPS_TO_SET_UP_A_UNIT: f64 = 1.0 / 256.0;
const STEPS_TO_DRAW_A_CRASH: f64 = 0.25;
const STEPS_TO_PASS_A_MEMBER: f64 = 0.01;
const STEPS_TO_HIT_A_MEMBER: f64 = 0.4;

#[derive(Clone, Copy)]
pub struct Bench<'a> {
    pub scenario: &'a Scenario,
    pub stage_steps: f64,
    strikes_per_second: f64,
    steps_per_strike: f64,
    steps_per_trial: f64,
}

/// What the samples that are compared have in common.
#[derive(Clone, Copy)]
pub struct Conditions {
    pub seed: u64,
    /// When a trial is stopped.
    pub until: Seconds,
}

/// A design, and its trials so far.
pub struct Entrant<'a> {
    pub simulator: Simulator<'a>,
    pub sample: Sample,
}

impl<'a> Bench<'a> {
    pub fn new(scenario: &'a Scenario, effort: f64) -> Self {
        let mut bench = Self {
            scenario,
            stage_steps: effort * STAGE_STEPS,
            strikes_per_second: 0.0,
            steps_per_strike: 1.0,
            steps_per_trial: STEPS_TO_SET_UP,
        };
        match &scenario.trace {
            Some(trace) => bench.strikes_per_second = trace.rate(),
            None => bench.weigh_hazards(),
        }
        bench
    }

    fn weigh_hazards(&mut self) {
        let scenario = self.scenario;
        let mut steps_per_second = 0.0;
        for hazard in &scenario.hazards {
            let units = hazard.units().len() as f64;
            let steps = |member: &Member| STEPS_TO_PASS_A_MEMBER + member.hit * STEPS_TO_HIT_A_MEMBER;
            let steps_per_strike = 1.0 - STEPS_TO_HIT_A_MEMBER + hazard.members.iter().map(steps).sum::<f64>() / units;
            let rate = hazard.strike_rate();
            self.strikes_per_second += rate;
            steps_per_second += rate * steps_per_strike;
            self.steps_per_trial += STEPS_TO_SET_UP_A_HAZARD + units * STEPS_TO_SET_UP_A_UNIT;
        }
        if self.strikes_per_second > 0.0 {
            self.steps_per_strike = steps_per_second / self.strikes_per_second;
        }
        if !scenario.groups.is_empty() || scenario.nodes.iter().any(|node| node.failure.is_some()) {
            self.steps_per_trial += scenario.nodes.len() as f64 * STEPS_TO_DRAW_A_CRASH;
        }
    }

    /// How far to follow a trial that only steers, if those of a good design take up to `longest`.
    pub fn steering_limit(&self, longest: Seconds) -> Seconds {
        let strikes = (STEERING_STEPS / self.steps_per_strike).max(LEAST_STEERING_STRIKES);
        self.limit((STEERING_LENGTHS * longest).min(strikes / self.strikes_per_second))
    }

    /// How long a trial can go on within a stage's budget.
    pub fn affordable_length(&self) -> Seconds {
        self.stage_steps / (self.steps_per_strike * self.strikes_per_second)
    }

    /// The nearest time to `wish` from the deadline to the horizon.
    pub fn limit(&self, wish: Seconds) -> Seconds {
        wish.max(self.scenario.deadline.unwrap_or(0.0)).min(self.scenario.cutoff)
    }

    pub fn enter(&self, design: &'a Gang) -> Entrant<'a> {
        Entrant { simulator: Simulator::new(self.scenario, design), sample: Sample::default() }
    }

    /// Brings the entrant's sample up to so many `trials`.
    pub fn extend(&self, Entrant { simulator, sample }: &mut Entrant, conditions: Conditions, trials: usize) {
        let play = |index: usize| {
            let outcome = simulator.watch(Draws::new(conditions.seed, index as u64), conditions.until, &mut ());
            (Trial::of(&outcome, self.scenario.deadline), outcome.strikes)
        };
        let (played, strikes): (Vec<Trial>, Vec<u64>) = (sample.len()..trials).into_par_iter().map(play).unzip();
        sample.steps += played.len() as f64 * self.steps_per_trial;
        sample.steps += strikes.iter().sum::<u64>() as f64 * self.steps_per_strike;
        sample.trials.extend(played);
    }

    /// Extends all alike, by about so many `steps` together, and to `least_trials` in any case.
    pub fn extend_all(&self, entrants: &mut [Entrant], conditions: Conditions, steps: f64, least_trials: usize) {
        let spent = |entrants: &[Entrant]| entrants.iter().map(|entrant| entrant.sample.steps).sum::<f64>();
        let budget = spent(entrants) + steps;
        let mut trials = entrants[0].sample.len().max(least_trials);
        loop {
            entrants.par_iter_mut().for_each(|entrant| self.extend(entrant, conditions, trials));
            let affordable = (trials as f64 * budget / spent(entrants)) as usize;
            // The cost of a trial is only estimated, so a sample grows by no more than it can vouch for.
            let next = affordable.min(4 * trials).min(MOST_TRIALS / entrants.len().max(2));
            if next <= trials + trials / 16 {
                return;
            }
            trials = next;
        }
    }

    /// The samples of `designs`, for so many `steps` together.
    pub fn samples(&self, designs: &[Gang], conditions: Conditions, steps: f64, least_trials: usize) -> Vec<Sample> {
        let mut entrants: Vec<Entrant> = designs.iter().map(|design| self.enter(design)).collect();
        self.extend_all(&mut entrants, conditions, steps, least_trials);
        entrants.into_iter().map(|entrant| entrant.sample).collect()
    }
}
