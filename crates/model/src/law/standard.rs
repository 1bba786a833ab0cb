//! The standard laws and the root finder that the families are built from.

use std::f64::consts::SQRT_2;

use rand::Rng;
use rand_distr::{Distribution, Exp1, StandardNormal};
use statrs::function::erf::{erfc, erfc_inv};

/// [`invert`] looks no further, so that doubling cannot overflow.
const LARGEST_ROOT: f64 = 1e300;
const RELATIVE_PRECISION: f64 = 1e-12;
/// Ends the search for a root at zero, which has no relative precision.
const MAX_BISECTIONS: usize = 200;

pub fn normal_cdf(z: f64) -> f64 {
    erfc(-z / SQRT_2) / 2.0
}

pub fn normal_quantile(p: f64) -> f64 {
    -SQRT_2 * erfc_inv(2.0 * p)
}

/// A sample of mean 1.
pub fn exponential(rng: &mut impl Rng) -> f64 {
    Exp1.sample(rng)
}

/// A sample of mean 0 and variance 1.
pub fn normal(rng: &mut impl Rng) -> f64 {
    StandardNormal.sample(rng)
}

pub fn gamma(shape: f64, scale: f64, rng: &mut impl Rng) -> f64 {
    rand_distr::Gamma::new(shape, scale).map_or(shape * scale, |law| law.sample(rng))
}

/// Solves `rising(x) = target` for x ≥ 0, by bisection from a first `guess`.
pub fn invert(rising: impl Fn(f64) -> f64, target: f64, guess: f64) -> f64 {
    let mut low = 0.0;
    let mut high = guess;
    while rising(high) < target && high < LARGEST_ROOT {
        low = high;
        high *= 2.0;
    }

    for _ in 0..MAX_BISECTIONS {
        let middle = (low + high) / 2.0;
        if rising(middle) < target {
            low = middle;
        } else {
            high = middle;
        }
        if high - low <= RELATIVE_PRECISION * high {
            break;
        }
    }
    high
}
