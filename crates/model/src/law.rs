//! Probability laws of non-negative times.

use std::f64::consts::{PI, SQRT_2};

use rand::{Rng, RngExt};
use rand_distr::{Distribution, Exp1, StandardNormal};
use statrs::consts::EULER_MASCHERONI;
use statrs::function::erf::{erfc, erfc_inv};
use statrs::function::gamma::{gamma_lr, ln_gamma};

use crate::Seconds;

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
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gaussian {
    pub weight: f64,
    pub mean: Seconds,
    pub sd: Seconds,
}

impl Family {
    pub fn lognormal(mean: Seconds, sd: Seconds) -> Self {
        let variance = (sd / mean).powi(2).ln_1p();
        Self::Lognormal { mu: mean.ln() - variance / 2.0, sigma: variance.sqrt() }
    }

    pub fn pareto(mean: Seconds, shape: f64) -> Self {
        Self::Pareto { scale: mean * (shape - 1.0) / shape, shape }
    }

    pub fn pareto_shape(mean: Seconds, sd: Seconds) -> f64 {
        1.0 + (mean / sd).hypot(1.0)
    }

    pub fn weibull(mean: Seconds, shape: f64) -> Self {
        Self::Weibull { scale: mean / ln_gamma(1.0 + 1.0 / shape).exp(), shape }
    }

    pub fn weibull_shape(mean: Seconds, sd: Seconds) -> f64 {
        let spread = |inverse: f64| ln_gamma(1.0 + 2.0 * inverse) - 2.0 * ln_gamma(1.0 + inverse);
        1.0 / invert(spread, (sd / mean).powi(2).ln_1p(), 1.0)
    }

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
            Family::Gumbel { location, scale } => {
                // The cut removes the area under the distribution function left of zero, which ends within 4 scales.
                let step = scale / 1000.0;
                let cut: f64 = (0..6000).map(|i| gumbel_cdf(-(f64::from(i) + 0.5) * step, location, scale)).sum();
                (location + EULER_MASCHERONI * scale + cut * step) / (1.0 - gumbel_cdf(0.0, location, scale))
            }
            Family::Mixture(ref parts) => {
                let positive_part = |part: &Gaussian| {
                    let z = part.mean / part.sd;
                    part.weight * (part.mean * normal_cdf(z) + part.sd * (-z * z / 2.0).exp() / (2.0 * PI).sqrt())
                };
                parts.iter().map(positive_part).sum::<f64>() / (1.0 - mixture_cdf(0.0, parts))
            }
            Family::Empirical(ref samples) => samples.iter().sum::<f64>() / samples.len() as f64,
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
            Family::Pareto { scale, shape } => pareto(scale, shape, rng),
            Family::Weibull { scale, shape } => scale * exponential(rng).powf(1.0 / shape),
            Family::Gamma { scale, shape } => gamma(shape, scale, rng),
            Family::Gumbel { .. } | Family::Empirical(_) => self.quantile(rng.random()),
            Family::Mixture(ref parts) => sample_mixture(parts, rng),
        }
    }

    /// Hands `wants_more` one sample after another, until it says no.
    #[inline(always)]
    pub(crate) fn sample_while(&self, rng: &mut impl Rng, mut wants_more: impl FnMut(Seconds) -> bool) {
        match self.family {
            // The usual law of service gets a loop of its own, with the choice of family and the division outside it.
            Family::Pareto { scale, shape } => while wants_more(pareto(scale, shape, rng)) {},
            _ => while wants_more(self.sample(rng)) {},
        }
    }

    /// P(X ≤ time).
    pub fn cdf(&self, time: Seconds) -> f64 {
        let given_positive = |upto: f64, negative: f64| ((upto - negative) / (1.0 - negative)).clamp(0.0, 1.0);
        match self.family {
            Family::Fixed(at) => f64::from(at <= time),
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
        }
    }

    /// The smallest time whose `cdf` exceeds `p`, for `p` in [0, 1).
    pub fn quantile(&self, p: f64) -> Seconds {
        let p = p.clamp(0.0, 1.0 - f64::EPSILON);
        let hazard = || -(-p).ln_1p();
        match self.family {
            Family::Fixed(time) => time,
            Family::Exponential { mean } => mean * hazard(),
            Family::Lognormal { mu, sigma } => (mu + sigma * normal_quantile(p)).exp(),
            Family::Pareto { scale, shape } => scale * (hazard() / shape).exp(),
            Family::Weibull { scale, shape } => scale * hazard().powf(1.0 / shape),
            Family::Gumbel { location, scale } => {
                let negative = gumbel_cdf(0.0, location, scale);
                (location - scale * (-(negative + p * (1.0 - negative)).ln()).ln()).max(0.0)
            }
            Family::Gamma { .. } | Family::Mixture(_) => invert(|time| self.cdf(time), p, self.mean),
            Family::Empirical(ref samples) => samples[((p * samples.len() as f64) as usize).min(samples.len() - 1)],
        }
    }
}

pub fn normal_cdf(z: f64) -> f64 {
    erfc(-z / SQRT_2) / 2.0
}

