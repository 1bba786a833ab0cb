//! Probability laws of non-negative times.
//!
//! A new law takes three files:
//!
//! 1. Here, add a variant to [`Family`]. The compiler then asks for its mean, `sample`, `cdf` and `quantile`. Where the
//!    quantile has no closed form, join the arm that inverts the `cdf`. Where there is no better sampler, join the arm
//!    that takes a random quantile.
//! 2. In `tail.rs`, give it its `survival` and its `excess`.
//! 3. In `scenario/file/laws.rs`, add a row to `SPELLINGS` to read it. The compiler asks for the arm that writes it.
//!
//! List it in `tests/model/law.rs`, which checks these functions against each other, and in docs/scenarios.md.
//!
//! The simulator and the testbed then work with it. Theory takes it to have a density with one peak, so add it to
//! `awkward_laws` in the analysis crate's `theory/same_law.rs`, which tests that. Any other law needs a method of its own
//! in `theory/sums.rs`, and one of listed values also belongs in [`Law::is_discrete`].
//!
//! To have `cofail fit` try it on a log, give it a `Kind` and a likelihood in the fit crate, and name its
//! parameters in the logs crate's `parameters.rs`.

mod piecewise;
mod standard;
mod tail;

use std::f64::consts::PI;

pub use piecewise::{Piecewise, Stretch};
use rand::{Rng, RngExt};
pub use standard::{exponential, gamma, invert, normal, normal_cdf, normal_quantile};
use statrs::consts::EULER_MASCHERONI;
use statrs::function::gamma::{gamma_lr, ln_gamma};

use crate::time::Seconds;

