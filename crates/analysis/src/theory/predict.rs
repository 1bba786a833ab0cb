//! Samples points until the reliability is known well enough, and says how well that is.

use std::ops::Range;

use cofail_model::scenario::Scenario;
use cofail_stats::Prediction;

use super::estimator::Estimator;
use super::point::MAX_POINTS;
use super::replicates::{REPLICATES, Replicates, T95, student_interval};

/// The reliability that is added to the error, to cover the approximation in `smooth`.
const SUMS_ERROR: f64 = 2e-5;

/// An error that is accepted once sampling has cost so much.
struct Stop {
    error: f64,
    /// In draws rather than seconds, so that a prediction is the same on every machine.
    cost: u64,
}

/// The longer sampling has taken, the larger the error that ends it.
const STOPS: [Stop; 4] = [
    Stop { error: 2.5e-4, cost: 0 },
    Stop { error: 9e-4, cost: 25_000_000 },
    Stop { error: 3e-3, cost: 120_000_000 },
    Stop { error: 1.0, cost: 600_000_000 },
];

/// What in the scenario is beyond theory, if anything is. `predict` must not be asked then.
pub fn does_not_cover(scenario: &Scenario) -> Option<&'static str> {
    if scenario.trace.is_some() {
        Some("crashes that are replayed from a trace")
    } else if let Some(what) = scenario.beyond_plain_tasks() {
        Some(what)
    } else if scenario.resubmits {
        Some("tasks that are issued again")
    } else if scenario.policy.external.is_some() {
        Some("an external policy")
    } else if scenario.policy.repeats() {
        Some("a policy that runs more than once")
    } else {
        None
    }
}

/// The scenario's reliability, with the half-width of its 95% interval.
pub fn predict(scenario: &Scenario) -> Prediction {
    predict_within(scenario, 0.0, 0)
}

/// Like `predict`, but content with an error of `enough`. Each `seed` gives an independent estimate.
pub fn predict_within(scenario: &Scenario, enough: f64, seed: u32) -> Prediction {
    let estimator = Estimator::new(scenario);
    if estimator.cannot_fail() {
        return Prediction { reliability: 1.0, error: 0.0 };
    }

    let mut sampled = Replicates::empty();
    let mut spreads = Spreads::default();
    loop {
        let points = next_points(sampled.points);
        sampled.add(Replicates::sample(&estimator, &scenario.policy, seed, points));

        let interval = student_interval(&sampled.means());
        spreads.record(Spread { points: sampled.points, half_width: interval.half_width });
        let error = spreads.error(sampled.points);

        if error <= enough || should_stop(&sampled, error) {
            return Prediction { reliability: interval.mean.clamp(0.0, 1.0), error };
        }
    }
}

/// Sobol points are best balanced at powers of two, and nearly so in quarters of the way between them.
fn next_points(done: u32) -> Range<u32> {
    let quarter_of_the_way = (done + 1).next_power_of_two() / 8;
    done..done + quarter_of_the_way.max(1)
}

fn should_stop(sampled: &Replicates, error: f64) -> bool {
    sampled.points == MAX_POINTS || STOPS.iter().any(|stop| error <= stop.error && sampled.cost >= stop.cost)
}

/// The half-width of Student's interval, when each replicate had this many points.
struct Spread {
    points: u32,
    half_width: f64,
}

impl Spread {
    /// What the half-width would have shrunk to by `points`, at the rate of plain Monte Carlo.
    fn projected_to(&self, points: u32) -> f64 {
        self.half_width * (f64::from(self.points) / f64::from(points)).sqrt()
    }
}

/// The spreads during the second half of the sampling so far.
#[derive(Default)]
struct Spreads(Vec<Spread>);

impl Spreads {
    fn record(&mut self, latest: Spread) {
        self.0.retain(|earlier| 2 * earlier.points >= latest.points);
        self.0.push(latest);
    }

    /// The error after `points`, eq. (M12).
    fn error(&self, points: u32) -> f64 {
        // With the latest alone, sampling would stop just when the spread happens to look small.
        let widest = self.0.iter().map(|spread| spread.projected_to(points)).fold(0.0, f64::max);
        // An outcome that few points have met, or none, is likelier than their spread says. This is Wilson's allowance.
        let rare = T95 * T95 / 2.0 / f64::from(points * REPLICATES);
        (widest.hypot(rare) + rare + SUMS_ERROR).min(1.0)
    }
}
