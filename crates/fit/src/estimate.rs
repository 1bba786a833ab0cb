//! The likeliest parameters of each family.

use cofail_model::Seconds;
use cofail_model::law::Family;

use crate::kind::Kind;
use crate::likelihood::log_likelihood;
use crate::mixture;
use crate::profile::peak;
use crate::sample::{Moments, Sample};
use crate::search::search;

/// A Weibull law's shape times the deviation of its logarithm: π / √6.
const WEIBULL_SHAPE_BY_LOG_SD: f64 = 1.28;
/// A search for a shape alone probes this far on either side of its logarithm.
const SHAPE_PROBE: f64 = 0.003;

/// Two families have a closed form. For the others a search starts from what the moments suggest.
pub fn likeliest(sample: &Sample, kind: Kind) -> Option<Family> {
    let Moments { mean, sd } = sample.moments();
    let logs = sample.log_moments();
    match kind {
        Kind::Exponential => {
            let total: f64 = sample.all().map(|seen| seen.time * seen.weight).sum();
            Some(Family::Exponential { mean: total / sample.count() })
        }
        Kind::Pareto => {
            let scale = sample.steps[0].time;
            let spread: f64 = sample.all().map(|seen| seen.weight * (seen.time / scale).ln().max(0.0)).sum();
            Some(Family::Pareto { scale, shape: sample.count() / spread })
        }
        Kind::Weibull => {
            let start = [logs.mean.exp(), WEIBULL_SHAPE_BY_LOG_SD / logs.sd];
            search(sample, start, |scale, shape| Family::Weibull { scale, shape })
        }
        Kind::Lognormal => {
            search(sample, [logs.mean.exp(), logs.sd], |median, sigma| Family::Lognormal { mu: median.ln(), sigma })
        }
        Kind::Gamma => {
            search(sample, [mean, (mean / sd).powi(2)], |mean, shape| Family::Gamma { scale: mean / shape, shape })
        }
        Kind::Gumbel => search(sample, [mean, sd], Family::gumbel),
        Kind::Mixture(components) => mixture::fit(sample, components),
    }
}

/// The likeliest law of the same family as `free` among those with this `mean`. Only for the two families that often
/// have the right shape and the wrong mean.
pub fn likeliest_with_mean(sample: &Sample, free: &Family, mean: Seconds) -> Option<Family> {
    let (start, family): (f64, fn(Seconds, f64) -> Family) = match *free {
        Family::Weibull { shape, .. } => (shape, Family::weibull),
        Family::Lognormal { sigma, .. } => (sigma, lognormal),
        _ => return None,
    };
    let best = peak(|log| log_likelihood(sample, &family(mean, log.exp())), start.ln(), SHAPE_PROBE);
    Some(family(mean, best.at.exp()))
}

pub fn lognormal(mean: Seconds, sigma: f64) -> Family {
    Family::Lognormal { mu: mean.ln() - sigma * sigma / 2.0, sigma }
}
