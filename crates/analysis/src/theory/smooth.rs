//! The sum of many terms of a law with one smooth peak, which has no closed form (docs/model.md, "Finishing times").
//!
//! The few largest terms are drawn one by one, and the bounded rest from its first five moments. Unlike a convolution on
//! a grid, this keeps a heavy tail whole. A law with several peaks must be taken apart first: moments cannot see lumps.

use std::sync::OnceLock;

use cofail_model::Seconds;
use cofail_model::law::{self, Law};

use super::point::Point;

/// Shorter sums are drawn term by term. Below this, five moments miss the far tail, which decides in a large fleet.
pub const MIN_TERMS: u32 = 48;
/// From this many to twice as many terms are in the tail, on average.
const TAIL_TERMS: f64 = 6.0;
/// The tail's table has this many entries for each unit of depth.
const ENTRIES_PER_DEPTH: f64 = 16.0;
/// It ends at a depth of 10, which one tail term in 22,000 passes.
const LAST_ENTRY: usize = 16 * 10;
/// The table is interpolated only where one entry is within this factor of the next.
const GENTLE_STEP: f64 = 1.07;
/// The body is integrated from this normal score up, which leaves out a probability of 10^-12.
const LOWEST_SCORE: f64 = -7.0;
const PANELS: u32 = 64;
/// Three-point Gauss-Legendre quadrature on [-1, 1]: each abscissa, and its weight in ninths.
const GAUSS_LEGENDRE: [(f64, f64); 3] = [(-0.774_596_669_241_483_4, 5.0), (0.0, 8.0), (0.774_596_669_241_483_4, 5.0)];

pub struct Smooth {
    law: Law,
    /// One for each power of two of the count, made when first needed.
    splits: [OnceLock<Box<Split>>; 32],
}

impl Smooth {
    pub fn new(law: Law) -> Self {
        Self { law, splits: Default::default() }
    }

    /// The sum of `count` terms.
    pub fn draw(&self, count: u32, point: &mut Point) -> Seconds {
        if count < MIN_TERMS {
            point.charge(count as usize);
            return (0..count).map(|_| self.law.sample(&mut point.rng)).sum();
        }

        let power = count.ilog2();
        let split = self.splits[power as usize].get_or_init(|| {
            let tail_share = TAIL_TERMS / f64::from(1u32 << power);
            Box::new(Split::new(&self.law, tail_share))
        });
        split.draw(&self.law, count.into(), point)
    }
}

/// A law cut into a body and a tail.
///
/// A time in the tail has a *depth*: -ln of the share of the tail that is beyond it. A random term's is exponential.
struct Split {
    /// P(a term is in the tail).
    tail_share: f64,
    /// -ln P(a term is in the body).
    tail_rate: f64,
    /// The times at evenly spaced depths. The first is where the body ends.
    tail: Vec<Seconds>,
    body: Cumulants,
}

impl Split {
    fn new(law: &Law, tail_share: f64) -> Self {
        let depths = (0..=LAST_ENTRY).map(|entry| entry as f64 / ENTRIES_PER_DEPTH);
        Self {
            tail_share,
            tail_rate: -(-tail_share).ln_1p(),
            tail: depths.map(|depth| time_at_depth(law, tail_share, depth)).collect(),
            body: Cumulants::of_lowest(law, 1.0 - tail_share),
        }
    }

    fn draw(&self, law: &Law, terms: f64, point: &mut Point) -> Seconds {
        point.charge(2 * TAIL_TERMS as usize);
        let rng = &mut point.rng;

        let mut tail_sum = 0.0;
        let mut body_terms = terms;
        let mut position = 0.0;
        loop {
            // The number of body terms before the next tail term is geometric. The cast rounds down.
            let skipped = (law::exponential(rng) / self.tail_rate) as u64;
            position += skipped as f64 + 1.0;
            if position > terms {
                break;
            }
            tail_sum += self.tail_term(law, law::exponential(rng));
            body_terms -= 1.0;
        }

        let body_sum = self.body.quantile_of_sum(body_terms.max(1.0), law::normal(rng));
        let greatest_body_sum = body_terms * self.tail[0];
        tail_sum + body_sum.clamp(0.0, greatest_body_sum)
    }

