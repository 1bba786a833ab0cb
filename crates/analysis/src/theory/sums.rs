//! Draws the total of many service times at a cost that does not grow with their number.
//!
//! Fixed, exponential, gamma and empirical laws have exact sums. A mixture is summed component by component. The other
//! laws are `Smooth`.

use std::sync::Arc;

use cofail_model::clock::Clock;
use cofail_model::law::{self, Family, Gaussian, Law};
use cofail_model::scenario::Scenario;
use cofail_model::{Seconds, no_later};
use rand_distr::{Binomial, Distribution};

use super::Luck;
use super::smooth::Smooth;

/// A binomial draw costs about as much as this many plain ones.
const BINOMIAL_COST: usize = 8;
/// A Gaussian this many standard deviations above zero loses nothing to the cut, even over 10^8 terms.
const UNCUT: f64 = 8.0;
/// Bounds the search for a split that an approximate sum allows and its halves do not. An outcome that is rarer than
/// one in this many is lost with it.
const MAX_SPLITS: u32 = 5_000_000;

pub struct Sums<'a> {
    law: &'a Law,
    method: Method<'a>,
}

enum Method<'a> {
    Fixed(Seconds),
    Gamma { scale: Seconds, shape: f64 },
    Empirical(&'a [Seconds]),
    Mixture(Vec<Component>),
    Smooth(Box<Smooth>),
}

struct Component {
    gaussian: Gaussian,
    /// The chance that a term is of this component, given that it is of none before it.
    chance: f64,
    /// Its sums, if the cut at zero keeps them from being Gaussian.
    cut: Option<Box<Smooth>>,
}

impl<'a> Sums<'a> {
    pub fn new(law: &'a Law) -> Self {
        let method = match *law.family() {
            Family::Fixed(time) => Method::Fixed(time),
            Family::Exponential { mean } => Method::Gamma { scale: mean, shape: 1.0 },
            Family::Gamma { scale, shape } => Method::Gamma { scale, shape },
            Family::Empirical(ref samples) => Method::Empirical(samples),
            Family::Mixture(ref parts) => Method::Mixture(components(parts)),
            Family::Lognormal { .. } | Family::Pareto { .. } | Family::Weibull { .. } | Family::Gumbel { .. } => {
                Method::Smooth(Box::new(Smooth::new(law.clone())))
            }
        };
        Self { law, method }
    }

    /// One for each node, shared where the law is.
    pub fn of_nodes(scenario: &'a Scenario) -> Vec<Arc<Self>> {
        let mut all: Vec<Arc<Self>> = Vec::new();
        for node in &scenario.nodes {
            let shared = all.last().filter(|last| std::ptr::eq(last.law, &*node.service)).cloned();
            all.push(shared.unwrap_or_else(|| Arc::new(Self::new(&node.service))));
        }
        all
    }

    pub fn draw(&self, count: u32, luck: &mut Luck) -> Seconds {
        luck.spend(2);
        let is_long = |values: usize| count as usize > BINOMIAL_COST * values;
        match &self.method {
            _ if count == 0 => 0.0,
            Method::Fixed(time) => f64::from(count) * time,
            Method::Gamma { scale, shape } => law::gamma(f64::from(count) * shape, *scale, &mut luck.rng),
            Method::Empirical(samples) if is_long(samples.len()) => sum_by_sample(samples, count, luck),
            Method::Mixture(components) if is_long(components.len()) => sum_by_component(components, count, luck),
            Method::Empirical(_) | Method::Mixture(_) => self.term_by_term(count, luck),
            Method::Smooth(smooth) => smooth.draw(count, luck),
        }
    }

    fn term_by_term(&self, count: u32, luck: &mut Luck) -> Seconds {
        luck.spend(count as usize);
        (0..count).fold(Clock::at(0.0), |sum, _| sum.after(self.law.sample(&mut luck.rng))).time
    }
}

