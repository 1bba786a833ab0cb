//! A rate of failure that depends on how long a job has run.

use std::sync::LazyLock;

use cofail_model::Seconds;
use cofail_model::law::{Family, Law, Piecewise, Stretch};

/// The rate is constant within each of this many steps.
pub const STEPS: usize = 85;
/// A law leaves out a step if that changes no risk by more than this share.
const TOLERANCE: f64 = 0.02;
/// The range of a mean. It is well within what a scenario takes.
const LEAST_MEAN: Seconds = 1e-6;
const GREATEST_MEAN: Seconds = 1e14;

/// Step i runs from edge i to the next. They are round numbers from a millisecond to 3,000 years.
pub static EDGES: LazyLock<[Seconds; STEPS + 1]> = LazyLock::new(|| {
    const IN_A_DECADE: [f64; 6] = [10.0, 15.0, 20.0, 30.0, 50.0, 70.0];
    std::array::from_fn(|edge| match edge.checked_sub(1) {
        None => 0.0,
        Some(index) => IN_A_DECADE[index % 6] * 10f64.powi((index / 6) as i32) / 1e4,
    })
});

#[derive(Clone, Copy)]
pub struct Hazard {
    pub rates: [f64; STEPS],
}

impl Hazard {
    pub fn constant(rate: f64) -> Self {
        Self { rates: [rate; STEPS] }
    }

    /// The one that expects so many failures by each edge.
    pub fn expecting(expected: [f64; STEPS + 1]) -> Self {
        let rate = |step: usize| (expected[step + 1] - expected[step]) / (EDGES[step + 1] - EDGES[step]);
        Self { rates: std::array::from_fn(rate) }
    }

    pub fn times(self, factor: f64) -> Self {
        Self { rates: self.rates.map(|rate| rate * factor) }
    }

    pub fn plus(self, other: Self) -> Self {
        Self { rates: std::array::from_fn(|step| self.rates[step] + other.rates[step]) }
    }

    /// How many failures are expected within `length`.
    pub fn within(&self, length: Seconds) -> f64 {
        let spent = EDGES.windows(2).map(|step| length.clamp(step[0], step[1]) - step[0]);
        spent.zip(self.rates).map(|(time, rate)| time * rate).sum()
    }

    /// The law of the wait for the first failure, in as few stretches as keep it within the tolerance.
    pub fn law(&self) -> Law {
        let expected = EDGES.map(|edge| self.within(edge));
        let rate_between = |from: usize, to: usize| (expected[to] - expected[from]) / (EDGES[to] - EDGES[from]);
        let is_straight = |from: usize, to: usize| {
            (from..to).all(|edge| {
                let on_the_line = expected[from] + rate_between(from, to) * (EDGES[edge] - EDGES[from]);
                (on_the_line - expected[edge]).abs() <= TOLERANCE * expected[edge]
            })
        };

        let mut stretches = Vec::new();
        let mut from = 0;
        while from < STEPS {
            let to = (from + 2..=STEPS).take_while(|&to| is_straight(from, to)).last().unwrap_or(from + 1);
            let mean = rate_between(from, to).recip().clamp(LEAST_MEAN, GREATEST_MEAN);
            stretches.push(Stretch { start: EDGES[from], mean });
            from = to;
        }
        match stretches[..] {
            [Stretch { mean, .. }] => Family::Exponential { mean }.into(),
            _ => Family::Piecewise(Piecewise(stretches)).into(),
        }
    }
}