    /// Reads a parabola through three entries of the table, except past its end and where it is steep.
    fn tail_term(&self, law: &Law, depth: f64) -> Seconds {
        let position = depth * ENTRIES_PER_DEPTH;
        let entry = position as usize;
        match self.tail.get(entry..entry + 3) {
            Some(&[low, middle, high]) if middle < GENTLE_STEP * low => {
                // Newton's forward differences.
                let step = position - entry as f64;
                low + step * (middle - low) + step * (step - 1.0) / 2.0 * (high - 2.0 * middle + low)
            }
            _ => time_at_depth(law, self.tail_share, depth),
        }
    }
}

fn time_at_depth(law: &Law, tail_share: f64, depth: f64) -> Seconds {
    law.quantile(1.0 - tail_share * (-depth).exp())
}

/// The third to the fifth are those of the law scaled to a variance of 1.
struct Cumulants {
    mean: Seconds,
    sd: Seconds,
    third: f64,
    fourth: f64,
    fifth: f64,
}

impl Cumulants {
    /// Those of the lowest `share` of the law.
    fn of_lowest(law: &Law, share: f64) -> Self {
        let body = Quadrature::of_lowest(law, share);
        let mean = body.mean_of(|time| time);

        // In units of the body's reach, the powers of very small times do not underflow.
        let reach = (law.quantile(share) - mean).max(f64::MIN_POSITIVE);
        let sd = reach * body.mean_of(|time| ((time - mean) / reach).powi(2)).sqrt();

        let moment = |power: i32| if sd > 0.0 { body.mean_of(|time| ((time - mean) / sd).powi(power)) } else { 0.0 };
        Self { mean, sd, third: moment(3), fourth: moment(4) - 3.0, fifth: moment(5) - 10.0 * moment(3) }
    }

    /// The quantile of a sum of `terms` at the normal score `z`, by the Cornish-Fisher expansion, eq. (M10) (Abramowitz &
    /// Stegun, 26.2.49). Written in Hermite polynomials, it keeps the mean exactly.
    fn quantile_of_sum(&self, terms: f64, z: f64) -> Seconds {
        let root = terms.sqrt();
        let g3 = self.third / root;
        let g4 = self.fourth / terms;
        let g5 = self.fifth / (terms * root);

        let he2 = z * z - 1.0;
        let he3 = z * (he2 - 2.0);
        let he4 = z * he3 - 3.0 * he2;

        let first_order = g3 / 6.0 * he2;
        let second_order = g4 / 24.0 * he3 - g3 * g3 / 36.0 * (2.0 * he3 + z);
        let third_order =
            g5 / 120.0 * he4 - g3 * g4 / 24.0 * (he4 + he2) + g3.powi(3) / 324.0 * (12.0 * he4 + 19.0 * he2);
        terms * self.mean + root * self.sd * (z + first_order + second_order + third_order)
    }
}

/// Times with weights, which stand for a law in an expectation.
struct Quadrature {
    times: Vec<Seconds>,
    weights: Vec<f64>,
}

impl Quadrature {
    /// For the lowest `share` of the law: Gauss-Legendre panels in the normal score, in which even a heavy tail is smooth.
    fn of_lowest(law: &Law, share: f64) -> Self {
        let width = (law::normal_quantile(share) - LOWEST_SCORE) / f64::from(PANELS);
        let mut quadrature = Self { times: Vec::new(), weights: Vec::new() };
        for panel in 0..PANELS {
            for (abscissa, weight) in GAUSS_LEGENDRE {
                let z = LOWEST_SCORE + width * (f64::from(panel) + (1.0 + abscissa) / 2.0);
                quadrature.times.push(law.quantile(law::normal_cdf(z)));
                quadrature.weights.push(weight * (-z * z / 2.0).exp());
            }
        }
        quadrature
    }

    fn mean_of(&self, function: impl Fn(Seconds) -> f64) -> f64 {
        let weighted: f64 = self.times.iter().zip(&self.weights).map(|(&time, weight)| weight * function(time)).sum();
        weighted / self.weights.iter().sum::<f64>()
    }
}