fn components(parts: &[Gaussian]) -> Vec<Component> {
    let positive = |part: &Gaussian| part.weight * law::normal_cdf(part.mean / part.sd);
    let component = |(index, &gaussian): (usize, &Gaussian)| {
        let alone = || Law::from(Family::Mixture(vec![Gaussian { weight: 1.0, ..gaussian }]));
        Component {
            gaussian,
            chance: positive(&gaussian) / parts[index..].iter().map(positive).sum::<f64>(),
            cut: (gaussian.mean < UNCUT * gaussian.sd).then(|| Box::new(Smooth::new(alone()))),
        }
    };
    parts.iter().enumerate().filter(|(_, part)| part.weight > 0.0).map(component).collect()
}

/// Takes from `left` terms those that are of one kind, which each is with `chance`.
fn take_kind(left: &mut u32, chance: f64, luck: &mut Luck) -> u32 {
    luck.spend(BINOMIAL_COST);
    let taken = Binomial::new((*left).into(), chance).map_or(0, |law| law.sample(&mut luck.rng)) as u32;
    *left -= taken;
    taken
}

fn sum_by_sample(samples: &[Seconds], mut left: u32, luck: &mut Luck) -> Seconds {
    let mut sum = Clock::at(0.0);
    for (index, time) in samples.iter().enumerate() {
        let terms = take_kind(&mut left, 1.0 / (samples.len() - index) as f64, luck);
        sum = sum.after(f64::from(terms) * time);
    }
    sum.time
}

fn sum_by_component(components: &[Component], mut left: u32, luck: &mut Luck) -> Seconds {
    let mut sum = 0.0;
    for Component { gaussian, chance, cut } in components {
        let terms = take_kind(&mut left, *chance, luck);
        sum += match cut {
            Some(smooth) => smooth.draw(terms, luck),
            None => {
                f64::from(terms) * gaussian.mean + f64::from(terms).sqrt() * gaussian.sd * law::normal(&mut luck.rng)
            }
        };
    }
    sum
}

/// How far one node has come through its tasks.
#[derive(Clone, Copy)]
pub struct Progress {
    /// Waiting or in service.
    pub left: u32,
    /// When the last task ended.
    pub time: Seconds,
    /// When the task in service will end.
    pub in_service: Option<Seconds>,
}

impl Progress {
    pub fn new(tasks: u32) -> Self {
        Self { left: tasks, time: 0.0, in_service: None }
    }

    /// Serves up to `until`, in blocks that probably end before it.
    pub fn advance(&mut self, until: Seconds, sums: &Sums, luck: &mut Luck) {
        loop {
            if let Some(end) = self.in_service.take_if(|end| no_later(*end, until)) {
                self.complete(1, end);
            }
            if self.left == 0 || self.in_service.is_some() || no_later(until, self.time) {
                return;
            }
            let block = ((0.8 * (until - self.time) / sums.law.mean()) as u32).min(self.left);
            if block < 8 {
                self.in_service = Some(self.time + sums.term_by_term(1, luck));
                continue;
            }
            let end = self.time + sums.draw(block, luck);
            if no_later(end, until) { self.complete(block, end) } else { self.bisect(block, until, sums, luck) }
        }
    }

    fn complete(&mut self, tasks: u32, end: Seconds) {
        self.left -= tasks;
        self.time = end;
    }

