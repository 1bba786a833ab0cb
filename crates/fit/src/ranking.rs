//! Fits each kind of law to a sample, and ranks the fits by Akaike's information criterion (AIC).

use cofail_model::law::{Family, Law};
use rayon::prelude::*;

use crate::kind::Kind;
use crate::likelihood::log_likelihood;
use crate::mixture;
use crate::sample::{Moments, Sample};
use crate::search::search;

/// Below this relative spread, the durations are one fixed time.
const NO_SPREAD: f64 = 1e-4;
/// A Weibull law's shape times the deviation of its logarithm: π / √6.
const WEIBULL_SHAPE_BY_LOG_SD: f64 = 1.28;

#[derive(Clone, Debug)]
pub struct Fit {
    pub name: String,
    pub law: Law,
    pub log_likelihood: f64,
    pub aic: f64,
    /// The Kolmogorov-Smirnov distance.
    pub ks: f64,
}

/// Fits each of `kinds` that the sample is large enough for. The best AIC comes first.
pub fn rank(sample: &Sample, kinds: &[Kind]) -> Vec<Fit> {
    let mut fits: Vec<Fit> = kinds.par_iter().filter_map(|&kind| fit(sample, kind)).collect();
    fits.sort_by(|a, b| a.aic.total_cmp(&b.aic));
    fits
}

/// The best of `kinds` that a scenario can use, or a fixed time if the sample has no spread. None for an empty sample.
pub fn best(sample: &Sample, kinds: &[Kind]) -> Option<Law> {
    let moments = sample.moments();
    if has_no_spread(moments) && sample.censored.is_empty() && sample.count() > 1.0 {
        return Some(Family::Fixed(moments.mean).into());
    }
    rank(sample, kinds).into_iter().map(|fit| fit.law).find(is_usable)
}

/// Whether the law is within the ranges of the scenario format. A fit can have an infinite or absurd mean.
pub fn is_usable(law: &Law) -> bool {
    let spread_fits = match *law.family() {
        Family::Lognormal { sigma, .. } => law.mean() * (sigma * sigma / 2.0).exp() < 1e15,
        Family::Weibull { shape, .. } | Family::Gamma { shape, .. } => (0.01..1e6).contains(&shape),
        Family::Pareto { shape, .. } => (1.001..1e6).contains(&shape),
        _ => true,
    };
    spread_fits && (1e-12..1e15).contains(&law.mean())
}

fn has_no_spread(moments: Moments) -> bool {
    moments.sd <= NO_SPREAD * moments.mean
}

fn fit(sample: &Sample, kind: Kind) -> Option<Fit> {
    if sample.count() < kind.least_count() || (kind != Kind::Exponential && has_no_spread(sample.moments())) {
        return None;
    }
    let family = likeliest(sample, kind)?;
    let log_likelihood = log_likelihood(sample, &family);
    let aic = 2.0 * (kind.free_parameters() as f64 - log_likelihood);
    if !aic.is_finite() {
        return None;
    }
    let law = Law::from(family);
    Some(Fit { name: kind.name(), ks: sample.distance(&law), law, log_likelihood, aic })
}

/// Two families have a closed form. For the others a search starts from what the moments suggest.
fn likeliest(sample: &Sample, kind: Kind) -> Option<Family> {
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
