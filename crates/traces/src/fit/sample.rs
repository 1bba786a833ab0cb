//! Observed durations, some of which may have been cut short.

use cofail_model::Seconds;
use cofail_model::law::Law;

/// Neighbours are pooled into about this many points, as long as they differ by less than `POOL_WIDTH`. That moves an
/// estimate by about a part in a million, and makes a fit's cost independent of the sample's size.
const POOLS: usize = 1500;
const POOL_WIDTH: f64 = 0.004;

/// A duration and how often it was seen.
pub type Weighted = (Seconds, f64);

#[derive(Clone, Debug, Default)]
pub struct Sample {
    /// Ascending.
    pub exact: Vec<Weighted>,
    /// Durations that lasted at least this long. Ascending.
    pub censored: Vec<Weighted>,
    /// The Kaplan-Meier estimate of the distribution function, after each distinct exact duration.
    pub steps: Vec<(Seconds, f64)>,
}

impl Sample {
    /// Keeps the positive durations: no law of times gives zero.
    pub fn new(exact: Vec<Seconds>, censored: Vec<Seconds>) -> Self {
        let [exact, censored] = [exact, censored].map(|mut times| {
            times.retain(|&time| time > 0.0 && time.is_finite());
            times.sort_unstable_by(f64::total_cmp);
            times
        });
        let (mut surviving, mut ended, mut cut) = (1.0, 0, 0);
        let step = |ties: &[Seconds]| {
            cut += censored[cut..].partition_point(|&time| time < ties[0]);
            surviving *= 1.0 - ties.len() as f64 / (exact.len() - ended + censored.len() - cut) as f64;
            ended += ties.len();
            (ties[0], 1.0 - surviving)
        };
        Self {
            steps: exact.chunk_by(|a, b| a == b).map(step).collect(),
            exact: pool(&exact),
            censored: pool(&censored),
        }
    }

    /// How many durations are exact.
    pub fn count(&self) -> f64 {
        self.exact.iter().map(|(_, weight)| weight).sum()
    }

    /// The mean and the standard deviation of `f` over the exact durations.
    pub fn moments(&self, f: impl Fn(Seconds) -> f64) -> (f64, f64) {
        let mean_of =
            |g: &dyn Fn(f64) -> f64| self.exact.iter().map(|&(x, weight)| weight * g(f(x))).sum::<f64>() / self.count();
        let mean = mean_of(&|y| y);
        (mean, mean_of(&|y| (y - mean).powi(2)).sqrt())
    }

    /// The Kolmogorov-Smirnov distance from `law`.
    pub fn distance(&self, law: &Law) -> f64 {
        let gap = |index: usize| {
            let (fitted, before) =
                (law.cdf(self.steps[index].0), index.checked_sub(1).map_or(0.0, |last| self.steps[last].1));
            (self.steps[index].1 - fitted).max(fitted - before)
        };
        // Both functions rise, so the gap between two checked steps cannot exceed what their ends allow.
        let stride = self.steps.len().isqrt().max(1);
        let mut widest = (0..self.steps.len()).step_by(stride).map(gap).fold(0.0, f64::max);
        for first in (0..self.steps.len()).step_by(stride) {
            let last = (first + stride).min(self.steps.len()) - 1;
            let ((start, low), (end, high)) = (self.steps[first], self.steps[last]);
            if (high - law.cdf(start)).max(law.cdf(end) - low) > widest {
                widest = (first..=last).map(gap).fold(widest, f64::max);
            }
        }
        widest
    }
}

fn pool(sorted: &[Seconds]) -> Vec<Weighted> {
    let most = sorted.len().div_ceil(POOLS);
    let mut pools = Vec::new();
    let mut rest = sorted;
    while let Some(&first) = rest.first() {
        let close = rest.partition_point(|&time| time <= first * (1.0 + POOL_WIDTH));
        let (pool, later) = rest.split_at(close.min(most).max(rest.partition_point(|&time| time <= first)));
        pools.push((first + pool.iter().map(|time| time - first).sum::<f64>() / pool.len() as f64, pool.len() as f64));
        rest = later;
    }
    pools
}
