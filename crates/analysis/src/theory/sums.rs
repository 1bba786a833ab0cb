//! Draws the total of many service times, at a cost that does not grow with their number: X(l) in eq. (M4).
//!
//! Fixed, exponential, gamma and empirical laws have exact sums. A mixture is summed component by component. The other
//! laws are `Smooth`.

use std::sync::Arc;

use cofail_model::Seconds;
use cofail_model::clock::Clock;
use cofail_model::law::{self, Family, Gaussian, Law};
use cofail_model::scenario::Scenario;
use rand_distr::{Binomial, Distribution};

use super::point::Point;
use super::smooth::Smooth;

/// What any sum costs at least, in plain draws.
const SUM_COST: usize = 2;
/// What a binomial draw costs, in plain draws.
const BINOMIAL_COST: usize = 8;
/// A Gaussian this many standard deviations above zero loses nothing to the cut, even over 10^8 terms.
const UNCUT_SDS: f64 = 8.0;

/// The sums of any number of independent terms from one law.
pub struct Sums<'a> {
    law: &'a Law,
    method: Method<'a>,
}

enum Method<'a> {
    Fixed(Seconds),
    /// The shapes of gamma terms add up.
    Gamma {
        scale: Seconds,
        shape: f64,
    },
    Empirical(&'a [Seconds]),
    Mixture(Vec<Component>),
    Smooth(Box<Smooth>),
}

impl<'a> Sums<'a> {
    pub fn new(law: &'a Law) -> Self {
        let method = match *law.family() {
            Family::Fixed(time) => Method::Fixed(time),
            Family::Exponential { mean } => Method::Gamma { scale: mean, shape: 1.0 },
            Family::Gamma { scale, shape } => Method::Gamma { scale, shape },
            Family::Empirical(ref samples) => Method::Empirical(samples),
            Family::Mixture(ref gaussians) => Method::Mixture(Component::all_of(gaussians)),
            _ => Method::Smooth(Box::new(Smooth::new(law.clone()))),
        };
        Self { law, method }
    }

    /// One for each node. Nodes that share a law share its sums, and so the tables behind them.
    pub fn of_nodes(scenario: &'a Scenario) -> Vec<Arc<Self>> {
        let mut all: Vec<Arc<Self>> = Vec::new();
        for node in &scenario.nodes {
            let sums = match all.last() {
                Some(previous) if std::ptr::eq(previous.law, node.service()) => Arc::clone(previous),
                _ => Arc::new(Self::new(node.service())),
            };
            all.push(sums);
        }
        all
    }

    pub fn mean_term(&self) -> Seconds {
        self.law.mean()
    }

    /// The sum of `count` terms.
    pub fn draw(&self, count: u32, point: &mut Point) -> Seconds {
        point.charge(SUM_COST);
        if count == 0 {
            return 0.0;
        }
        match &self.method {
            Method::Fixed(time) => f64::from(count) * time,
            Method::Gamma { scale, shape } => law::gamma(f64::from(count) * shape, *scale, &mut point.rng),
            Method::Empirical(samples) if counting_pays(count, samples.len()) => sum_by_sample(samples, count, point),
            Method::Mixture(parts) if counting_pays(count, parts.len()) => sum_by_component(parts, count, point),
            Method::Empirical(_) | Method::Mixture(_) => self.term_by_term(count, point),
            Method::Smooth(smooth) => smooth.draw(count, point),
        }
    }

    /// The sum of `count` terms, with a draw for each.
    pub fn term_by_term(&self, count: u32, point: &mut Point) -> Seconds {
        point.charge(count as usize);
        let mut sum = Clock::at(0.0);
        for _ in 0..count {
            sum = sum.after(self.law.sample(&mut point.rng));
        }
        sum.time
    }
}

/// Whether it is cheaper to draw how many of the terms are of each kind than to draw the terms.
fn counting_pays(terms: u32, kinds: usize) -> bool {
    terms as usize > BINOMIAL_COST * kinds
}

