//! The distribution function of the time that a node needs for any number of tasks, as a quick look-up.

use std::sync::OnceLock;

use cofail_model::Seconds;
use cofail_model::law::{Family, Law};

use crate::theory::Luck;
use crate::theory::sums::Sums;

/// The tables hold quantiles at this many probabilities, evenly spaced in log-odds from minus to plus `REACH`.
const KNOTS: usize = 65;
const REACH: f64 = 9.0;

pub struct Workload<'a> {
    pub mean: Seconds,
    law: &'a Law,
    sums: Sums<'a>,
    samples: usize,
    /// For each power of two of the count: the quantiles of (sum - mean) / sqrt(count).
    tables: [OnceLock<[f64; KNOTS]>; 32],
}

impl<'a> Workload<'a> {
    pub fn new(law: &'a Law, samples: usize) -> Self {
        Self { mean: law.mean(), law, sums: Sums::new(law), samples, tables: Default::default() }
    }

    fn table(&self, level: u32) -> &[f64; KNOTS] {
        self.tables[level as usize].get_or_init(|| {
            let (count, luck) = (f64::from(1u32 << level), &mut Luck::new(u32::MAX, level));
            let draw = |_| (self.sums.draw(1 << level, luck) - count * self.mean) / count.sqrt();
            let mut values: Vec<f64> = (0..self.samples).map(draw).collect();
            values.sort_unstable_by(f64::total_cmp);
            std::array::from_fn(|knot| values[(probability(knot as f64) * self.samples as f64) as usize])
        })
    }

    /// Blends the tables on either side of `tasks`.
    fn quantiles(&self, tasks: u32) -> impl Fn(usize) -> f64 {
        let level = tasks.ilog2();
        let (below, above) = (self.table(level), self.table(level + 1));
        let blend = f64::from(tasks) / f64::from(1u32 << level) - 1.0;
        move |knot| below[knot] + blend * (above[knot] - below[knot])
    }

    /// The chance that `tasks` take no longer than `time`.
    pub fn fits(&self, tasks: u32, time: Seconds) -> f64 {
        if tasks == 0 || matches!(self.law.family(), Family::Fixed(_)) {
            return f64::from(cofail_model::no_later(f64::from(tasks) * self.mean, time));
        }
        let (quantile, z) = (self.quantiles(tasks), (time - f64::from(tasks) * self.mean) / f64::from(tasks).sqrt());
        let (mut low, mut high) = (0, KNOTS - 1);
        if z >= quantile(high) || z < quantile(low) {
            return f64::from(z >= quantile(high));
        }
        while high - low > 1 {
            let middle = (low + high) / 2;
            *(if quantile(middle) <= z { &mut low } else { &mut high }) = middle;
        }
        probability(low as f64 + (z - quantile(low)) / (quantile(high) - quantile(low)))
    }

    /// A few times that `tasks` may take, with their weights, and with the right mean.
    pub fn outline(&self, tasks: u32) -> [(Seconds, f64); 3] {
        // The knots nearest to the points of three-point Gauss-Hermite quadrature.
        let (quantile, weights) = (self.quantiles(tasks), [1.0 / 6.0, 2.0 / 3.0, 1.0 / 6.0]);
        let spreads = [21, 32, 43].map(|knot| quantile(knot) * f64::from(tasks).sqrt());
        let bias: f64 = spreads.iter().zip(weights).map(|(spread, weight)| spread * weight).sum();
        [0, 1, 2].map(|point| ((f64::from(tasks) * self.mean + spreads[point] - bias).max(0.0), weights[point]))
    }
}

fn probability(knot: f64) -> f64 {
    1.0 / (1.0 + (REACH * (1.0 - 2.0 * knot / (KNOTS - 1) as f64)).exp())
}