    /// Finds the task that is in service at `until`, given that the next `block` tasks end after it.
    fn bisect(&mut self, mut block: u32, until: Seconds, sums: &Sums, luck: &mut Luck) {
        while block > 1 {
            let half = block / 2;
            let halves = |_| {
                let middle = self.time + sums.draw(half, luck);
                (middle, middle + sums.draw(block - half, luck))
            };
            let Some((middle, end)) = (0..MAX_SPLITS).map(halves).find(|&(_, end)| !no_later(end, until)) else {
                self.in_service = None;
                return;
            };
            if !no_later(middle, until) {
                (block, self.in_service) = (half, Some(middle));
                continue;
            }
            self.complete(half, middle);
            if no_later(until, middle) {
                // At a tie, the next task has not started.
                self.in_service = None;
                return;
            }
            (block, self.in_service) = (block - half, Some(end));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::theory::smooth::SHORT;

    const SAMPLES: usize = 20_000;

    fn laws() -> Vec<Law> {
        let parts = vec![Gaussian { weight: 0.98, mean: 1.0, sd: 0.7 }, Gaussian { weight: 0.02, mean: 60.0, sd: 1.0 }];
        let lumps = [1.0, 10.0].map(|mean| Gaussian { weight: 0.5, mean, sd: 0.01 });
        let families = [
            Family::pareto(1.0, 1.2),
            Family::pareto(1.0, 4.0),
            Family::lognormal(1.0, 6.0),
            Family::weibull(1.0, 0.4),
            Family::weibull(1.0, 9.0),
            Family::gumbel(1.0, 1.0),
            Family::Gamma { scale: 2.0, shape: 0.5 },
            Family::Mixture(parts),
            Family::Mixture(lumps.into()),
            Family::Empirical(vec![0.5, 1.0, 4.0]),
        ];
        families.map(Law::from).into()
    }

    /// The two-sample Kolmogorov-Smirnov test, at a level of one in a million.
    fn same_law(mut draw: impl FnMut(bool) -> f64) -> bool {
        let mut all: Vec<(f64, bool)> = (0..2 * SAMPLES).map(|i| (draw(i % 2 == 0), i % 2 == 0)).collect();
        all.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut lead = 0i64;
        all.chunk_by(|a, b| a.0 == b.0).all(|equal| {
            lead += equal.iter().map(|&(_, first)| if first { 1 } else { -1 }).sum::<i64>();
            (lead.abs() as f64) < 2.7 * (2.0 * SAMPLES as f64).sqrt()
        })
    }

    #[test]
    fn a_drawn_sum_has_the_law_of_its_terms_added_up() {
        let luck = &mut Luck::new(0, 0);
        for law in laws() {
            let sums = Sums::new(&law);
            for count in [SHORT, 300] {
                let draw = |fast| if fast { sums.draw(count, luck) } else { sums.term_by_term(count, luck) };
                assert!(same_law(draw), "{count} terms of {law:?}");
            }
        }
    }

    #[test]
    fn the_mean_of_a_very_long_sum_does_not_drift() {
        let luck = &mut Luck::new(0, 0);
        for law in &laws()[4..] {
            let sums = Sums::new(law);
            let gaps: Vec<f64> = (0..10_000).map(|_| sums.draw(50_000_000, luck) - 5e7 * law.mean()).collect();
            let spread = gaps.iter().map(|gap| gap * gap).sum::<f64>().sqrt();
            assert!(gaps.iter().sum::<f64>().abs() < 5.0 * spread, "{law:?}");
        }
    }

    #[test]
    fn a_task_that_could_start_at_the_very_end_has_not() {
        let (law, luck) = (Law::from(Family::Empirical(vec![0.1, 0.1, 0.1, 2.0])), &mut Luck::new(0, 0));
        let sums = Sums::new(&law);
        let mut ties = 0;
        for _ in 0..SAMPLES {
            let mut progress = Progress::new(1000);
            progress.advance(30.0, &sums, luck);
            assert_eq!(no_later(30.0, progress.time), progress.in_service.is_none());
            ties += usize::from(progress.in_service.is_none());
        }
        // Every end is a multiple of 0.1 s, and one in 5.75 of those is an end.
        assert!((ties as f64 / SAMPLES as f64 - 0.1 / law.mean()).abs() < 0.015, "{ties}");
    }

    #[test]
    fn progress_in_blocks_is_progress_task_by_task() {
        let luck = &mut Luck::new(0, 0);
        for law in laws() {
            let (sums, until) = (Sums::new(&law), 150.2 * law.mean());
            let mut walk = |fast: bool| {
                let mut progress = Progress::new(1000);
                if fast {
                    progress.advance(until, &sums, luck);
                    return (progress.left, progress.in_service.unwrap_or(progress.time));
                }
                while progress.time <= until {
                    progress.complete(1, progress.time + law.sample(&mut luck.rng));
                }
                (progress.left + 1, progress.time)
            };
            assert!(same_law(|fast| f64::from(walk(fast).0)), "queue under {law:?}");
            assert!(same_law(|fast| walk(fast).1), "end of the task in service under {law:?}");
        }
    }
}