pub fn normal_quantile(p: f64) -> f64 {
    -SQRT_2 * erfc_inv(2.0 * p)
}

pub fn exponential(rng: &mut impl Rng) -> f64 {
    Exp1.sample(rng)
}

#[inline(always)]
fn pareto(scale: Seconds, shape: f64, rng: &mut impl Rng) -> Seconds {
    scale * (exponential(rng) * shape.recip()).exp()
}

pub fn normal(rng: &mut impl Rng) -> f64 {
    StandardNormal.sample(rng)
}

pub fn gamma(shape: f64, scale: f64, rng: &mut impl Rng) -> f64 {
    rand_distr::Gamma::new(shape, scale).map_or(shape * scale, |law| law.sample(rng))
}

/// Solves `rising(x) = target` for x ≥ 0, by bisection from a first `guess`.
pub fn invert(rising: impl Fn(f64) -> f64, target: f64, guess: f64) -> f64 {
    let (mut low, mut high) = (0.0, guess);
    while rising(high) < target && high < 1e300 {
        (low, high) = (high, 2.0 * high);
    }
    for _ in 0..200 {
        let middle = (low + high) / 2.0;
        *(if rising(middle) < target { &mut low } else { &mut high }) = middle;
        if high - low <= 1e-12 * high {
            break;
        }
    }
    high
}

fn gumbel_cdf(x: f64, location: f64, scale: f64) -> f64 {
    (-((location - x) / scale).exp()).exp()
}

fn mixture_cdf(x: f64, parts: &[Gaussian]) -> f64 {
    parts.iter().map(|part| part.weight * normal_cdf((x - part.mean) / part.sd)).sum()
}

/// No mean is negative, so at least every second try is kept.
fn sample_mixture(parts: &[Gaussian], rng: &mut impl Rng) -> Seconds {
    loop {
        let mut left: f64 = rng.random();
        let chosen = parts.iter().find(|part| {
            left -= part.weight;
            left < 0.0
        });
        let part = chosen.unwrap_or(&parts[0]);
        let time = part.mean + part.sd * normal(rng);
        if time > 0.0 {
            return time;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::draws::Draws;

    const SAMPLES: usize = 200_000;

    fn samples(law: &Law) -> Vec<f64> {
        let mut rng = Draws::new(7, 0).service(0);
        (0..SAMPLES).map(|_| law.sample(&mut rng)).collect()
    }

    fn mean_and_sd(values: &[f64]) -> (f64, f64) {
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        (mean, (values.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / values.len() as f64).sqrt())
    }

    #[test]
    fn samples_follow_the_mean_the_cdf_and_the_quantiles() {
        let parts = vec![Gaussian { weight: 0.3, mean: 1.0, sd: 2.0 }, Gaussian { weight: 0.7, mean: 9.0, sd: 1.0 }];
        let families = [
            Family::Exponential { mean: 3.0 },
            Family::lognormal(3.0, 2.0),
            Family::pareto(3.0, 4.0),
            Family::weibull(3.0, 0.7),
            Family::Gamma { scale: 6.0, shape: 0.5 },
            Family::gumbel(3.0, 4.0),
            Family::Mixture(parts),
        ];
        for law in families.map(Law::from) {
            let values = samples(&law);
            let (mean, sd) = mean_and_sd(&values);
            assert!((mean - law.mean()).abs() < 5.0 * sd / (SAMPLES as f64).sqrt(), "{law:?}: {mean}");
            for p in [0.01, 0.3, 0.5, 0.9, 0.999] {
                let time = law.quantile(p);
                let share = values.iter().filter(|&&x| x <= time).count() as f64 / SAMPLES as f64;
                assert!((law.cdf(time) - p).abs() < 1e-8, "{law:?} at {p}");
                assert!((share - p).abs() < 5.0 * (p * (1.0 - p) / SAMPLES as f64).sqrt(), "{law:?} at {p}");
            }
        }
    }

    #[test]
    fn a_law_given_by_its_sd_has_that_sd() {
        let families = [
            Family::lognormal(10.0, 2.0),
            Family::pareto(10.0, Family::pareto_shape(10.0, 2.0)),
            Family::weibull(10.0, Family::weibull_shape(10.0, 2.0)),
            Family::gumbel(10.0, 2.0),
        ];
        for law in families.map(Law::from) {
            let (_, sd) = mean_and_sd(&samples(&law));
            assert!((law.mean() - 10.0).abs() < 1e-9 && (sd - 2.0).abs() < 0.1, "{law:?}: {sd}");
        }
    }

    #[test]
    fn an_empirical_law_steps_at_its_samples() {
        let law = Law::from(Family::Empirical(vec![1.0, 2.0, 2.0, 7.0]));
        assert_eq!([0.9, 1.0, 2.0, 7.0].map(|time| law.cdf(time)), [0.0, 0.25, 0.75, 1.0]);
        assert_eq!([0.0, 0.25, 0.74, 0.99].map(|p| law.quantile(p)), [1.0, 2.0, 2.0, 7.0]);
        assert_eq!(law.mean(), 3.0);
    }
}
