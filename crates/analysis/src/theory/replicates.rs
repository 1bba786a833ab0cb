//! Independent scramblings of one Sobol sequence. Points within one are not independent, so it is the spread between
//! replicates that gives the error.
//!
//! Replicates run in parallel, but each adds up its own points in order, so the totals do not depend on the threads.

use std::ops::Range;

use cofail_tasks::policy::Policy;
use rayon::prelude::*;
use statrs::statistics::Statistics;

use super::estimator::Estimator;
use super::point::Point;

pub const REPLICATES: u32 = 32;
/// Student's t for a 95% interval from `REPLICATES` values.
pub const T95: f64 = 2.0395;

/// The estimates of every replicate at the same number of points.
pub struct Replicates {
    /// For each replicate, the sum of its estimates.
    totals: Vec<f64>,
    /// How many each replicate has.
    pub points: u32,
    /// Of all replicates together, in draws.
    pub cost: u64,
}

impl Replicates {
    pub fn empty() -> Self {
        Self { totals: vec![0.0; REPLICATES as usize], points: 0, cost: 0 }
    }

    /// Estimates the reliability under `policy` at `points`. Each `seed` has replicates of its own.
    pub fn sample(estimator: &Estimator, policy: &Policy, seed: u32, points: Range<u32>) -> Self {
        let first = seed.wrapping_mul(REPLICATES);
        let replicates: Vec<Replicate> = (0..REPLICATES)
            .into_par_iter()
            .map(|offset| Replicate::sample(estimator, policy, first + offset, points.clone()))
            .collect();
        Self {
            totals: replicates.iter().map(|replicate| replicate.total).collect(),
            points: points.end - points.start,
            cost: replicates.iter().map(|replicate| replicate.cost).sum(),
        }
    }

    /// Takes in further points of the same replicates.
    pub fn add(&mut self, further: Self) {
        for (total, more) in self.totals.iter_mut().zip(further.totals) {
            *total += more;
        }
        self.points += further.points;
        self.cost += further.cost;
    }

    /// Each replicate's estimate of the reliability.
    pub fn means(&self) -> Vec<f64> {
        self.totals.iter().map(|total| total / f64::from(self.points)).collect()
    }
}

struct Replicate {
    total: f64,
    cost: u64,
}

impl Replicate {
    fn sample(estimator: &Estimator, policy: &Policy, replicate: u32, points: Range<u32>) -> Self {
        let mut sampled = Self { total: 0.0, cost: 0 };
        for index in points {
            let mut point = Point::new(replicate, index);
            sampled.total += estimator.reliability(policy, &mut point);
            sampled.cost += point.cost();
        }
        sampled
    }
}

pub struct Interval {
    pub mean: f64,
    pub half_width: f64,
}

/// The 95% interval from one value for each replicate, eq. (M11).
pub fn student_interval(values: &[f64]) -> Interval {
    Interval { mean: values.mean(), half_width: T95 * values.std_dev() / f64::from(REPLICATES).sqrt() }
}
