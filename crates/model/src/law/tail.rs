//! The upper tail of a law, with full relative precision where `1 − cdf` has none left.

use statrs::consts::EULER_MASCHERONI;
use statrs::function::gamma::gamma_ur;

use super::standard::normal_cdf;
use super::{Family, Gaussian, Law, gumbel_cdf, mean_of_positive_part, mixture_cdf};
use crate::time::Seconds;

impl Law {
    /// P(X > time).
    pub fn survival(&self, time: Seconds) -> f64 {
        match self.family {
            Family::Fixed(_) | Family::Empirical(_) => 1.0 - self.cdf(time),
            _ if time <= 0.0 => 1.0,
            Family::Exponential { mean } => (-time / mean).exp(),
            Family::Lognormal { mu, sigma } => normal_cdf((mu - time.ln()) / sigma),
            Family::Pareto { scale, shape } => (scale / time).powf(shape).min(1.0),
            Family::Weibull { scale, shape } => (-(time / scale).powf(shape)).exp(),
            Family::Gamma { scale, shape } => upper_gamma(shape, time / scale),
            Family::Gumbel { location, scale } => {
                -(-((location - time) / scale).exp()).exp_m1() / (1.0 - gumbel_cdf(0.0, location, scale))
            }
            Family::Mixture(ref parts) => {
                let above: f64 = parts.iter().map(|part| part.weight * normal_cdf((part.mean - time) / part.sd)).sum();
                above / (1.0 - mixture_cdf(0.0, parts))
            }
            Family::Piecewise(ref steps) => (-steps.hazard(time)).exp(),
        }
    }

    /// E[max(X − time, 0)], the area under `survival` from a finite `time` on.
    pub fn excess(&self, time: Seconds) -> Seconds {
        let mean = self.mean;
        let excess = match self.family {
            _ if time <= 0.0 => mean - time,
            Family::Fixed(_) => mean - time,
            Family::Exponential { .. } => mean * self.survival(time),
            Family::Lognormal { mu, sigma } => {
                mean * normal_cdf((mu - time.ln()) / sigma + sigma) - time * self.survival(time)
            }
            Family::Pareto { scale, .. } if time <= scale => mean - time,
            Family::Pareto { shape, .. } => time * self.survival(time) / (shape - 1.0),
            Family::Weibull { scale, shape } => match (time / scale).powf(shape) {
                // A steep law has not begun to fall, and the power has lost `time`.
                hazard if hazard < f64::EPSILON => mean - time,
                hazard => mean * upper_gamma(1.0 / shape, hazard),
            },
            Family::Gamma { scale, shape } => {
                mean * upper_gamma(shape + 1.0, time / scale) - time * self.survival(time)
            }
            Family::Gumbel { location, scale } => {
                scale * gumbel_excess((location - time) / scale) / (1.0 - gumbel_cdf(0.0, location, scale))
            }
            Family::Mixture(ref parts) => {
                let shifted = parts.iter().map(|&part| Gaussian { mean: part.mean - time, ..part });
                let above: f64 = shifted.map(|part| part.weight * mean_of_positive_part(&part)).sum();
                above / (1.0 - mixture_cdf(0.0, parts))
            }
            Family::Empirical(ref samples) => {
                let above = &samples[samples.partition_point(|&sample| sample <= time)..];
                above.iter().map(|sample| sample - time).sum::<f64>() / samples.len() as f64
            }
            Family::Piecewise(ref steps) => steps.excess(time),
        };
        excess.max(0.0)
    }
}

/// The regularised upper incomplete gamma function, at any `x` from 0 to infinity.
fn upper_gamma(shape: f64, x: f64) -> f64 {
    gamma_ur(shape, x.clamp(f64::MIN_POSITIVE, f64::MAX))
}

/// The excess of the standard law of maxima over `−depth`. It is the entire exponential integral Ein(e^depth).
fn gumbel_excess(depth: f64) -> f64 {
    // From here on, what the series adds is below what it loses to cancellation.
    if depth > 3.0 {
        return depth + EULER_MASCHERONI;
    }
    let z = depth.exp();
    let mut power = -1.0;
    let terms = (1..100).map(f64::from).map(|k| {
        power *= -z / k;
        power / k
    });
    terms.sum()
}
