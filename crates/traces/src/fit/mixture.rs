//! Gaussian mixtures cut at zero, by expectation-maximisation.
//!
//! A censored duration is a draw known only to lie above a bound, and the cut hides draws known only to lie below zero.
//! Both enter through the moments of a truncated Gaussian.

use cofail_model::law::{Family, Gaussian, normal_cdf};

use super::{Sample, normal_density};

const ROUNDS: usize = 150;

/// Weight, sum and sum of squares.
type Sums = [f64; 3];

pub fn fit(sample: &Sample, components: usize) -> Option<Family> {
    // A component narrower than the data's resolution would have an unbounded likelihood on ties.
    let resolution = sample.steps.windows(2).map(|pair| pair[1].0 - pair[0].0).reduce(f64::min)?;
    let least_sd = resolution.max(1e-3 * sample.moments(|x| x).1.min(sample.steps[sample.steps.len() / 2].0));
    let total = sample.count();
    let (mut sums, mut seen) = (vec![Sums::default(); components], 0.0);
    for &(x, weight) in &sample.exact {
        add(
            &mut sums[(((seen + weight / 2.0) / total * components as f64) as usize).min(components - 1)],
            weight,
            [1.0, x, x * x],
        );
        seen += weight;
    }
    let mut parts = maximise(&sums, least_sd)?;
    for _ in 0..ROUNDS {
        let next = maximise(&expect(sample, &parts), least_sd)?;
        let still = |(a, b): (&Gaussian, &Gaussian)| (a.mean - b.mean).abs() + (a.sd - b.sd).abs() < 1e-5 * a.sd;
        let settled = parts.iter().zip(&next).all(still);
        parts = next;
        if settled {
            break;
        }
    }
    Some(Family::Mixture(parts))
}

fn add(sums: &mut Sums, weight: f64, terms: Sums) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += weight * term);
}

/// A component's share of the mass, and of the first two moments, above `bound`.
fn above(part: &Gaussian, bound: f64) -> Sums {
    let z = (bound - part.mean) / part.sd;
    let (mass, edge) = (part.weight * normal_cdf(-z), part.weight * part.sd * normal_density(z));
    [mass, part.mean * mass + edge, (part.mean.powi(2) + part.sd.powi(2)) * mass + (part.mean + bound) * edge]
}

fn expect(sample: &Sample, parts: &[Gaussian]) -> Vec<Sums> {
    let mut sums = vec![Sums::default(); parts.len()];
    let mut shares = sums.clone();
    let mut share_out = |weight: f64, terms: &dyn Fn(&Gaussian) -> Sums| {
        shares.iter_mut().zip(parts).for_each(|(share, part)| *share = terms(part));
        let total: f64 = shares.iter().map(|share| share[0]).sum();
        if total > 1e-300 {
            sums.iter_mut().zip(&shares).for_each(|(sums, share)| add(sums, weight / total, *share));
        }
    };
    for &(x, weight) in &sample.exact {
        // The floor hands a far outlier to the widest component instead of dropping it.
        let density =
            |part: &Gaussian| part.weight * normal_density((x - part.mean) / part.sd) / part.sd + 1e-250 * part.sd;
        share_out(weight, &|part| {
            let density = density(part);
            [density, density * x, density * x * x]
        });
    }
    for &(bound, weight) in &sample.censored {
        share_out(weight, &|part| above(part, bound));
    }
    let seen: f64 = sample.exact.iter().chain(&sample.censored).map(|(_, weight)| weight).sum();
    let positive: f64 = parts.iter().map(|part| above(part, 0.0)[0]).sum();
    share_out(seen * (1.0 - positive) / positive, &|part| {
        let [mass, first, second] = above(&Gaussian { mean: -part.mean, ..*part }, 0.0);
        [mass, -first, second]
    });
    sums
}

fn maximise(sums: &[Sums], least_sd: f64) -> Option<Vec<Gaussian>> {
    let total: f64 = sums.iter().map(|sums| sums[0]).sum();
    let part = |&[weight, first, second]: &Sums| {
        let mean = (first / weight).max(0.0);
        let variance = (second - 2.0 * mean * first) / weight + mean * mean;
        // A component needs a few points of its own.
        (weight >= 3.0).then(|| Gaussian { weight: weight / total, mean, sd: variance.max(0.0).sqrt().max(least_sd) })
    };
    sums.iter().map(part).collect()
}
