//! Service reliability from the model's equations. It shares laws and policies with the simulator, and nothing else.
//!
//! Given when each node would finish, the chance that no crash comes first has a closed form (`risk`). That form is
//! averaged over finishing times drawn a whole batch at a time (`schedule`, `sums`).

mod risk;
mod schedule;
mod smooth;
pub(crate) mod sums;

use std::cell::Cell;

use cofail_model::draws::{Draws, Purpose, Stream};
use cofail_model::policy::Policy;
use cofail_model::scenario::Scenario;
use cofail_stats::Prediction;
use rand::RngExt;
use rayon::prelude::*;
pub(crate) use schedule::Schedule;
use statrs::statistics::Statistics;

/// Independent scramblings of the point set. Their spread gives the error.
const REPLICATES: u32 = 32;
/// Student's t for a 95% interval from `REPLICATES` values.
const T95: f64 = 2.0395;
/// The length of one Sobol sequence.
const MAX_POINTS: u32 = 1 << 16;
const SOBOL_DIMENSIONS: u32 = 16;
/// Covers the approximation in `smooth`.
const SUMS_ERROR: f64 = 2e-5;

/// Sampling stops at the first (error, work) pair for which the error is reached and the work is spent. Work counts
/// draws rather than seconds, so that a prediction is the same on every machine.
const STOPS: [(f64, u64); 4] = [(2.5e-4, 0), (9e-4, 25_000_000), (3e-3, 120_000_000), (1.0, 600_000_000)];

/// What in the scenario is beyond theory, if anything is. `predict` must not be asked then.
pub fn does_not_cover(scenario: &Scenario) -> Option<&'static str> {
    let gaps = [
        (scenario.trace.is_some(), "crashes that are replayed from a trace"),
        (scenario.resubmits, "tasks that are issued again"),
        (scenario.policy.external.is_some(), "an external policy"),
        (scenario.policy.repeats(), "a policy that runs more than once"),
    ];
    gaps.into_iter().find_map(|(applies, what)| applies.then_some(what))
}

pub fn predict(scenario: &Scenario) -> Prediction {
    predict_within(scenario, 0.0, 0)
}

/// Like `predict`, but content with an error of `enough`. Each `seed` gives an independent estimate.
pub fn predict_within(scenario: &Scenario, enough: f64, seed: u32) -> Prediction {
    let schedule = Schedule::new(scenario);
    if schedule.is_certain() {
        return Prediction { reliability: 1.0, error: 0.0 };
    }
    let mut totals = vec![0.0; REPLICATES as usize];
    let (mut done, mut work, mut spreads) = (0, 0, Vec::<Spread>::new());
    loop {
        // Sobol points are best balanced at powers of two, and nearly so in quarters of the way between them.
        let points = done..done + (u32::next_power_of_two(done + 1) / 8).max(1);
        done = points.end;
        let (sums, spent) = schedule.replicates(&scenario.policy, seed, points);
        totals.iter_mut().zip(sums).for_each(|(total, sum)| *total += sum);
        work += spent;

        let means: Vec<f64> = totals.iter().map(|total| total / f64::from(done)).collect();
        let Prediction { reliability, error: half_width } = over_replicates(&means);
        spreads.retain(|earlier| 2 * earlier.points >= done);
        spreads.push(Spread { points: done, half_width });
        let error = error(&spreads, done);
        if error <= enough || done == MAX_POINTS || STOPS.iter().any(|&(most, least)| error <= most && work >= least) {
            return Prediction { reliability: reliability.clamp(0.0, 1.0), error };
        }
    }
}

/// Student's interval from the replicates, when each had this many points.
struct Spread {
    points: u32,
    half_width: f64,
}

/// The error after `points`, from the `recent` spreads.
fn error(recent: &[Spread], points: u32) -> f64 {
    // Sampling would otherwise stop just when the spread happens to look small.
    let scaled = recent.iter().map(|spread| spread.half_width * (f64::from(spread.points) / f64::from(points)).sqrt());
    let widest = scaled.fold(0.0, f64::max);
    // An outcome that few points have met, or none, is likelier than their spread says. This is Wilson's allowance for it.
    let rare = T95 * T95 / 2.0 / f64::from(points * REPLICATES);
    (widest.hypot(rare) + rare + SUMS_ERROR).min(1.0)
}

/// The mean of the replicates' estimates, with Student's interval.
pub(crate) fn over_replicates(means: &[f64]) -> Prediction {
    Prediction { reliability: means.mean(), error: T95 * means.std_dev() / f64::from(REPLICATES).sqrt() }
}

impl Schedule<'_> {
    /// For each replicate, the sum of its estimates at `points`. Also the work that they took.
    pub(crate) fn replicates(&self, policy: &Policy, seed: u32, points: std::ops::Range<u32>) -> (Vec<f64>, u64) {
        let replicate = |replicate: u32| {
            points.clone().fold((0.0, 0), |(total, work), index| {
                let mut luck = Luck::new(seed.wrapping_mul(REPLICATES) + replicate, index);
                (total + self.reliability(policy, &mut luck), work + luck.work.get())
            })
        };
        let (totals, work): (Vec<f64>, Vec<u64>) = (0..REPLICATES).into_par_iter().map(replicate).unzip();
        (totals, work.iter().sum())
    }
}

/// The randomness of one point.
pub(crate) struct Luck {
    pub rng: Stream,
    draws: Draws,
    replicate: u32,
    index: u32,
    work: Cell<u64>,
}

impl Luck {
    pub fn new(replicate: u32, index: u32) -> Self {
        let draws = Draws::new(u64::MAX - u64::from(replicate), index.into());
        Self { rng: draws.stream(Purpose::Theory, &[]), draws, replicate, index, work: Cell::new(0) }
    }

    /// A uniform number that is spread evenly over the points, for the first few dimensions.
    fn stratified(&mut self, dimension: u32) -> f64 {
        let noise: f64 = self.rng.random();
        if dimension >= SOBOL_DIMENSIONS {
            return noise;
        }
        self.spend(3);
        f64::from(sobol_burley::sample(self.index, dimension, self.replicate)) + noise * f64::from(f32::EPSILON)
    }

    /// Counts work, in units of about one draw.
    fn spend(&self, work: usize) {
        self.work.set(self.work.get() + work as u64);
    }
}