/// A family with its parameters, and its mean, which can be slow to work out.
#[derive(Clone, Debug, PartialEq)]
pub struct Law {
    family: Family,
    mean: Seconds,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Family {
    Fixed(Seconds),
    Exponential {
        mean: Seconds,
    },
    Lognormal {
        mu: f64,
        sigma: f64,
    },
    Pareto {
        scale: Seconds,
        shape: f64,
    },
    Weibull {
        scale: Seconds,
        shape: f64,
    },
    Gamma {
        scale: Seconds,
        shape: f64,
    },
    /// The law of maxima, given that it is positive.
    Gumbel {
        location: Seconds,
        scale: Seconds,
    },
    /// A mixture of Gaussians, given that it is positive. The weights sum to 1.
    Mixture(Vec<Gaussian>),
    /// Equally likely values, in ascending order.
    Empirical(Vec<Seconds>),
    /// Only for the time of a failure: theory cannot sum it.
    Piecewise(Piecewise),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gaussian {
    pub weight: f64,
    pub mean: Seconds,
    pub sd: Seconds,
}

impl Family {
    pub fn lognormal(mean: Seconds, sd: Seconds) -> Self {
        let log_variance = (sd / mean).powi(2).ln_1p();
        Self::Lognormal { mu: mean.ln() - log_variance / 2.0, sigma: log_variance.sqrt() }
    }

    pub fn pareto(mean: Seconds, shape: f64) -> Self {
        Self::Pareto { scale: mean * (shape - 1.0) / shape, shape }
    }

    /// Solves (sd / mean)² = 1 / (shape · (shape − 2)).
    pub fn pareto_shape(mean: Seconds, sd: Seconds) -> f64 {
        1.0 + (mean / sd).hypot(1.0)
    }

    pub fn weibull(mean: Seconds, shape: f64) -> Self {
        Self::Weibull { scale: mean / ln_gamma(1.0 + 1.0 / shape).exp(), shape }
    }

    /// Solves 1 + (sd / mean)² = Γ(1 + 2x) / Γ(1 + x)², in logarithms, for x = 1 / shape.
    pub fn weibull_shape(mean: Seconds, sd: Seconds) -> f64 {
        let target = (sd / mean).powi(2).ln_1p();
        1.0 / invert(|x| ln_gamma(1.0 + 2.0 * x) - 2.0 * ln_gamma(1.0 + x), target, 1.0)
    }

    /// `mean` and `sd` are those before the cut at zero.
    pub fn gumbel(mean: Seconds, sd: Seconds) -> Self {
        let scale = sd * 6f64.sqrt() / PI;
        Self::Gumbel { location: mean - EULER_MASCHERONI * scale, scale }
    }
}

impl From<Family> for Law {
    fn from(family: Family) -> Self {
        let mean = match family {
            Family::Fixed(mean) | Family::Exponential { mean } => mean,
            Family::Lognormal { mu, sigma } => (mu + sigma * sigma / 2.0).exp(),
            Family::Pareto { scale, shape } if shape > 1.0 => scale * shape / (shape - 1.0),
            Family::Pareto { .. } => f64::INFINITY,
            Family::Weibull { scale, shape } => scale * ln_gamma(1.0 + 1.0 / shape).exp(),
            Family::Gamma { scale, shape } => scale * shape,
            Family::Gumbel { location, scale } => gumbel_mean(location, scale),
            Family::Mixture(ref parts) => mixture_mean(parts),
            Family::Empirical(ref samples) => samples.iter().sum::<f64>() / samples.len() as f64,
            Family::Piecewise(ref steps) => steps.excess(0.0),
        };
        Self { family, mean }
    }
}

impl Law {
    pub fn family(&self) -> &Family {
        &self.family
    }

    pub fn mean(&self) -> Seconds {
        self.mean
    }

    /// Whether it takes only listed values.
    pub fn is_discrete(&self) -> bool {
        matches!(self.family, Family::Fixed(_) | Family::Empirical(_))
    }

    #[inline(always)]
    pub fn sample(&self, rng: &mut impl Rng) -> Seconds {
        match self.family {
            Family::Fixed(time) => time,
            Family::Exponential { mean } => mean * exponential(rng),
            Family::Lognormal { mu, sigma } => (mu + sigma * normal(rng)).exp(),
            Family::Pareto { scale, shape } => sample_pareto(scale, shape, rng),
            Family::Weibull { scale, shape } => scale * exponential(rng).powf(1.0 / shape),
            Family::Gamma { scale, shape } => gamma(shape, scale, rng),
            Family::Gumbel { .. } | Family::Empirical(_) | Family::Piecewise(_) => self.quantile(rng.random()),
            Family::Mixture(ref parts) => sample_mixture(parts, rng),
        }
    }

    /// Hands `wants_more` one sample after another, until it says no.
    #[inline(always)]
    pub fn sample_while(&self, rng: &mut impl Rng, mut wants_more: impl FnMut(Seconds) -> bool) {
        match self.family {
            // The usual law of service gets a loop of its own, with the choice of family and the division outside it.
            Family::Pareto { scale, shape } => while wants_more(sample_pareto(scale, shape, rng)) {},
            _ => while wants_more(self.sample(rng)) {},
        }
    }

    /// P(X ≤ time).
    pub fn cdf(&self, time: Seconds) -> f64 {
        match self.family {
            Family::Fixed(at) if at <= time => 1.0,
            Family::Fixed(_) => 0.0,
            Family::Empirical(ref samples) => samples.partition_point(|&x| x <= time) as f64 / samples.len() as f64,
            _ if time <= 0.0 => 0.0,
            _ if time == f64::INFINITY => 1.0,
            Family::Exponential { mean } => -(-time / mean).exp_m1(),
            Family::Lognormal { mu, sigma } => normal_cdf((time.ln() - mu) / sigma),
            Family::Pareto { scale, shape } => (1.0 - (scale / time).powf(shape)).max(0.0),
            Family::Weibull { scale, shape } => -(-(time / scale).powf(shape)).exp_m1(),
            Family::Gamma { scale, shape } => gamma_lr(shape, (time / scale).clamp(f64::MIN_POSITIVE, f64::MAX)),
            Family::Gumbel { location, scale } => {
                given_positive(gumbel_cdf(time, location, scale), gumbel_cdf(0.0, location, scale))
            }
            Family::Mixture(ref parts) => given_positive(mixture_cdf(time, parts), mixture_cdf(0.0, parts)),
            Family::Piecewise(ref steps) => -(-steps.hazard(time)).exp_m1(),
        }
    }

    /// The smallest time whose `cdf` exceeds `p`, for `p` in [0, 1).
    pub fn quantile(&self, p: f64) -> Seconds {
        let p = p.clamp(0.0, 1.0 - f64::EPSILON);
        match self.family {
            Family::Fixed(time) => time,
            Family::Exponential { mean } => mean * exponential_quantile(p),
            Family::Lognormal { mu, sigma } => (mu + sigma * normal_quantile(p)).exp(),
            Family::Pareto { scale, shape } => scale * (exponential_quantile(p) / shape).exp(),
            Family::Weibull { scale, shape } => scale * exponential_quantile(p).powf(1.0 / shape),
            Family::Gumbel { location, scale } => {
                let negative = gumbel_cdf(0.0, location, scale);
                let uncut_p = negative + p * (1.0 - negative);
                (location - scale * (-uncut_p.ln()).ln()).max(0.0)
            }
            Family::Gamma { .. } | Family::Mixture(_) => invert(|time| self.cdf(time), p, self.mean),
            Family::Empirical(ref samples) => samples[((p * samples.len() as f64) as usize).min(samples.len() - 1)],
            Family::Piecewise(ref steps) => steps.time_at(exponential_quantile(p)),
        }
    }
}

/// For a mean of 1.
fn exponential_quantile(p: f64) -> f64 {
    -(-p).ln_1p()
}

/// P(X ≤ t | X > 0), from P(X ≤ t) and P(X ≤ 0).
fn given_positive(up_to_time: f64, negative: f64) -> f64 {
    ((up_to_time - negative) / (1.0 - negative)).clamp(0.0, 1.0)
}

#[inline(always)]
fn sample_pareto(scale: Seconds, shape: f64, rng: &mut impl Rng) -> Seconds {
    scale * (exponential(rng) * shape.recip()).exp()
}

/// Before the cut at zero.
fn gumbel_cdf(x: f64, location: f64, scale: f64) -> f64 {
    (-((location - x) / scale).exp()).exp()
}

/// E[X | X > 0] = (E[X] + the area under the distribution function left of zero) / P(X > 0).
fn gumbel_mean(location: Seconds, scale: Seconds) -> Seconds {
    // The midpoint rule over 6 scales. The area ends within 4.
    let step = scale / 1000.0;
    let heights: f64 = (0..6000).map(|i| gumbel_cdf(-(f64::from(i) + 0.5) * step, location, scale)).sum();
    let uncut_mean = location + EULER_MASCHERONI * scale;
    (uncut_mean + heights * step) / (1.0 - gumbel_cdf(0.0, location, scale))
}

/// Before the cut at zero.
fn mixture_cdf(x: f64, parts: &[Gaussian]) -> f64 {
    parts.iter().map(|part| part.weight * normal_cdf((x - part.mean) / part.sd)).sum()
}

fn mixture_mean(parts: &[Gaussian]) -> Seconds {
    let above_zero: f64 = parts.iter().map(|part| part.weight * mean_of_positive_part(part)).sum();
    above_zero / (1.0 - mixture_cdf(0.0, parts))
}

/// E[max(X, 0)] = μ Φ(μ / σ) + σ φ(μ / σ).
fn mean_of_positive_part(&Gaussian { mean, sd, .. }: &Gaussian) -> Seconds {
    let z = mean / sd;
    mean * normal_cdf(z) + sd * (-z * z / 2.0).exp() / (2.0 * PI).sqrt()
}

/// No mean is negative, so at least every second try is kept.
fn sample_mixture(parts: &[Gaussian], rng: &mut impl Rng) -> Seconds {
    loop {
        let part = component_at(parts, rng.random());
        let time = part.mean + part.sd * normal(rng);
        if time > 0.0 {
            return time;
        }
    }
}

/// The component that is chosen when a uniform draw gives `u`.
#[inline]
fn component_at(parts: &[Gaussian], mut u: f64) -> &Gaussian {
    for part in parts {
        u -= part.weight;
        if u < 0.0 {
            return part;
        }
    }
    // Float noise has left the sum of the weights just below `u`.
    &parts[0]
}
