//! Two versions of the same trials, on the same draws. Only the trials that end differently carry noise.

use cofail_model::law::normal_quantile;
use serde::{Deserialize, Serialize};
use statrs::distribution::{Binomial, DiscreteCDF};

use crate::estimate::{Difference, Z95};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Pairs {
    pub trials: u64,
    /// Trials in which only our version succeeded.
    pub gained: u64,
    /// Trials in which only the other did.
    pub lost: u64,
}

impl Pairs {
    /// From the first `trials` bits of each side's successes, as `pack` gives them.
    pub fn of_bits(ours: &[u8], theirs: &[u8], trials: u64) -> Self {
        let mut pairs = Self::default();
        for trial in 0..trials {
            pairs.add(succeeded(ours, trial), succeeded(theirs, trial));
        }
        pairs
    }

    pub fn add(&mut self, we_succeeded: bool, they_succeeded: bool) {
        self.trials += 1;
        match (we_succeeded, they_succeeded) {
            (true, false) => self.gained += 1,
            (false, true) => self.lost += 1,
            _ => {}
        }
    }

    pub fn differing(self) -> u64 {
        self.gained + self.lost
    }

    pub fn reversed(self) -> Self {
        Self { gained: self.lost, lost: self.gained, ..self }
    }

    /// Our reliability minus theirs. The interval is Agresti and Min's, which adds half a trial to each of the four ways
    /// that a pair can end.
    pub fn difference(self) -> Difference {
        let net = self.gained as f64 - self.lost as f64;
        let n = self.trials as f64 + 2.0;
        let centre = net / n;
        let half = Z95 * (self.differing() as f64 + 1.0 - net * net / n).sqrt() / n;
        Difference { mean: net / self.trials as f64, ci95: [(centre - half).max(-1.0), (centre + half).min(1.0)] }
    }

    /// Whether our reliability is over `margin` above theirs. It says so wrongly with a chance of `risk` at most.
    ///
    /// The score test alone is too bold on a few trials, so McNemar's exact test must agree.
    pub fn gains_over(self, margin: f64, risk: f64) -> bool {
        let by_chance = Binomial::new(0.5, self.differing()).map_or(1.0, |law| law.cdf(self.lost));
        by_chance < risk && self.score(margin) > -normal_quantile(risk)
    }

    /// Whether a difference of `margin`, either way, is ruled out at the 95% level.
    pub fn rules_out(self, margin: f64) -> bool {
        self.trials > 0 && [self, self.reversed()].iter().all(|pairs| pairs.score(margin) < normal_quantile(0.05))
    }

    /// The standard errors by which our gain exceeds `margin`: the score statistic of Tango (1998).
    fn score(self, margin: f64) -> f64 {
        let n = self.trials as f64;
        let gained = self.gained as f64;
        let lost = self.lost as f64;
        // The likeliest chance of a loss, if the gain were just the margin, solves a quadratic.
        let linear = (2.0 * n - gained + lost) * margin - gained - lost;
        let loss = ((linear * linear + 8.0 * n * lost * margin * (1.0 - margin)).sqrt() - linear) / (4.0 * n);
        (gained - lost - n * margin) / (n * (2.0 * loss + margin * (1.0 - margin))).sqrt()
    }
}

fn succeeded(bits: &[u8], trial: u64) -> bool {
    bits.get(trial as usize / 8).is_some_and(|byte| byte >> (trial % 8) & 1 == 1)
}

/// One bit a trial, lowest first.
pub fn pack(successes: &[bool]) -> Vec<u8> {
    successes.chunks(8).map(|eight| eight.iter().rev().fold(0, |byte, &bit| byte << 1 | u8::from(bit))).collect()
}

#[cfg(test)]
mod tests {
    use cofail_model::draws::Draws;
    use rand::RngExt;

    use super::*;

    /// The share of 4,000 experiments in which `holds` does.
    fn rate(trials: u64, gain: f64, loss: f64, holds: impl Fn(Pairs) -> bool) -> f64 {
        let experiment = |seed: &u64| {
            let (mut rng, mut pairs) = (Draws::new(*seed, trials).service(0), Pairs::default());
            for _ in 0..trials {
                let uniform: f64 = rng.random();
                pairs.add(uniform < gain, uniform >= 1.0 - loss);
            }
            holds(pairs)
        };
        (0..4000).filter(experiment).count() as f64 / 4000.0
    }

    #[test]
    fn a_paired_interval_counts_only_the_trials_that_differ() {
        let (ours, theirs) = ([[0xff; 100], [0x0f; 100]].concat(), [vec![0xff; 99], vec![0], vec![0x0f; 100]].concat());
        let Difference { mean, ci95: [low, high] } = Pairs::of_bits(&ours, &theirs, 1600).difference();
        assert!(mean == 0.005 && (low - 0.00133).abs() < 1e-5 && (high - 0.00866).abs() < 1e-5, "{low} {high}");
    }

    #[test]
    fn a_gain_of_just_the_margin_is_all_but_never_taken_for_more() {
        for (trials, loss) in [(3, 0.0), (30, 0.0), (500, 0.0), (3000, 0.0), (500, 0.2)] {
            assert!(rate(trials, loss + 0.01, loss, |pairs| pairs.gains_over(0.01, 0.0005)) < 0.004, "{trials}");
        }
        assert!(rate(200, 1.0 / 6.0, 0.0, |pairs| pairs.gains_over(0.01, 0.0005)) > 0.999);
    }

    #[test]
    fn a_difference_that_is_there_is_seldom_ruled_out() {
        for (trials, loss) in [(10, 0.0), (25, 0.0), (100, 0.0), (400, 0.2)] {
            assert!(rate(trials, loss, loss + 0.1, |pairs| pairs.rules_out(0.1)) < 0.1, "{trials}");
        }
        assert_eq!([0, 24, 25].map(|trials| Pairs { trials, ..Pairs::default() }.rules_out(0.1)), [false, false, true]);
    }
}
