//! From outcomes to estimates, and whether an estimate contradicts theory.

use cofail_model::Seconds;
use serde::{Deserialize, Serialize};
use statrs::distribution::{Binomial, DiscreteCDF};

use crate::theory::Prediction;

/// The normal quantile of a two-sided 95% interval.
pub const Z95: f64 = 1.959_963_984_540_054;
const Z999: f64 = 3.290_526_731_491_926;

/// How one trial ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Outcome {
    /// Tasks served by the deadline.
    pub served: u32,
    /// When the last task was served, if all were.
    pub makespan: Option<Seconds>,
    /// How often a lost task was issued again.
    pub reissued: u64,
}

impl Outcome {
    pub fn new(tasks: u32, served: u32, last_completion: Seconds) -> Self {
        Self { served, makespan: (served == tasks).then_some(last_completion), reissued: 0 }
    }

    pub fn success(self) -> bool {
        self.makespan.is_some()
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub trials: u64,
    pub successes: u64,
    served: u64,
    makespans: Seconds,
    reissued: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Estimate {
    pub trials: u64,
    pub successes: u64,
    /// None without trials, like `served`.
    pub reliability: Option<f64>,
    pub ci95: [f64; 2],
    /// The mean share of tasks served.
    pub served: Option<f64>,
    /// The mean over successful trials; None without one.
    pub makespan: Option<Seconds>,
    /// The mean number of tasks that were issued again.
    pub reissued: Option<f64>,
}

impl Tally {
    pub fn add(&mut self, outcome: Outcome) {
        self.trials += 1;
        self.successes += u64::from(outcome.success());
        self.served += u64::from(outcome.served);
        self.reissued += outcome.reissued;
        self.makespans += outcome.makespan.unwrap_or(0.0);
    }

    /// The estimate for a job of `tasks`.
    pub fn estimate(self, tasks: u32) -> Estimate {
        let mean = |sum: f64, count: u64| (count > 0).then(|| sum / count as f64);
        Estimate {
            trials: self.trials,
            successes: self.successes,
            reliability: mean(self.successes as f64, self.trials),
            ci95: wilson(self.successes, self.trials),
            served: mean(self.served as f64 / f64::from(tasks), self.trials),
            makespan: mean(self.makespans, self.successes),
            reissued: mean(self.reissued as f64, self.trials),
        }
    }
}

impl FromIterator<Outcome> for Tally {
    fn from_iter<I: IntoIterator<Item = Outcome>>(outcomes: I) -> Self {
        let mut tally = Self::default();
        outcomes.into_iter().for_each(|outcome| tally.add(outcome));
        tally
    }
}

impl Estimate {
    pub fn half_width(&self) -> f64 {
        (self.ci95[1] - self.ci95[0]) / 2.0
    }

    /// Whether the count of successes rules out every value that theory allows, at the 99.9% level over `tests`.
    ///
    /// The test is the exact binomial one: near 0 and 1 an approximate interval would cry wolf.
    pub fn contradicts(&self, theory: Prediction, tests: usize) -> bool {
        let Some(measured) = self.reliability else { return false };
        let slack = theory.error * Z999 / Z95;
        let nearest = measured.clamp(theory.reliability - slack, theory.reliability + slack);
        let tail = |p: f64, count: u64| Binomial::new(p.clamp(0.0, 1.0), self.trials).map_or(1.0, |law| law.cdf(count));
        tail(nearest, self.successes).min(tail(1.0 - nearest, self.trials - self.successes)) < 0.0005 / tests as f64
    }
}

/// One reliability minus another.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Difference {
    pub mean: f64,
    pub ci95: [f64; 2],
}

impl Difference {
    pub fn between(ours: Prediction, theirs: Prediction) -> Self {
        let (mean, error) = (ours.reliability - theirs.reliability, ours.error.hypot(theirs.error));
        Self { mean, ci95: [mean - error, mean + error] }
    }
}

/// Wilson's 95% interval.
pub fn wilson(successes: u64, trials: u64) -> [f64; 2] {
    if trials == 0 {
        return [0.0, 1.0];
    }
    let (wins, n, z2) = (successes as f64, trials as f64, Z95 * Z95);
    let centre = (wins + z2 / 2.0) / (n + z2);
    let half = Z95 * (wins * (n - wins) / n + z2 / 4.0).sqrt() / (n + z2);
    [if successes == 0 { 0.0 } else { centre - half }, if successes == trials { 1.0 } else { centre + half }]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn measured(successes: u32, trials: u32) -> Estimate {
        (0..trials).map(|trial| Outcome::new(1, u32::from(trial < successes), 1.0)).collect::<Tally>().estimate(1)
    }

    #[test]
    fn the_interval_is_wilsons() {
        let [low, high] = wilson(81, 263);
        assert!((low - 0.2553).abs() < 5e-5 && (high - 0.3662).abs() < 5e-5);
        assert_eq!((wilson(0, 20)[0], wilson(20, 20)[1]), (0.0, 1.0));
    }

    #[test]
    fn only_a_gap_beyond_chance_contradicts_theory() {
        let theory = |reliability| Prediction { reliability, error: 0.0 };
        assert!(!measured(335, 500).contradicts(theory(0.73), 1));
        assert!(measured(325, 500).contradicts(theory(0.73), 1));
        assert!(measured(400, 500).contradicts(theory(0.73), 1));
        assert!(!measured(325, 500).contradicts(Prediction { reliability: 0.73, error: 0.02 }, 1));
        assert!(!measured(499, 500).contradicts(theory(0.9999), 1));
        assert!(measured(499, 500).contradicts(theory(1.0), 1));
        assert!(!measured(0, 500).contradicts(theory(0.0), 1));
    }
}
