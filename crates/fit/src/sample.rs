//! Observed durations, some of which may have been cut short.

use cofail_model::Seconds;
use cofail_model::law::Law;

/// Neighbours are pooled into about this many points, as long as they differ by less than `POOL_WIDTH`. That moves an
/// estimate by about a part in a million, and makes a fit's cost independent of the sample's size.
const POOLS: usize = 1500;
const POOL_WIDTH: f64 = 0.004;
/// Below this relative spread, the durations are one fixed time.
const NO_SPREAD: f64 = 1e-4;

#[derive(Clone, Debug, Default)]
pub struct Sample {
    /// Ascending.
    pub(crate) exact: Vec<Weighted>,
    /// Durations that lasted at least this long. Ascending.
    pub(crate) censored: Vec<Weighted>,
    /// The Kaplan-Meier estimate of the distribution function, with a step at each distinct exact duration.
    pub steps: Vec<Step>,
}

/// A duration, and how often it was seen.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Weighted {
    pub time: Seconds,
    pub weight: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub time: Seconds,
    /// The share of durations that are no longer than `time`.
    pub share: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Moments {
    pub mean: f64,
    pub sd: f64,
}

impl Sample {
    /// Keeps the positive durations: no law of times gives zero.
    pub fn new(exact: Vec<Seconds>, censored: Vec<Seconds>) -> Self {
        let exact = positive_and_sorted(exact);
        let censored = positive_and_sorted(censored);
        Self { steps: kaplan_meier(&exact, &censored), exact: pool(&exact), censored: pool(&censored) }
    }

    /// A sample in which nothing was cut short.
    pub fn exact(times: Vec<Seconds>) -> Self {
        Self::new(times, Vec::new())
    }

    /// How many durations are exact.
    pub fn count(&self) -> f64 {
        self.exact.iter().map(|seen| seen.weight).sum()
    }

    /// Of the exact durations.
    pub fn moments(&self) -> Moments {
        self.moments_of(|time| time)
    }

    /// Whether nothing was cut short. Only then do the moments describe the law.
    pub fn is_complete(&self) -> bool {
        self.censored.is_empty()
    }

    /// The means of `slices` equal shares of the sorted exact durations. Together they have the sample's mean.
    pub fn slice_means(&self, slices: usize) -> Vec<Seconds> {
        let size = self.count() / slices as f64;
        let mut means = vec![0.0; slices];
        let mut before = 0.0;
        for seen in &self.exact {
            for (index, mean) in means.iter_mut().enumerate() {
                let slice_start = index as f64 * size;
                let overlap = (before + seen.weight).min(slice_start + size) - f64::max(before, slice_start);
                *mean += seen.time * overlap.max(0.0) / size;
            }
            before += seen.weight;
        }
        means
    }

    pub(crate) fn relative_spread(&self) -> f64 {
        let Moments { mean, sd } = self.moments();
        sd / mean
    }

    pub(crate) fn has_no_spread(&self) -> bool {
        self.relative_spread() <= NO_SPREAD
    }

    /// Each distinct exact duration, with the share of the distribution that lies on it.
    pub(crate) fn atoms(&self) -> impl Iterator<Item = Weighted> {
        let feet = std::iter::once(0.0).chain(self.steps.iter().map(|step| step.share));
        self.steps.iter().zip(feet).map(|(step, foot)| Weighted { time: step.time, weight: step.share - foot })
    }

    pub(crate) fn log_moments(&self) -> Moments {
        self.moments_of(f64::ln)
    }

    /// The exact durations, and then the censored ones.
    pub(crate) fn all(&self) -> impl Iterator<Item = &Weighted> {
        self.exact.iter().chain(&self.censored)
    }

    /// The Kolmogorov-Smirnov distance from `law`.
    pub(crate) fn distance(&self, law: &Law) -> f64 {
        let count = self.steps.len();
        let stride = count.isqrt().max(1);
        let gap = |index: usize| self.gap_at(index, law);
        let mut widest = (0..count).step_by(stride).map(gap).fold(0.0, f64::max);

        // Both functions rise, so the gap between two checked steps cannot exceed what their ends allow.
        for first in (0..count).step_by(stride) {
            let last = (first + stride).min(count) - 1;
            let (low, high) = (self.steps[first], self.steps[last]);
            let bound = (high.share - law.cdf(low.time)).max(law.cdf(high.time) - low.share);
            if bound > widest {
                widest = (first..=last).map(gap).fold(widest, f64::max);
            }
        }
        widest
    }

    /// How far `law` is from the top or the foot of a step, whichever is more.
    fn gap_at(&self, index: usize, law: &Law) -> f64 {
        let step = self.steps[index];
        let foot = if index == 0 { 0.0 } else { self.steps[index - 1].share };
        let fitted = law.cdf(step.time);
        (step.share - fitted).max(fitted - foot)
    }

    fn moments_of(&self, f: impl Fn(Seconds) -> f64) -> Moments {
        let mean = self.mean_of(&f);
        Moments { mean, sd: self.mean_of(|time| (f(time) - mean).powi(2)).sqrt() }
    }

    fn mean_of(&self, f: impl Fn(Seconds) -> f64) -> f64 {
        self.exact.iter().map(|seen| seen.weight * f(seen.time)).sum::<f64>() / self.count()
    }
}

fn positive_and_sorted(mut times: Vec<Seconds>) -> Vec<Seconds> {
    times.retain(|&time| time > 0.0 && time.is_finite());
    times.sort_unstable_by(f64::total_cmp);
    times
}

/// Both lists are ascending.
fn kaplan_meier(exact: &[Seconds], censored: &[Seconds]) -> Vec<Step> {
    let mut steps = Vec::new();
    let mut surviving = 1.0;
    let mut exact_left = exact.len();
    let mut censored_left = censored;
    for ties in exact.chunk_by(|a, b| a == b) {
        let time = ties[0];
        censored_left = &censored_left[censored_left.partition_point(|&bound| bound < time)..];
        let at_risk = exact_left + censored_left.len();
        surviving *= 1.0 - ties.len() as f64 / at_risk as f64;
        exact_left -= ties.len();
        steps.push(Step { time, share: 1.0 - surviving });
    }
    steps
}

fn pool(sorted: &[Seconds]) -> Vec<Weighted> {
    let usual_size = sorted.len().div_ceil(POOLS);
    let mut pools = Vec::new();
    let mut rest = sorted;
    while let Some(&first) = rest.first() {
        let close = rest.partition_point(|&time| time <= first * (1.0 + POOL_WIDTH));
        let ties = rest.partition_point(|&time| time <= first);
        let (pool, later) = rest.split_at(close.min(usual_size).max(ties));

        // Summing the differences keeps a pool of ties at exactly their time.
        let weight = pool.len() as f64;
        let time = first + pool.iter().map(|time| time - first).sum::<f64>() / weight;
        pools.push(Weighted { time, weight });
        rest = later;
    }
    pools
}
