//! Fits whose likelihood is high, and which would still mislead in a scenario.

use std::fmt;

use cofail_model::Seconds;
use cofail_model::law::{Family, Gaussian, Law, normal_cdf};
use cofail_text::{self as text, significant};

use crate::likelihood::{mixture_above, mixture_density};
use crate::mixture::least_sd;
use crate::sample::{Moments, Sample};

/// A law may have this share of its weight below zero. With more, the cut at zero shapes it, and the means and
/// deviations that it is written with are not its own.
const MOST_BELOW_ZERO: f64 = 0.01;
/// However light a component is, it may carry much of the mean. This share of it may be below zero.
const MOST_OF_A_COMPONENT_BELOW_ZERO: f64 = 0.25;
/// A component is a spike if its deviation is below this share of both its mean and the sample's deviation. Jobs that
/// meet a time limit end within seconds of it, so they are no exact ties.
const SPIKE_WIDTH: f64 = 0.01;
/// A component sits on ties if one value makes up this much of it.
const TIED_SHARE_OF_A_COMPONENT: f64 = 0.5;
/// A Pareto law sits on ties if its least value was seen more than once, and makes up this much of the sample.
const TIED_SHARE_AT_THE_SCALE: f64 = 0.1;
/// A law's mean may be off by this share of the sample's, or else by `MEAN_STANDARD_ERRORS`.
const MEAN_TOLERANCE: f64 = 0.1;
const MEAN_STANDARD_ERRORS: f64 = 1.5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Flaw {
    /// A mixture's component has shrunk onto this time, where the likelihood has no bound.
    Collapsed(Seconds),
    /// This share of the weight is on negative times.
    BelowZero(f64),
    /// A Pareto law's density peaks at its least value, so ties there flatter it.
    TiedMinimum,
    NoMean,
    OutOfRange,
    WrongMean,
}

impl fmt::Display for Flaw {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::Collapsed(time) => write!(f, "a component has collapsed at {}", text::time(time)),
            Self::BelowZero(share) => write!(f, "{}% of its weight is below zero", significant(100.0 * share, 2)),
            Self::TiedMinimum => f.write_str("its scale sits on tied times"),
            Self::NoMean => f.write_str("it has no finite mean"),
            Self::OutOfRange => f.write_str("it is beyond what a scenario takes"),
            Self::WrongMean => f.write_str("its mean is not the sample's"),
        }
    }
}

/// The first flaw of `law` as a fit to `sample`, apart from its mean.
pub fn find(sample: &Sample, law: &Law) -> Option<Flaw> {
    let of_the_family = match *law.family() {
        Family::Mixture(ref parts) => collapsed(sample, parts).or_else(|| mixture_below_zero(parts)),
        Family::Gumbel { location, scale } => below_zero((-(location / scale).exp()).exp()),
        Family::Pareto { shape, .. } if shape <= 1.0 => Some(Flaw::NoMean),
        Family::Pareto { .. } if has_tied_minimum(sample) => Some(Flaw::TiedMinimum),
        _ => None,
    };
    of_the_family.or_else(|| (!is_usable(law)).then_some(Flaw::OutOfRange))
}

/// Whether the law is within the ranges of the scenario format. A fit can have an infinite or absurd mean.
fn is_usable(law: &Law) -> bool {
    let spread_fits = match *law.family() {
        Family::Lognormal { sigma, .. } => law.mean() * (sigma * sigma / 2.0).exp() < 1e15,
        Family::Weibull { shape, .. } | Family::Gamma { shape, .. } => (0.01..1e6).contains(&shape),
        Family::Pareto { shape, .. } => (1.001..1e6).contains(&shape),
        _ => true,
    };
    spread_fits && (1e-12..1e15).contains(&law.mean())
}

/// Whether the law's mean is further from the sample's than matters, and than chance explains.
pub fn misses_the_mean(sample: &Sample, law: &Law) -> bool {
    let Moments { mean, sd } = sample.moments();
    let allowed = f64::max(MEAN_TOLERANCE * mean, MEAN_STANDARD_ERRORS * sd / sample.count().sqrt());
    sample.is_complete() && (law.mean() - mean).abs() > allowed
}

fn below_zero(share: f64) -> Option<Flaw> {
    (share > MOST_BELOW_ZERO).then_some(Flaw::BelowZero(share))
}

fn mixture_below_zero(parts: &[Gaussian]) -> Option<Flaw> {
    let share = 1.0 - mixture_above(parts, 0.0);
    let is_much_cut = |part: &Gaussian| normal_cdf(-part.mean / part.sd) > MOST_OF_A_COMPONENT_BELOW_ZERO;
    if parts.iter().any(is_much_cut) { Some(Flaw::BelowZero(share)) } else { below_zero(share) }
}

fn has_tied_minimum(sample: &Sample) -> bool {
    let ties = sample.exact[0].weight;
    let share = sample.steps[0].share;
    ties > 1.0 && share >= TIED_SHARE_AT_THE_SCALE
}

fn collapsed(sample: &Sample, parts: &[Gaussian]) -> Option<Flaw> {
    let floor = least_sd(sample)?;
    let spread = sample.moments().sd;
    let is_narrow = |part: &Gaussian| part.sd <= floor.max(SPIKE_WIDTH * part.mean.min(spread));
    let part = parts.iter().find(|part| is_narrow(part) || sits_on_ties(sample, parts, part))?;
    Some(Flaw::Collapsed(part.mean))
}

fn sits_on_ties(sample: &Sample, parts: &[Gaussian], part: &Gaussian) -> bool {
    let enough = TIED_SHARE_OF_A_COMPONENT * part.weight;
    let share_at = |time| mixture_density(&[*part], time) / mixture_density(parts, time);
    sample.atoms().any(|atom| atom.weight >= enough && atom.weight * share_at(atom.time) >= enough)
}
