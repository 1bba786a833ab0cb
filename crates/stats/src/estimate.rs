//! From outcomes to estimates, and whether an estimate contradicts theory.

use serde::{Deserialize, Serialize};
use statrs::distribution::{Binomial, DiscreteCDF};

/// The normal quantile of a two-sided 95% interval.
pub const Z95: f64 = 1.959_963_984_540_054;
const Z999: f64 = 3.290_526_731_491_926;
/// The chance that chance alone, on one side, is taken for a contradiction.
pub const RISK: f64 = 0.0005;

/// A reliability that was computed, not sampled trial by trial.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Prediction {
    pub reliability: f64,
    /// The half-width of a 95% interval.
    pub error: f64,
}

/// What sampled trials say: the reliability, and the `means` that their workload measures beside it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Estimate<Means = ()> {
    pub trials: u64,
    pub successes: u64,
    /// None without trials.
    pub reliability: Option<f64>,
    pub ci95: [f64; 2],
    #[serde(flatten)]
    pub means: Means,
}

impl Estimate {
    pub fn new(successes: u64, trials: u64) -> Self {
        let reliability = (trials > 0).then(|| successes as f64 / trials as f64);
        Self { trials, successes, reliability, ci95: wilson(successes, trials), means: () }
    }

    /// So many of the trials that count as failed were cut, and might have succeeded.
    pub fn with_undecided(self, undecided: u64) -> Self {
        Self { ci95: [self.ci95[0], wilson(self.successes + undecided, self.trials)[1]], ..self }
    }
}

impl<Means> Estimate<Means> {
    pub fn with_means<Other>(&self, means: Other) -> Estimate<Other> {
        let Self { trials, successes, reliability, ci95, .. } = *self;
        Estimate { trials, successes, reliability, ci95, means }
    }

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
        let as_few_successes = at_most(self.successes, self.trials, nearest);
        let as_few_losses = at_most(self.trials - self.successes, self.trials, 1.0 - nearest);
        as_few_successes.min(as_few_losses) < RISK / tests as f64
    }
}

/// The chance of at most `count` events in `trials`, each of which has one with this `chance`.
fn at_most(count: u64, trials: u64, chance: f64) -> f64 {
    Binomial::new(chance.clamp(0.0, 1.0), trials).map_or(1.0, |law| law.cdf(count))
}

/// One reliability minus another, or the share by which one mean exceeds another.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Difference {
    pub mean: f64,
    pub ci95: [f64; 2],
}

impl Difference {
    pub fn between(ours: Prediction, theirs: Prediction) -> Self {
        let mean = ours.reliability - theirs.reliability;
        let error = ours.error.hypot(theirs.error);
        Self { mean, ci95: [mean - error, mean + error] }
    }
}

/// Wilson's 95% interval.
pub fn wilson(successes: u64, trials: u64) -> [f64; 2] {
    if trials == 0 {
        return [0.0, 1.0];
    }
    let wins = successes as f64;
    let n = trials as f64;
    let z2 = Z95 * Z95;
    let centre = (wins + z2 / 2.0) / (n + z2);
    let half = Z95 * (wins * (n - wins) / n + z2 / 4.0).sqrt() / (n + z2);
    [if successes == 0 { 0.0 } else { centre - half }, if successes == trials { 1.0 } else { centre + half }]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_interval_is_wilsons() {
        let [low, high] = wilson(81, 263);
        assert!((low - 0.2553).abs() < 5e-5 && (high - 0.3662).abs() < 5e-5);
        assert_eq!((wilson(0, 20)[0], wilson(20, 20)[1]), (0.0, 1.0));
    }

    #[test]
    fn only_a_gap_beyond_chance_contradicts_theory() {
        let theory = |reliability| Prediction { reliability, error: 0.0 };
        assert!(!Estimate::new(335, 500).contradicts(theory(0.73), 1));
        assert!(Estimate::new(325, 500).contradicts(theory(0.73), 1));
        assert!(Estimate::new(400, 500).contradicts(theory(0.73), 1));
        assert!(!Estimate::new(325, 500).contradicts(Prediction { reliability: 0.73, error: 0.02 }, 1));
        assert!(!Estimate::new(499, 500).contradicts(theory(0.9999), 1));
        assert!(Estimate::new(499, 500).contradicts(theory(1.0), 1));
        assert!(!Estimate::new(0, 500).contradicts(theory(0.0), 1));
    }
}
