//! Gaussian mixtures cut at zero, by expectation-maximisation.
//!
//! A censored duration is a draw known only to lie above a bound, and the cut hides draws known only to lie below zero.
//! Both enter through the moments of a truncated Gaussian.

use cofail_model::Seconds;
use cofail_model::law::{Family, Gaussian, normal_cdf};

use crate::likelihood::normal_density;
use crate::sample::Sample;

const MOST_ROUNDS: usize = 150;
/// The rounds end when no component moves by this share of its deviation.
const SETTLED: f64 = 1e-5;
/// No component is narrower than this share of the sample's own scale.
const LEAST_WIDTH: f64 = 1e-3;
/// A component needs this many durations of its own.
const LEAST_MASS: f64 = 3.0;
/// Times a component's deviation, this is added to its density. A far outlier then goes to the widest component.
const DENSITY_FLOOR: f64 = 1e-250;
/// A total below this is too small to divide by.
const NEGLIGIBLE: f64 = 1e-300;

/// The mass of some durations, and their first two moments about zero times that mass.
#[derive(Clone, Copy, Default)]
struct Sums {
    mass: f64,
    first: f64,
    second: f64,
}

impl Sums {
    fn at(x: Seconds, mass: f64) -> Self {
        Self { mass, first: mass * x, second: mass * x * x }
    }

    fn add(&mut self, weight: f64, terms: Self) {
        self.mass += weight * terms.mass;
        self.first += weight * terms.first;
        self.second += weight * terms.second;
    }
}

pub fn fit(sample: &Sample, components: usize) -> Option<Family> {
    let least_sd = least_sd(sample)?;
    let mut parts = maximise(&equal_slices(sample, components), least_sd)?;
    for _ in 0..MOST_ROUNDS {
        let next = maximise(&expect(sample, &parts), least_sd)?;
        let is_settled = parts.iter().zip(&next).all(|(before, after)| has_settled(before, after));
        parts = next;
        if is_settled {
            break;
        }
    }
    Some(Family::Mixture(parts))
}

/// A component narrower than the data's resolution would have an unbounded likelihood on ties.
pub fn least_sd(sample: &Sample) -> Option<Seconds> {
    let resolution = sample.steps.windows(2).map(|pair| pair[1].time - pair[0].time).reduce(f64::min)?;
    let middle = sample.steps[sample.steps.len() / 2].time;
    Some(resolution.max(LEAST_WIDTH * sample.moments().sd.min(middle)))
}

/// The start: each component gets an equal slice of the sorted durations.
fn equal_slices(sample: &Sample, components: usize) -> Vec<Sums> {
    let count = sample.count();
    let mut sums = vec![Sums::default(); components];
    let mut before = 0.0;
    for seen in &sample.exact {
        let slice = ((before + seen.weight / 2.0) / count * components as f64) as usize;
        sums[slice.min(components - 1)].add(seen.weight, Sums::at(seen.time, 1.0));
        before += seen.weight;
    }
    sums
}

fn has_settled(before: &Gaussian, after: &Gaussian) -> bool {
    (before.mean - after.mean).abs() + (before.sd - after.sd).abs() < SETTLED * before.sd
}

/// The expectation step: what each component accounts for.
fn expect(sample: &Sample, parts: &[Gaussian]) -> Vec<Sums> {
    let empty = vec![Sums::default(); parts.len()];
    let mut expectation = Expectation { parts, totals: empty.clone(), shares: empty };
    for seen in &sample.exact {
        expectation.share_out(seen.weight, |part| Sums::at(seen.time, density(part, seen.time)));
    }
    for seen in &sample.censored {
        expectation.share_out(seen.weight, |part| above(part, seen.time));
    }

    let seen: f64 = sample.all().map(|seen| seen.weight).sum();
    let positive: f64 = parts.iter().map(|part| above(part, 0.0).mass).sum();
    let hidden_by_the_cut = seen * (1.0 - positive) / positive;
    expectation.share_out(hidden_by_the_cut, below_zero);
    expectation.totals
}

struct Expectation<'a> {
    parts: &'a [Gaussian],
    /// For each component.
    totals: Vec<Sums>,
    /// Room for `share_out` to work in.
    shares: Vec<Sums>,
}

impl Expectation<'_> {
    /// Divides `weight` durations among the components, in proportion to the mass that `share_of` gives each.
    fn share_out(&mut self, weight: f64, share_of: impl Fn(&Gaussian) -> Sums) {
        for (share, part) in self.shares.iter_mut().zip(self.parts) {
            *share = share_of(part);
        }
        let mass: f64 = self.shares.iter().map(|share| share.mass).sum();
        if mass > NEGLIGIBLE {
            for (total, &share) in self.totals.iter_mut().zip(&self.shares) {
                total.add(weight / mass, share);
            }
        }
    }
}

fn density(part: &Gaussian, x: Seconds) -> f64 {
    part.weight * normal_density((x - part.mean) / part.sd) / part.sd + DENSITY_FLOOR * part.sd
}

/// What a component has above `bound`.
fn above(part: &Gaussian, bound: Seconds) -> Sums {
    let z = (bound - part.mean) / part.sd;
    let mass = part.weight * normal_cdf(-z);
    let edge = part.weight * part.sd * normal_density(z);
    Sums {
        mass,
        first: part.mean * mass + edge,
        second: (part.mean.powi(2) + part.sd.powi(2)) * mass + (part.mean + bound) * edge,
    }
}

fn below_zero(part: &Gaussian) -> Sums {
    let mirrored = above(&Gaussian { mean: -part.mean, ..*part }, 0.0);
    Sums { first: -mirrored.first, ..mirrored }
}

/// The maximisation step. None if a component has too little left.
fn maximise(sums: &[Sums], least_sd: Seconds) -> Option<Vec<Gaussian>> {
    let total: f64 = sums.iter().map(|sums| sums.mass).sum();
    sums.iter().map(|&sums| component(sums, total, least_sd)).collect()
}

fn component(Sums { mass, first, second }: Sums, total_mass: f64, least_sd: Seconds) -> Option<Gaussian> {
    let mean = (first / mass).max(0.0);
    let variance = (second - 2.0 * mean * first) / mass + mean * mean;
    let sd = variance.max(0.0).sqrt().max(least_sd);
    (mass >= LEAST_MASS).then_some(Gaussian { weight: mass / total_mass, mean, sd })
}
