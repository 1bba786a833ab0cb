//! 95% intervals of the fitted parameters.
//!
//! Those of the exponential and the Pareto law are exact for a complete sample. The others come from the profile
//! likelihood, so censoring is included. Mixtures have none.

use cofail_model::law::{Family, Law};

use crate::likelihood::log_likelihood;
use crate::profile::{peak, reach};
use crate::ranking::Fit;
use crate::sample::Sample;

/// The chance that an interval misses.
const RISK: f64 = 0.05;
/// Half the 95% point of χ² with one degree of freedom: how far the log-likelihood falls to an interval's ends.
const FALL: f64 = 1.9207;
/// With n durations, the fall is larger by the share this / n. Bartlett's correction is 3/2 for a Gaussian's mean and
/// 11/6 for its deviation, and small samples need a little more.
const BARTLETT: f64 = 2.0;
/// The fall of a parabola at one standard error.
const FALL_AT_ONE_ERROR: f64 = 0.5;
/// A profile that has not fallen this far from the estimate, on its axis, has no end.
const FARTHEST: f64 = 30.0;

#[derive(Clone, Copy, Debug)]
pub struct Interval {
    /// As the family's field is named.
    pub parameter: &'static str,
    pub low: f64,
    pub high: f64,
}

/// An interval for each parameter of `fit` that the sample bounds.
pub fn intervals(sample: &Sample, fit: &Fit) -> Vec<Interval> {
    if fit.is_mean_held {
        return Vec::new();
    }
    match *fit.law.family() {
        Family::Exponential { mean } => vec![exponential(sample, mean)],
        Family::Pareto { scale, shape } => pareto(sample, scale, shape),
        Family::Weibull { scale, shape } => {
            let axes = [Axis::logarithmic("shape", shape), Axis::logarithmic("scale", scale)];
            profiled(sample, axes, |shape, scale| Family::Weibull { scale, shape })
        }
        Family::Gamma { scale, shape } => {
            let axes = [Axis::logarithmic("shape", shape), Axis::logarithmic("scale", scale)];
            profiled(sample, axes, |shape, scale| Family::Gamma { scale, shape })
        }
        Family::Lognormal { mu, sigma } => {
            let axes = [Axis::linear("mu", mu, sigma), Axis::logarithmic("sigma", sigma)];
            profiled(sample, axes, |mu, sigma| Family::Lognormal { mu, sigma })
        }
        // With weight below zero, the search may have stopped at a mean of zero and not at a peak.
        Family::Gumbel { location, scale } if fit.flaw.is_none() => {
            let axes = [Axis::linear("location", location, scale), Axis::logarithmic("scale", scale)];
            profiled(sample, axes, |location, scale| Family::Gumbel { location, scale })
        }
        _ => Vec::new(),
    }
}

/// The total time, over the true mean, is a sum of as many standard exponential draws as there are exact durations.
fn exponential(sample: &Sample, mean: f64) -> Interval {
    let total = mean * sample.count();
    let [least, most] = range_of_a_sum(sample.count());
    Interval { parameter: "mean", low: total / most, high: total / least }
}

/// The logarithms over the least one are exponential, and that one is the least of all the draws.
fn pareto(sample: &Sample, scale: f64, shape: f64) -> Vec<Interval> {
    let total = sample.count() / shape;
    let others = sample.count() - 1.0;
    let [least, most] = range_of_a_sum(others);
    let draws: f64 = sample.all().filter(|seen| seen.time >= scale).map(|seen| seen.weight).sum();
    let log_gap = (RISK.powf(-1.0 / others) - 1.0) * total / draws;
    vec![
        Interval { parameter: "shape", low: least / total, high: most / total },
        Interval { parameter: "scale", low: scale * (-log_gap).exp(), high: scale },
    ]
}

/// Where 95% of the sums of `terms` standard exponential draws lie.
fn range_of_a_sum(terms: f64) -> [f64; 2] {
    let sum = Law::from(Family::Gamma { scale: 1.0, shape: terms });
    [sum.quantile(RISK / 2.0), sum.quantile(1.0 - RISK / 2.0)]
}

/// A parameter, measured from its estimate on a scale where the log-likelihood is nearly a parabola.
#[derive(Clone, Copy)]
struct Axis {
    parameter: &'static str,
    estimate: f64,
    /// What a distance of 1 adds. None if it multiplies by e.
    unit: Option<f64>,
}

impl Axis {
    fn logarithmic(parameter: &'static str, estimate: f64) -> Self {
        Self { parameter, estimate, unit: None }
    }

    fn linear(parameter: &'static str, estimate: f64, unit: f64) -> Self {
        Self { parameter, estimate, unit: Some(unit) }
    }

    fn at(self, distance: f64) -> f64 {
        match self.unit {
            Some(unit) => self.estimate + distance * unit,
            None => self.estimate * distance.exp(),
        }
    }
}

fn profiled(sample: &Sample, [first, second]: [Axis; 2], family: fn(f64, f64) -> Family) -> Vec<Interval> {
    let top = log_likelihood(sample, &family(first.estimate, second.estimate));
    let fall = |x: f64, y: f64| top - log_likelihood(sample, &family(first.at(x), second.at(y)));

    // Each one's standard error if the other were known sets the size of the searches' steps.
    let guess = sample.count().sqrt().recip();
    let first_error = reach(|x| fall(x, 0.0), FALL_AT_ONE_ERROR, guess, FARTHEST);
    let second_error = reach(|y| fall(0.0, y), FALL_AT_ONE_ERROR, guess, FARTHEST);
    let (Some(first_error), Some(second_error)) = (first_error, second_error) else { return Vec::new() };

    let target = FALL * (1.0 + BARTLETT / sample.count());
    let profiles = [
        Profile { axis: first, fall: &fall, target, own_error: first_error, other_error: second_error },
        Profile { axis: second, fall: &|y, x| fall(x, y), target, own_error: second_error, other_error: first_error },
    ];
    profiles.iter().filter_map(Profile::interval).collect()
}

/// The log-likelihood along one parameter, with the other at its best for each value.
struct Profile<'a> {
    axis: Axis,
    /// How far it is below its peak, at a distance along this axis and one along the other.
    fall: &'a dyn Fn(f64, f64) -> f64,
    target: f64,
    own_error: f64,
    other_error: f64,
}

impl Profile<'_> {
    fn interval(&self) -> Option<Interval> {
        Some(Interval { parameter: self.axis.parameter, low: self.end(-1.0)?, high: self.end(1.0)? })
    }

    fn end(&self, direction: f64) -> Option<f64> {
        // The best values of the other parameter lie near a line, so each search starts on the line through the last.
        let mut slope = 0.0;
        let least_fall = |distance: f64| {
            let height = |other| -(self.fall)(direction * distance, other);
            let best = peak(height, slope * distance, self.other_error / 2.0);
            slope = best.at / distance;
            -best.height
        };
        let guess = self.own_error * (self.target / FALL_AT_ONE_ERROR).sqrt();
        reach(least_fall, self.target, guess, FARTHEST).map(|distance| self.axis.at(direction * distance))
    }
}
