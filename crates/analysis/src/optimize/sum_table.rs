//! The distribution of the time that a node needs for any number of tasks, as a quick look-up.

use std::sync::OnceLock;

use cofail_model::law::{Family, Law};
use cofail_model::{Seconds, no_later};

use crate::theory::{Point, Sums};

/// A row holds the quantiles at this many probabilities, evenly spaced in log-odds from minus to plus `MAX_LOG_ODDS`.
const KNOTS: usize = 65;
const MAX_LOG_ODDS: f64 = 9.0;
/// The knots nearest to the points of three-point Gauss-Hermite quadrature, and its weights.
const QUADRATURE_KNOTS: [usize; 3] = [21, 32, 43];
const QUADRATURE_WEIGHTS: [f64; 3] = [1.0 / 6.0, 2.0 / 3.0, 1.0 / 6.0];
/// The replicate whose points fill the rows. No prediction uses it.
const REPLICATE: u32 = u32::MAX;

/// The quantiles of (sum - its mean) / sqrt(count), which change slowly with the count.
type Row = [f64; KNOTS];

pub struct SumTable<'a> {
    /// Of one task.
    pub mean: Seconds,
    law: &'a Law,
    sums: Sums<'a>,
    /// How many sums are drawn for a row.
    samples: usize,
    /// One for each power of two of the count, made when first needed.
    rows: [OnceLock<Row>; 32],
}

/// One of a few values that stand for a random one.
#[derive(Clone, Copy)]
pub struct Weighted {
    pub value: f64,
    pub weight: f64,
}

impl<'a> SumTable<'a> {
    pub fn new(law: &'a Law, samples: usize) -> Self {
        Self { mean: law.mean(), law, sums: Sums::new(law), samples, rows: Default::default() }
    }

    /// The mean time that `tasks` take.
    pub fn mean_of(&self, tasks: u32) -> Seconds {
        f64::from(tasks) * self.mean
    }

    /// The chance that `tasks` take no longer than `time`.
    pub fn cdf(&self, tasks: u32, time: Seconds) -> f64 {
        if tasks == 0 || matches!(self.law.family(), Family::Fixed(_)) {
            return if no_later(self.mean_of(tasks), time) { 1.0 } else { 0.0 };
        }
        let scaled = (time - self.mean_of(tasks)) / f64::from(tasks).sqrt();
        self.quantiles(tasks).cdf(scaled)
    }

    /// A short, a middling and a long time that `tasks` may take. Their weighted mean is the true one.
    pub fn quadrature(&self, tasks: u32) -> [Weighted; 3] {
        let quantiles = self.quantiles(tasks);
        let offsets = QUADRATURE_KNOTS.map(|knot| quantiles.at(knot) * f64::from(tasks).sqrt());
        let bias: f64 = offsets.iter().zip(QUADRATURE_WEIGHTS).map(|(offset, weight)| offset * weight).sum();
        std::array::from_fn(|index| Weighted {
            value: (self.mean_of(tasks) + offsets[index] - bias).max(0.0),
            weight: QUADRATURE_WEIGHTS[index],
        })
    }

    fn quantiles(&self, tasks: u32) -> Quantiles<'_> {
        let power = tasks.ilog2();
        Quantiles {
            below: self.row(power),
            above: self.row(power + 1),
            blend: f64::from(tasks) / f64::from(1u32 << power) - 1.0,
        }
    }

    fn row(&self, power: u32) -> &Row {
        self.rows[power as usize].get_or_init(|| self.draw_row(power))
    }

    fn draw_row(&self, power: u32) -> Row {
        let tasks = 1 << power;
        let point = &mut Point::new(REPLICATE, power);
        let mut scaled: Vec<f64> = (0..self.samples)
            .map(|_| (self.sums.draw(tasks, point) - self.mean_of(tasks)) / f64::from(tasks).sqrt())
            .collect();
        scaled.sort_unstable_by(f64::total_cmp);
        std::array::from_fn(|knot| scaled[(probability_at(knot as f64) * self.samples as f64) as usize])
    }
}

/// The row for a count between two powers of two.
struct Quantiles<'a> {
    below: &'a Row,
    above: &'a Row,
    /// How far the count is from the one to the other, from 0 to 1.
    blend: f64,
}

impl Quantiles<'_> {
    fn at(&self, knot: usize) -> f64 {
        self.below[knot] + self.blend * (self.above[knot] - self.below[knot])
    }

    /// Finds the two knots around `scaled` by bisection, and interpolates between them.
    fn cdf(&self, scaled: f64) -> f64 {
        let mut low = 0;
        let mut high = KNOTS - 1;
        if scaled >= self.at(high) {
            return 1.0;
        }
        if scaled < self.at(low) {
            return 0.0;
        }

        while high - low > 1 {
            let middle = (low + high) / 2;
            if self.at(middle) <= scaled {
                low = middle;
            } else {
                high = middle;
            }
        }
        probability_at(low as f64 + (scaled - self.at(low)) / (self.at(high) - self.at(low)))
    }
}

/// The probability at a knot, or between two.
fn probability_at(knot: f64) -> f64 {
    let log_odds_against = MAX_LOG_ODDS * (1.0 - 2.0 * knot / (KNOTS - 1) as f64);
    1.0 / (1.0 + log_odds_against.exp())
}
