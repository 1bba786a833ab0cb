//! The log-likelihood of a sample: the log density at each exact duration, and the log survival at each censored one.

use std::f64::consts::TAU;

use cofail_model::Seconds;
use cofail_model::law::{Family, Gaussian, Law, normal_cdf};
use statrs::function::gamma::ln_gamma;

use crate::sample::Sample;

/// Keeps the logarithm of a chance finite.
const LEAST_CHANCE: f64 = 1e-300;

pub fn log_likelihood(sample: &Sample, family: &Family) -> f64 {
    match *family {
        Family::Exponential { mean } => total(sample, |x| -mean.ln() - x / mean, |x| -x / mean),
        Family::Weibull { scale, shape } => {
            total(sample, |x| weibull_log_density(x, scale, shape), |x| -(x / scale).powf(shape))
        }
        Family::Lognormal { mu, sigma } => {
            let z = |x: Seconds| (x.ln() - mu) / sigma;
            total(sample, |x| -z(x).powi(2) / 2.0 - (x * sigma * TAU.sqrt()).ln(), |x| ln(normal_cdf(-z(x))))
        }
        Family::Gamma { scale, shape } => {
            let constant = ln_gamma(shape) + shape * scale.ln();
            let law = Law::from(family.clone());
            total(sample, |x| (shape - 1.0) * x.ln() - x / scale - constant, |x| ln(1.0 - law.cdf(x)))
        }
        Family::Pareto { scale, shape } => {
            let log_survival = |x: Seconds| shape * (scale / x).ln().min(0.0);
            total(sample, |x| (shape / x).ln() + log_survival(x), log_survival)
        }
        Family::Gumbel { location, scale } => gumbel(sample, location, scale),
        Family::Mixture(ref parts) => mixture(sample, parts),
        _ => unreachable!("a family that is fitted needs a likelihood here"),
    }
}

pub fn normal_density(z: f64) -> f64 {
    (-z * z / 2.0).exp() / TAU.sqrt()
}

fn total(sample: &Sample, log_density: impl Fn(Seconds) -> f64, log_survival: impl Fn(Seconds) -> f64) -> f64 {
    let exact: f64 = sample.exact.iter().map(|seen| seen.weight * log_density(seen.time)).sum();
    let censored: f64 = sample.censored.iter().map(|seen| seen.weight * log_survival(seen.time)).sum();
    exact + censored
}

fn ln(chance: f64) -> f64 {
    chance.max(LEAST_CHANCE).ln()
}

fn weibull_log_density(x: Seconds, scale: Seconds, shape: f64) -> f64 {
    let log_hazard = shape * (x / scale).ln();
    (shape / x).ln() + log_hazard - log_hazard.exp()
}

/// The law is cut at zero, so every chance is divided by that of a positive draw.
fn gumbel(sample: &Sample, location: Seconds, scale: Seconds) -> f64 {
    let z = |x: Seconds| (location - x) / scale;
    let log_positive = gumbel_log_survival(z(0.0));
    let constant = log_positive + scale.ln();
    total(sample, |x| z(x) - z(x).exp() - constant, |x| gumbel_log_survival(z(x)) - log_positive)
}

/// ln(1 − F(x)) before the cut, where F(x) = exp(−exp(z)) and z = (location − x) / scale.
fn gumbel_log_survival(z: f64) -> f64 {
    let log_cdf = -z.exp();
    ln(-log_cdf.exp_m1())
}

/// This law is cut at zero too.
fn mixture(sample: &Sample, parts: &[Gaussian]) -> f64 {
    let log_positive = ln(mixture_above(parts, 0.0));
    total(sample, |x| ln(mixture_density(parts, x)) - log_positive, |x| ln(mixture_above(parts, x)) - log_positive)
}

pub fn mixture_density(parts: &[Gaussian], x: Seconds) -> f64 {
    parts.iter().map(|part| part.weight * (normal_density((x - part.mean) / part.sd) / part.sd)).sum()
}

pub fn mixture_above(parts: &[Gaussian], x: Seconds) -> f64 {
    parts.iter().map(|part| part.weight * normal_cdf((part.mean - x) / part.sd)).sum()
}