/// How many of `terms` are of one kind, which each is with `chance`.
fn count_of_kind(terms: u32, chance: f64, point: &mut Point) -> u32 {
    point.charge(BINOMIAL_COST);
    match Binomial::new(terms.into(), chance) {
        Ok(binomial) => binomial.sample(&mut point.rng) as u32,
        Err(_) => 0,
    }
}

fn sum_by_sample(samples: &[Seconds], count: u32, point: &mut Point) -> Seconds {
    let mut sum = Clock::at(0.0);
    let mut terms_left = count;
    for (index, time) in samples.iter().enumerate() {
        let samples_left = samples.len() - index;
        let terms = count_of_kind(terms_left, 1.0 / samples_left as f64, point);
        terms_left -= terms;
        sum = sum.after(f64::from(terms) * time);
    }
    sum.time
}

fn sum_by_component(components: &[Component], count: u32, point: &mut Point) -> Seconds {
    let mut sum = 0.0;
    let mut terms_left = count;
    for component in components {
        let terms = count_of_kind(terms_left, component.chance, point);
        terms_left -= terms;
        sum += component.draw(terms, point);
    }
    sum
}

/// One Gaussian of a mixture, which is cut at zero.
struct Component {
    gaussian: Gaussian,
    /// The chance that a term is of this component, given that it is of none before it.
    chance: f64,
    /// Its sums, if the cut keeps them from being Gaussian.
    cut: Option<Box<Smooth>>,
}

impl Component {
    fn all_of(gaussians: &[Gaussian]) -> Vec<Self> {
        let mut components = Vec::new();
        for (index, &gaussian) in gaussians.iter().enumerate() {
            if gaussian.weight > 0.0 {
                let weight_left: f64 = gaussians[index..].iter().map(weight_above_zero).sum();
                components.push(Self::new(gaussian, weight_above_zero(&gaussian) / weight_left));
            }
        }
        components
    }

    fn new(gaussian: Gaussian, chance: f64) -> Self {
        let is_cut = gaussian.mean < UNCUT_SDS * gaussian.sd;
        let cut = is_cut.then(|| {
            let alone = Family::Mixture(vec![Gaussian { weight: 1.0, ..gaussian }]);
            Box::new(Smooth::new(alone.into()))
        });
        Self { gaussian, chance, cut }
    }

    fn draw(&self, count: u32, point: &mut Point) -> Seconds {
        if let Some(smooth) = &self.cut {
            return smooth.draw(count, point);
        }
        let terms = f64::from(count);
        terms * self.gaussian.mean + terms.sqrt() * self.gaussian.sd * law::normal(&mut point.rng)
    }
}

fn weight_above_zero(gaussian: &Gaussian) -> f64 {
    gaussian.weight * law::normal_cdf(gaussian.mean / gaussian.sd)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::theory::same_law::{awkward_laws, light_tailed_laws, same_law};
    use crate::theory::smooth::MIN_TERMS;

    #[test]
    fn a_drawn_sum_has_the_law_of_its_terms_added_up() {
        let point = &mut Point::new(0, 0);
        for law in awkward_laws() {
            let sums = Sums::new(&law);
            for count in [MIN_TERMS, 300] {
                let same = same_law(point, |point| sums.draw(count, point), |point| sums.term_by_term(count, point));
                assert!(same, "{count} terms of {law:?}");
            }
        }
    }

    #[test]
    fn the_mean_of_a_very_long_sum_does_not_drift() {
        let point = &mut Point::new(0, 0);
        for law in light_tailed_laws() {
            let sums = Sums::new(&law);
            let gaps: Vec<f64> = (0..10_000).map(|_| sums.draw(50_000_000, point) - 5e7 * law.mean()).collect();
            let spread = gaps.iter().map(|gap| gap * gap).sum::<f64>().sqrt();
            assert!(gaps.iter().sum::<f64>().abs() < 5.0 * spread, "{law:?}");
        }
    }
}
