//! Whether positive numbers, such as makespans, are longer or shorter than they should be by more than some share.
//!
//! Student's test cries wolf on a few skewed values. These tests divide a sum by the root of its squares instead, and
//! take Hoeffding's bound for its tail. So a single value never weighs more than one standard error, however large it is.

use serde::{Deserialize, Serialize};

use crate::estimate::Difference;
use crate::moments::{Moments, student_quantile};

/// Our values and theirs, on the same trials.
///
/// The tests hold for any law and any number of pairs, if ours and theirs are alike but for a factor: with that factor
/// taken out, the sign of each difference is the toss of a coin.
#[derive(Clone, Copy, Debug, Default)]
pub struct PairedValues {
    count: u64,
    /// The sums of ours minus theirs, of theirs, and of their products.
    gaps: f64,
    theirs: f64,
    gaps_squared: f64,
    theirs_squared: f64,
    gaps_by_theirs: f64,
}

/// A mean that is known exactly, and the standard deviation of single values around it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct KnownMean {
    pub mean: f64,
    pub sd: f64,
}

impl PairedValues {
    pub fn add(&mut self, ours: f64, theirs: f64) {
        let gap = ours - theirs;
        self.count += 1;
        self.gaps += gap;
        self.theirs += theirs;
        self.gaps_squared += gap * gap;
        self.theirs_squared += theirs * theirs;
        self.gaps_by_theirs += gap * theirs;
    }

    pub fn count(self) -> u64 {
        self.count
    }

    /// Our mean over theirs, minus 1, with a paired interval by the delta method. It takes two pairs.
    pub fn difference(self) -> Option<Difference> {
        let mean = (self.theirs > 0.0).then(|| self.gaps / self.theirs)?;
        let count = self.count as f64;
        let error = (self.squares(1.0 + mean) * count / (count - 1.0)).sqrt() / self.theirs;
        let half_width = student_quantile(self.count)? * error;
        Some(Difference { mean, ci95: [mean - half_width, mean + half_width] })
    }

    /// A two-sided p-value, against neither side being over `allowance` longer than the other.
    pub fn p_value(self, allowance: f64) -> f64 {
        let factor = 1.0 + allowance;
        two_sided(self.score(factor).max(-self.score(1.0 / factor)))
    }

    /// Whether it is ruled out at the 95% level that either side is `margin` longer than the other.
    pub fn rules_out(self, margin: f64) -> bool {
        let factor = 1.0 + margin;
        tail((-self.score(factor)).min(self.score(1.0 / factor))) < 0.05
    }

    /// The standard errors by which ours exceed `factor` times theirs.
    fn score(self, factor: f64) -> f64 {
        let squares = self.squares(factor);
        if squares > 0.0 { (self.gaps - (factor - 1.0) * self.theirs) / squares.sqrt() } else { 0.0 }
    }

    /// The sum of (ours − `factor` × theirs)².
    fn squares(self, factor: f64) -> f64 {
        let share = factor - 1.0;
        (self.gaps_squared - 2.0 * share * self.gaps_by_theirs + share * share * self.theirs_squared).max(0.0)
    }
}

impl KnownMean {
    /// A two-sided p-value, against `sample` having a mean within `allowance` of this one.
    ///
    /// A sample that has missed the rare long values is too short and too narrow at once. So its own spread counts only
    /// where that is the wider one.
    pub fn p_value(self, sample: Moments, allowance: f64) -> f64 {
        let Some(mean) = sample.mean() else { return 1.0 };
        let factor = 1.0 + allowance;
        let gap = mean - mean.max(self.mean / factor).min(self.mean * factor);
        let count = sample.count() as f64;
        let own_square = sample.sd().map_or(0.0, |sd| sd * sd) + gap * gap;
        if gap == 0.0 { 1.0 } else { two_sided(gap.abs() * (count / own_square.max(self.sd * self.sd)).sqrt()) }
    }

    /// Whether it is ruled out at the 95% level that either mean is `margin` longer than the other.
    pub fn rules_out(self, sample: Moments, margin: f64) -> bool {
        let (Some(mean), Some(sd)) = (sample.mean(), sample.sd()) else { return false };
        let factor = 1.0 + margin;
        let room = (self.mean * factor - mean).min(mean - self.mean / factor);
        tail(room * (sample.count() as f64).sqrt() / sd.max(self.sd)) < 0.05
    }
}

/// Hoeffding's bound on the chance of so high a score.
fn tail(score: f64) -> f64 {
    (-score.max(0.0).powi(2) / 2.0).exp()
}

fn two_sided(score: f64) -> f64 {
    (2.0 * tail(score)).min(1.0)
}

#[cfg(test)]
mod tests {
    use cofail_model::draws::Draws;
    use rand::RngExt;

    use super::*;

    /// 1, but 21 on average once in 50 times.
    const SKEWED: KnownMean = KnownMean { mean: 1.4, sd: 3.98 };

    fn skewed(seed: u64, count: usize) -> Vec<f64> {
        let mut rng = Draws::new(seed, 0).service(0);
        (0..count).map(|_| 1.0 - 20.0 * (50.0 * rng.random::<f64>()).ln().min(0.0)).collect()
    }

    /// Two sides that share no draws, as with real tasks.
    fn unrelated(seed: u64, count: usize, factor: f64) -> PairedValues {
        let mut pairs = PairedValues::default();
        skewed(seed, 2 * count).chunks(2).for_each(|pair| pairs.add(factor * pair[0], pair[1]));
        pairs
    }

    fn how_often(holds: impl Fn(u64) -> bool) -> usize {
        (0..3000).filter(|&seed| holds(seed)).count()
    }

    #[test]
    fn skewed_values_do_not_cry_wolf_however_few() {
        for count in [2, 20, 60, 200, 1000] {
            assert!(how_often(|seed| unrelated(seed, count, 1.02).p_value(0.02) < 0.001) <= 3, "{count}");
            let sample = |seed| Moments::from_iter(skewed(seed, count));
            assert!(how_often(|seed| SKEWED.p_value(sample(seed), 0.0) < 0.001) <= 3, "{count}");
            assert!(how_often(|seed| unrelated(seed, count, 1.1).rules_out(0.1)) <= 150, "{count}");
        }
    }

    #[test]
    fn a_stretch_is_found_either_way() {
        for factor in [0.5, 2.0] {
            assert!(unrelated(1, 5000, factor).p_value(0.02) < 0.001);
            let sample = skewed(1, 5000).into_iter().map(|value| factor * value).collect();
            assert!(SKEWED.p_value(sample, 0.02) < 0.001);
        }
    }

    #[test]
    fn a_known_mean_is_borne_out_only_by_enough_values_near_it() {
        let rules_out = |count, factor: f64| {
            SKEWED.rules_out(skewed(1, count).into_iter().map(|value| factor * value).collect(), 0.1)
        };
        assert_eq!([rules_out(100_000, 1.0), rules_out(500, 1.0), rules_out(100_000, 0.85)], [true, false, false]);
    }

    #[test]
    fn the_interval_is_of_the_ratio_of_the_means() {
        let mut pairs = PairedValues::default();
        pairs.add(12.0, 10.0);
        assert!(pairs.difference().is_none());
        pairs.add(21.0, 20.0);
        pairs.add(33.0, 30.0);
        // The residuals are 1, -1 and 0, and Student's quantile is 4.303.
        let Difference { mean, ci95: [_, high] } = pairs.difference().unwrap();
        assert!((mean - 0.1).abs() < 1e-12 && (high - 0.1 - 4.303 * 3f64.sqrt() / 60.0).abs() < 1e-4, "{high}");
    }
}
