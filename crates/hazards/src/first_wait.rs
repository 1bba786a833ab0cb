//! A unit's first wait. A trial begins at an arbitrary moment, so it has the density S(t) / mean (docs/outages.md, rule 5).

use cofail_model::Seconds;
use cofail_model::law::{Family, Law};

/// No trial lasts this long.
const NEVER: Seconds = 1e20;
const RELATIVE_PRECISION: f64 = 1e-10;
/// A heavy tail needs the most, as a step then only multiplies the time.
const MAX_STEPS: usize = 200;

pub enum FirstWait<'a> {
    Exponential {
        mean: Seconds,
    },
    /// The samples of an empirical law in ascending order, and the law's excess over each.
    Listed {
        samples: &'a [Seconds],
        excesses: Vec<Seconds>,
        mean: Seconds,
    },
    Solved(&'a Law),
}

impl<'a> FirstWait<'a> {
    pub fn of(every: &'a Law) -> Self {
        let mean = every.mean();
        match every.family() {
            Family::Exponential { .. } => Self::Exponential { mean },
            Family::Empirical(samples) => Self::Listed { samples, excesses: excesses(samples), mean },
            _ => Self::Solved(every),
        }
    }

    /// The time that the first wait outlasts with the chance e^−`exposure`.
    #[inline]
    pub fn time_at(&self, exposure: f64) -> Seconds {
        match *self {
            Self::Exponential { mean } => mean * exposure,
            Self::Listed { samples, ref excesses, mean } => {
                let target = mean * (-exposure).exp();
                let next = excesses.partition_point(|&excess| excess > target);
                let surviving = (samples.len() - next) as f64 / samples.len() as f64;
                (samples[next] - (target - excesses[next]) / surviving).max(0.0)
            }
            Self::Solved(law) => time_of_excess(law, law.mean() * (-exposure).exp()),
        }
    }
}

fn excesses(samples: &[Seconds]) -> Vec<Seconds> {
    let count = samples.len();
    let mut excesses = vec![0.0; count];
    for above in (1..count).rev() {
        let surviving = (count - above) as f64 / count as f64;
        excesses[above - 1] = excesses[above] + surviving * (samples[above] - samples[above - 1]);
    }
    excesses
}

/// The excess falls and is convex, so Newton's steps rise to the root and never pass it.
fn time_of_excess(law: &Law, target: Seconds) -> Seconds {
    let mut time = law.mean() - target;
    for _ in 0..MAX_STEPS {
        let gap = law.excess(time) - target;
        let slope = law.survival(time);
        if gap <= RELATIVE_PRECISION * time * slope || slope == 0.0 {
            break;
        }
        time += gap / slope;
        if time > NEVER {
            return f64::INFINITY;
        }
    }
    time
}
