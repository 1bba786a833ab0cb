//! The law of the waits of processes that start afresh after each event, and were first seen at an arbitrary moment.
//!
//! The first wait then has the density S(t) / mean, and a process shows nothing for a time t with the chance
//! excess(t) / mean. With the mean held, both tell of the shape, even where no process has two events.

use cofail_model::Seconds;
use cofail_model::law::{Family, Law};

use crate::estimate::lognormal;
use crate::kind::ENOUGH_FOR_A_SHAPE;
use crate::likelihood::log_likelihood;
use crate::sample::Sample;

/// A shape must add this much to the log-likelihood. An exponential sample gains that once in 200 times.
const LEAST_GAIN: f64 = 4.0;
/// Weibull's is the usual law of failures, so another must beat it by this much.
const LEAST_LEAD: f64 = 1.0;
const SEARCH_STEPS: usize = 22;
/// The shapes that are tried. Beyond them, a law is all but fixed, or has its mean in a tail that no log shows.
const WEIBULL_SHAPES: [f64; 2] = [0.25, 50.0];
const GAMMA_SHAPES: [f64; 2] = [0.1, 400.0];
const LOGNORMAL_SIGMAS: [f64; 2] = [0.02, 2.5];

#[derive(Default)]
pub struct Waits {
    /// From one event to the next.
    pub whole: Vec<Seconds>,
    /// Up to a first event, or from a last one on.
    pub cut: Vec<Seconds>,
    /// For how long each process without an event was seen.
    pub silent: Vec<Seconds>,
}

struct Candidate {
    family: Family,
    log_likelihood: f64,
}

impl Waits {
    /// The likeliest law with this `mean`. It is exponential unless the waits clearly are not.
    pub fn law(mut self, mean: Seconds) -> Law {
        let exponential = Family::Exponential { mean };
        let whole = Sample::exact(self.whole.clone());
        if whole.count() < ENOUGH_FOR_A_SHAPE {
            return exponential.into();
        } else if whole.has_no_spread() {
            return Family::Fixed(whole.moments().mean).into();
        }

        let sample = Sample::new(self.whole, self.cut);
        self.silent.sort_by(f64::total_cmp);
        let silences: Vec<&[Seconds]> = self.silent.chunk_by(|a, b| a == b).collect();
        let judge = |family: Family| {
            let law = Law::from(family.clone());
            let of_silences = silences.iter().map(|alike| alike.len() as f64 * law.excess(alike[0]).max(1e-300).ln());
            Candidate { log_likelihood: log_likelihood(&sample, &family) + of_silences.sum::<f64>(), family }
        };

        let mut best = likeliest(WEIBULL_SHAPES, |shape| judge(Family::weibull(mean, shape)));
        let gamma = likeliest(GAMMA_SHAPES, |shape| judge(Family::Gamma { scale: mean / shape, shape }));
        for other in [gamma, likeliest(LOGNORMAL_SIGMAS, |sigma| judge(lognormal(mean, sigma)))] {
            if other.log_likelihood > best.log_likelihood + LEAST_LEAD {
                best = other;
            }
        }
        let has_shape = best.log_likelihood > judge(exponential.clone()).log_likelihood + LEAST_GAIN;
        Law::from(if has_shape { best.family } else { exponential })
    }
}

/// A golden-section search on the logarithm of the shape.
fn likeliest(shapes: [f64; 2], judge: impl Fn(f64) -> Candidate) -> Candidate {
    let section = (5f64.sqrt() - 1.0) / 2.0;
    // The best so far lies at the golden section from `far` to `near`.
    let [mut far, mut near] = shapes.map(f64::ln);
    let mut at = far + section * (near - far);
    let mut best = judge(at.exp());
    for _ in 0..SEARCH_STEPS {
        let probe = near + section * (far - near);
        let candidate = judge(probe.exp());
        if candidate.log_likelihood > best.log_likelihood || !best.log_likelihood.is_finite() {
            (near, at, best) = (at, probe, candidate);
        } else {
            (far, near) = (near, probe);
        }
    }
    best
}
