//! Laws fitted by maximum likelihood, and ranked.

mod mixture;
mod sample;
#[cfg(test)]
mod tests;

use std::f64::consts::TAU;

use argmin::core::{CostFunction, Executor, State};
use argmin::solver::neldermead::NelderMead;
use cofail_model::Seconds;
use cofail_model::law::{Family, Gaussian, Law, normal_cdf};
use rayon::prelude::*;
pub use sample::Sample;
use statrs::function::gamma::ln_gamma;

/// Below this relative spread, the durations are one fixed time.
const NO_SPREAD: f64 = 1e-4;
/// Fewer exact durations than this get the exponential law only.
const ENOUGH_FOR_A_SHAPE: f64 = 8.0;
const ENOUGH_FOR_A_COMPONENT: f64 = 30.0;

#[derive(Clone, Debug)]
pub struct Fit {
    pub name: String,
    pub law: Law,
    pub log_likelihood: f64,
    pub aic: f64,
    /// The Kolmogorov-Smirnov distance.
    pub ks: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Exponential,
    Weibull,
    Lognormal,
    Gamma,
    Pareto,
    Gumbel,
    Mixture(usize),
}

impl Kind {
    pub const SIMPLE: [Self; 6] =
        [Self::Exponential, Self::Weibull, Self::Lognormal, Self::Gamma, Self::Pareto, Self::Gumbel];

    pub fn all() -> Vec<Self> {
        Self::SIMPLE.into_iter().chain((2..=4).map(Self::Mixture)).collect()
    }

    /// Its name, its free parameters, and the exact durations that it takes to fit them.
    fn facts(self) -> (String, usize, f64) {
        match self {
            Self::Exponential => ("exponential".to_owned(), 1, 1.0),
            Self::Mixture(parts) => (format!("mixture-{parts}"), 3 * parts - 1, ENOUGH_FOR_A_COMPONENT * parts as f64),
            _ => (format!("{self:?}").to_lowercase(), 2, ENOUGH_FOR_A_SHAPE),
        }
    }
}

/// Fits each of `kinds` that the sample is large enough for. The best AIC comes first.
pub fn rank(sample: &Sample, kinds: &[Kind]) -> Vec<Fit> {
    let mut fits: Vec<Fit> = kinds.par_iter().filter_map(|&kind| fit(sample, kind)).collect();
    fits.sort_by(|a, b| a.aic.total_cmp(&b.aic));
    fits
}

/// The best of `kinds` that a scenario can use, or a fixed time if the sample has no spread. None for an empty sample.
pub fn best(sample: &Sample, kinds: &[Kind]) -> Option<Law> {
    let (mean, sd) = sample.moments(|x| x);
    if sd <= NO_SPREAD * mean && sample.censored.is_empty() && sample.count() > 1.0 {
        return Some(Family::Fixed(mean).into());
    }
    rank(sample, kinds).into_iter().map(|fit| fit.law).find(is_usable)
}

/// Whether the scenario format takes the law. A fit can have an infinite or absurd mean.
pub fn is_usable(law: &Law) -> bool {
    let spread_fits = match *law.family() {
        Family::Lognormal { sigma, .. } => law.mean() * (sigma * sigma / 2.0).exp() < 1e15,
        Family::Weibull { shape, .. } | Family::Gamma { shape, .. } => (0.01..1e6).contains(&shape),
        Family::Pareto { shape, .. } => (1.001..1e6).contains(&shape),
        _ => true,
    };
    spread_fits && (1e-12..1e15).contains(&law.mean())
}

pub fn fit(sample: &Sample, kind: Kind) -> Option<Fit> {
    let (name, parameters, enough) = kind.facts();
    let ((mean, sd), (log_mean, log_sd)) = (sample.moments(|x| x), sample.moments(f64::ln));
    if sample.count() < enough || (kind != Kind::Exponential && sd <= NO_SPREAD * mean) {
        return None;
    }
    let everything = || sample.exact.iter().chain(&sample.censored);
    let family = match kind {
        Kind::Exponential => {
            Family::Exponential { mean: everything().map(|(x, weight)| x * weight).sum::<f64>() / sample.count() }
        }
        Kind::Pareto => {
            let scale = sample.steps[0].0;
            let spread: f64 = everything().map(|(x, weight)| weight * (x / scale).ln().max(0.0)).sum();
            Family::Pareto { scale, shape: sample.count() / spread }
        }
        Kind::Weibull => {
            search(sample, [log_mean.exp(), 1.28 / log_sd], |scale, shape| Family::Weibull { scale, shape })?
        }
        Kind::Lognormal => {
            search(sample, [log_mean.exp(), log_sd], |median, sigma| Family::Lognormal { mu: median.ln(), sigma })?
        }
        Kind::Gamma => {
            search(sample, [mean, (mean / sd).powi(2)], |mean, shape| Family::Gamma { scale: mean / shape, shape })?
        }
        Kind::Gumbel => search(sample, [mean, sd], Family::gumbel)?,
        Kind::Mixture(parts) => mixture::fit(sample, parts)?,
    };
    let log_likelihood = log_likelihood(sample, &family);
    let law = Law::from(family);
    let aic = 2.0 * (parameters as f64 - log_likelihood);
    aic.is_finite().then(|| Fit { name, ks: sample.distance(&law), law, log_likelihood, aic })
}

