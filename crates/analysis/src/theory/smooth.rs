//! The sum of many terms of a law with one smooth peak, which has no closed form (docs/model.md, "Theory").
//!
//! The few largest terms are drawn one by one, and the bounded rest from its first five moments. Unlike a convolution on
//! a grid, this keeps a heavy tail whole. A law with several peaks must be taken apart first: moments cannot see lumps.

use std::sync::OnceLock;

use cofail_model::Seconds;
use cofail_model::law::{self, Law};

use super::Luck;

/// Shorter sums are drawn term by term. Below this, five moments miss the far tail, which decides in a large fleet.
pub const SHORT: u32 = 48;
/// From this many to twice as many terms are drawn singly, on average.
const LARGEST: f64 = 6.0;
/// The tail is tabulated at this many points for each unit of -ln(probability).
const TAIL_DENSITY: f64 = 16.0;
const TAIL_POINTS: usize = 16 * 10;
/// The table is interpolated only where one point is within this factor of the next.
const GENTLE_STEP: f64 = 1.07;
/// The body is integrated from this normal score up, which leaves out a probability of 10^-12.
const LOWEST_SCORE: f64 = -7.0;
const PANELS: u32 = 64;

pub struct Smooth {
    law: Law,
    /// One for each power of two of the count.
    splits: [OnceLock<Box<Split>>; 32],
}

/// A law cut into a body and a tail.
struct Split {
    tail_share: f64,
    /// -ln P(a term is in the body).
    tail_rate: f64,
    tail: Vec<Seconds>,
    body: Cumulants,
}

/// The third to the fifth are those of the law scaled to a variance of 1.
struct Cumulants {
    mean: Seconds,
    sd: Seconds,
    third: f64,
    fourth: f64,
    fifth: f64,
}

impl Smooth {
    pub fn new(law: Law) -> Self {
        Self { law, splits: Default::default() }
    }

    pub fn draw(&self, count: u32, luck: &mut Luck) -> Seconds {
        if count < SHORT {
            luck.spend(count as usize);
            return (0..count).map(|_| self.law.sample(&mut luck.rng)).sum();
        }
        let level = count.ilog2();
        let split = || Box::new(Split::new(&self.law, LARGEST / f64::from(1u32 << level)));
        self.splits[level as usize].get_or_init(split).draw(&self.law, count.into(), luck)
    }
}

impl Split {
    fn new(law: &Law, tail_share: f64) -> Self {
        let tail_at = |point: usize| law.quantile(1.0 - tail_share * (-(point as f64) / TAIL_DENSITY).exp());
        Self {
            tail_share,
            tail_rate: -(-tail_share).ln_1p(),
            tail: (0..=TAIL_POINTS).map(tail_at).collect(),
            body: Cumulants::of_lowest(law, 1.0 - tail_share),
        }
    }

    fn draw(&self, law: &Law, terms: f64, luck: &mut Luck) -> Seconds {
        luck.spend(2 * LARGEST as usize);
        let rng = &mut luck.rng;
        let (mut total, mut in_body, mut passed) = (0.0, terms, 0.0);
        loop {
            // The gap to the next term in the tail is geometric.
            passed += (law::exponential(rng) / self.tail_rate) as u64 as f64 + 1.0;
            if passed > terms {
                break;
            }
            total += self.tail_term(law, law::exponential(rng));
            in_body -= 1.0;
        }
        total + self.body.sum_at(in_body.max(1.0), law::normal(rng)).clamp(0.0, in_body * self.tail[0])
    }

    /// Reads a parabola through three points of the table, except past its end and where it is steep.
    fn tail_term(&self, law: &Law, depth: f64) -> Seconds {
        let position = depth * TAIL_DENSITY;
        let point = position as usize;
        match self.tail.get(point..point + 3) {
            Some(&[low, middle, high]) if middle < GENTLE_STEP * low => {
                let step = position - point as f64;
                low + step * (middle - low) + step * (step - 1.0) / 2.0 * (high - 2.0 * middle + low)
            }
            _ => law.quantile(1.0 - self.tail_share * (-depth).exp()),
        }
    }
}

impl Cumulants {
    /// Those of the lowest `share` of the law.
    fn of_lowest(law: &Law, share: f64) -> Self {
        let points = quadrature(law, share);
        let mass: f64 = points.iter().map(|(_, weight)| weight).sum();
        let expected =
            |of: &dyn Fn(Seconds) -> f64| points.iter().map(|&(x, weight)| weight * of(x)).sum::<f64>() / mass;
        let mean = expected(&|x| x);
        // In units of the body's reach, the powers of very small times do not underflow.
        let reach = (law.quantile(share) - mean).max(f64::MIN_POSITIVE);
        let sd = reach * expected(&|x| ((x - mean) / reach).powi(2)).sqrt();
        let moment = |power: i32| if sd > 0.0 { expected(&|x| ((x - mean) / sd).powi(power)) } else { 0.0 };
        Self { mean, sd, third: moment(3), fourth: moment(4) - 3.0, fifth: moment(5) - 10.0 * moment(3) }
    }

    /// The quantile of a sum of `terms` at the normal score `z`, by the Cornish-Fisher expansion (Abramowitz & Stegun,
    /// 26.2.49). Written in Hermite polynomials, it keeps the mean exactly.
    fn sum_at(&self, terms: f64, z: f64) -> Seconds {
        let root = terms.sqrt();
        let (third, fourth, fifth) = (self.third / root, self.fourth / terms, self.fifth / (terms * root));
        let he2 = z * z - 1.0;
        let he3 = z * (he2 - 2.0);
        let he4 = z * he3 - 3.0 * he2;
        let first_order = third / 6.0 * he2;
        let second_order = fourth / 24.0 * he3 - third * third / 36.0 * (2.0 * he3 + z);
        let third_order = fifth / 120.0 * he4 - third * fourth / 24.0 * (he4 + he2)
            + third.powi(3) / 324.0 * (12.0 * he4 + 19.0 * he2);
        terms * self.mean + root * self.sd * (z + first_order + second_order + third_order)
    }
}

/// Times in the lowest `share` of the law, with weights: Gauss-Legendre panels in the normal score, in which even a heavy
/// tail is smooth.
fn quadrature(law: &Law, share: f64) -> Vec<(Seconds, f64)> {
    const NODES: [(f64, f64); 3] = [(-0.774_596_669_241_483_4, 5.0), (0.0, 8.0), (0.774_596_669_241_483_4, 5.0)];
    let width = (law::normal_quantile(share) - LOWEST_SCORE) / f64::from(PANELS);
    let panel = |panel: u32| {
        NODES.map(|(offset, weight)| {
            let z = LOWEST_SCORE + width * (f64::from(panel) + (1.0 + offset) / 2.0);
            (law.quantile(law::normal_cdf(z)), weight * (-z * z / 2.0).exp())
        })
    };
    (0..PANELS).flat_map(panel).collect()
}
