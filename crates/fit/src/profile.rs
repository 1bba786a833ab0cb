//! Searches along one parameter: for a likelihood's peak, and for where it has fallen by a given amount.
//!
//! Both take the log-likelihood to be nearly a parabola, so a large sample needs only a step or two.

const MOST_STEPS: usize = 60;
/// `reach` ends when the root of the fall is within this share of its target.
const CLOSE_ENOUGH: f64 = 0.003;
/// A guess at a distance grows or shrinks by at most this factor in a step.
const GREATEST_FACTOR: f64 = 5.0;
/// `peak` ends when its next move is below this share of the probe.
const SETTLED: f64 = 0.05;
/// The longest first move of `peak`, in probes. It doubles while moves succeed.
const FIRST_STRIDE: f64 = 16.0;

#[derive(Clone, Copy)]
pub struct Peak {
    pub at: f64,
    pub height: f64,
}

/// Climbs `f` from `start` by Newton's method, with slopes measured `probe` to either side.
pub fn peak(f: impl Fn(f64) -> f64, start: f64, probe: f64) -> Peak {
    let mut best = Peak { at: start, height: f(start) };
    let mut stride = FIRST_STRIDE * probe;
    for _ in 0..MOST_STEPS {
        let (below, above) = (f(best.at - probe), f(best.at + probe));
        let bend = 2.0 * best.height - below - above;
        let wanted = if bend > 0.0 { probe * (above - below) / (2.0 * bend) } else { stride.copysign(above - below) };
        let step = wanted.clamp(-stride, stride);
        if step.is_nan() || step.abs() < SETTLED * probe {
            break;
        }
        let height = f(best.at + step);
        if height > best.height {
            best = Peak { at: best.at + step, height };
            stride *= 2.0;
        } else {
            stride = step.abs() / 2.0;
        }
    }
    best
}

/// The distance at which `fall`, which is 0 at 0, reaches `target`. None if it does not within `farthest`.
pub fn reach(mut fall: impl FnMut(f64) -> f64, target: f64, guess: f64, farthest: f64) -> Option<f64> {
    let (mut short, mut long) = (0.0, f64::INFINITY);
    let mut distance = guess;
    for _ in 0..MOST_STEPS {
        let fallen = fall(distance);
        // No likelihood at all is a fall beyond any target.
        let factor = if fallen.is_nan() { 0.0 } else { (target / fallen.max(0.0)).sqrt() };
        if (factor - 1.0).abs() < CLOSE_ENOUGH {
            return Some(distance * factor);
        }
        if factor > 1.0 {
            short = distance
        } else {
            long = distance
        }
        if short > farthest {
            return None;
        }
        let next = distance * factor.clamp(GREATEST_FACTOR.recip(), GREATEST_FACTOR);
        let is_bracketed = short > 0.0 && long.is_finite();
        distance = if is_bracketed { (short + long) / 2.0 } else { next };
    }
    long.is_finite().then_some(distance)
}
