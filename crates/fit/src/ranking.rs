//! Fits each kind of law to a sample, and ranks the fits by Akaike's information criterion (AIC).

use cofail_model::law::{Family, Law};
use rayon::prelude::*;

use crate::estimate::{likeliest, likeliest_with_mean};
use crate::flaw::{self, Flaw};
use crate::kind::Kind;
use crate::likelihood::log_likelihood;
use crate::sample::Sample;

/// Each further parameter must gain this much in corrected AIC. Five families compete with the exponential law, and
/// with this, all of them together win on under a tenth of its samples.
const MARGIN: f64 = 3.0;

/// What a law must get right first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Priority {
    /// For a time that is drawn once, such as the wait for a failure.
    Shape,
    /// For times that add up, such as those of service. A law whose mean is not the sample's is flawed.
    Mean,
}

#[derive(Clone, Debug)]
pub struct Fit {
    pub name: String,
    pub law: Law,
    /// Infinite for a fixed time.
    pub log_likelihood: f64,
    pub aic: f64,
    /// The Kolmogorov-Smirnov distance.
    pub ks: f64,
    /// Why it is never the best, whatever its AIC.
    pub flaw: Option<Flaw>,
    /// Whether its mean was set to the sample's, and only its shape was fitted.
    pub is_mean_held: bool,
    /// What the fits are ranked by: the lower, the better.
    score: f64,
}

/// Fits each of `kinds` that the sample is large enough for, and a fixed time if it has no spread. The best comes
/// first, and the flawed ones last.
pub fn rank(sample: &Sample, kinds: &[Kind], priority: Priority) -> Vec<Fit> {
    let mut fits: Vec<Fit> = kinds.par_iter().flat_map_iter(|&kind| fits_of(sample, kind, priority)).collect();
    fits.extend(fixed(sample));
    fits.sort_by(|a, b| a.flaw.is_some().cmp(&b.flaw.is_some()).then(a.score.total_cmp(&b.score)));
    fits
}

/// The best of `kinds` that has no flaw, or a fixed time if the sample has no spread. None for an empty sample.
pub fn best(sample: &Sample, kinds: &[Kind]) -> Option<Law> {
    first_sound(rank(sample, kinds, Priority::Shape))
}

/// The best of all the laws that keep the sample's mean.
pub fn best_service(sample: &Sample) -> Option<Law> {
    first_sound(rank(sample, &Kind::all(), Priority::Mean))
}

fn first_sound(fits: Vec<Fit>) -> Option<Law> {
    fits.into_iter().find(|fit| fit.flaw.is_none()).map(|fit| fit.law)
}

/// The likeliest law of `kind`. If that misses the mean, also the likeliest that has it.
fn fits_of(sample: &Sample, kind: Kind, priority: Priority) -> Vec<Fit> {
    let family = if kind.suits(sample) { likeliest(sample, kind) } else { None };
    let Some(mut free) = family.and_then(|family| assess(sample, kind, family)) else { return Vec::new() };
    if priority == Priority::Shape || !flaw::misses_the_mean(sample, &free.law) {
        return vec![free];
    }
    free.flaw.get_or_insert(Flaw::WrongMean);
    let held = with_mean_held(sample, kind, &free);
    [free].into_iter().chain(held).collect()
}

fn with_mean_held(sample: &Sample, kind: Kind, free: &Fit) -> Option<Fit> {
    let family = likeliest_with_mean(sample, free.law.family(), sample.moments().mean)?;
    Some(Fit { name: format!("{}-same-mean", free.name), is_mean_held: true, ..assess(sample, kind, family)? })
}

fn assess(sample: &Sample, kind: Kind, family: Family) -> Option<Fit> {
    let log_likelihood = log_likelihood(sample, &family);
    let parameters = kind.free_parameters() as f64;
    let aic = 2.0 * (parameters - log_likelihood);
    if !aic.is_finite() {
        return None;
    }
    let law = Law::from(family);
    Some(Fit {
        name: kind.name(),
        ks: sample.distance(&law),
        flaw: flaw::find(sample, &law),
        is_mean_held: false,
        score: aic + small_sample_correction(parameters, sample.count()) + MARGIN * parameters,
        law,
        log_likelihood,
        aic,
    })
}

/// Hurvich and Tsai's, which makes AIC into AICc.
fn small_sample_correction(parameters: f64, count: f64) -> f64 {
    2.0 * parameters * (parameters + 1.0) / (count - parameters - 1.0).max(1.0)
}

fn fixed(sample: &Sample) -> Option<Fit> {
    let is_one_time = sample.count() > 1.0 && sample.is_complete() && sample.has_no_spread();
    is_one_time.then(|| Fit {
        name: "fixed".to_owned(),
        law: Family::Fixed(sample.moments().mean).into(),
        log_likelihood: f64::INFINITY,
        aic: f64::NEG_INFINITY,
        ks: 0.0,
        flaw: None,
        is_mean_held: false,
        score: f64::NEG_INFINITY,
    })
}