/// Maximises the likelihood over two positive parameters, in their logarithms.
fn search(sample: &Sample, start: [f64; 2], family: fn(f64, f64) -> Family) -> Option<Family> {
    struct Cost<'a>(&'a Sample, fn(f64, f64) -> Family);

    impl CostFunction for Cost<'_> {
        type Param = Vec<f64>;
        type Output = f64;

        fn cost(&self, logs: &Vec<f64>) -> anyhow::Result<f64> {
            let sane = logs.iter().all(|log| log.abs() < 60.0);
            let cost = sane.then(|| -log_likelihood(self.0, &self.1(logs[0].exp(), logs[1].exp())) / self.0.count());
            Ok(cost.filter(|cost| cost.is_finite()).unwrap_or(1e100))
        }
    }

    let [a, b] = start.map(f64::ln);
    let solver = NelderMead::new(vec![vec![a, b], vec![a + 0.3, b], vec![a, b - 0.3]]).with_sd_tolerance(1e-13).ok()?;
    let outcome = Executor::new(Cost(sample, family), solver).configure(|state| state.max_iters(400)).run().ok()?;
    let logs = outcome.state().get_best_param()?;
    Some(family(logs[0].exp(), logs[1].exp()))
}

fn normal_density(z: f64) -> f64 {
    (-z * z / 2.0).exp() / TAU.sqrt()
}

fn log_likelihood(sample: &Sample, family: &Family) -> f64 {
    let sum = |density: &dyn Fn(Seconds) -> f64, survival: &dyn Fn(Seconds) -> f64| {
        let exact: f64 = sample.exact.iter().map(|&(x, weight)| weight * density(x)).sum();
        exact + sample.censored.iter().map(|&(x, weight)| weight * survival(x)).sum::<f64>()
    };
    let ln = |p: f64| p.max(1e-300).ln();
    match *family {
        Family::Exponential { mean } => sum(&|x| -mean.ln() - x / mean, &|x| -x / mean),
        Family::Weibull { scale, shape } => {
            let density = |x: f64| {
                let log = shape * (x / scale).ln();
                (shape / x).ln() + log - log.exp()
            };
            sum(&density, &|x| -(x / scale).powf(shape))
        }
        Family::Lognormal { mu, sigma } => {
            let z = |x: f64| (x.ln() - mu) / sigma;
            sum(&|x| -z(x).powi(2) / 2.0 - (x * sigma * TAU.sqrt()).ln(), &|x| ln(normal_cdf(-z(x))))
        }
        Family::Gamma { scale, shape } => {
            let (constant, law) = (ln_gamma(shape) + shape * scale.ln(), Law::from(family.clone()));
            sum(&|x| (shape - 1.0) * x.ln() - x / scale - constant, &|x| ln(1.0 - law.cdf(x)))
        }
        Family::Pareto { scale, shape } => {
            let survival = |x: f64| shape * (scale / x).ln().min(0.0);
            sum(&|x| (shape / x).ln() + survival(x), &survival)
        }
        Family::Gumbel { location, scale } => {
            let above = |x: f64| ln(-(-((location - x) / scale).exp()).exp_m1());
            let (positive, z) = (above(0.0) + scale.ln(), |x: f64| (location - x) / scale);
            sum(&|x| z(x) - z(x).exp() - positive, &|x| above(x) - above(0.0))
        }
        Family::Mixture(ref parts) => {
            let mixed = |f: &dyn Fn(&Gaussian) -> f64| ln(parts.iter().map(|part| part.weight * f(part)).sum());
            let above = |x: f64| mixed(&|part| normal_cdf((part.mean - x) / part.sd));
            let positive = above(0.0);
            sum(&|x| mixed(&|part| normal_density((x - part.mean) / part.sd) / part.sd) - positive, &|x| {
                above(x) - positive
            })
        }
        Family::Fixed(_) | Family::Empirical(_) => f64::NAN,
    }
}
