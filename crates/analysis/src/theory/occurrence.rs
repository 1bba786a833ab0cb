//! Something that may happen once, at a random time: a node's crash, or a risk group's event.

use std::borrow::Cow;

use cofail_model::law::Law;
use cofail_model::{Seconds, TIE};

/// A span of time that includes both its ends.
#[derive(Clone, Copy)]
pub struct Window {
    pub from: Seconds,
    pub to: Seconds,
}

impl Window {
    /// The shortest window that holds both.
    pub fn spanning(self, other: Self) -> Self {
        Self { from: self.from.min(other.from), to: self.to.max(other.to) }
    }
}

/// A window on the scale of probability: the chances that the occurrence happens before it, and by its end.
#[derive(Clone, Copy, Default)]
struct Band {
    low: f64,
    high: f64,
}

impl Band {
    fn width(self) -> f64 {
        self.high - self.low
    }

    fn width_below(self, probability: f64) -> f64 {
        probability.clamp(self.low, self.high) - self.low
    }
}

/// It happens with `chance`, at a time drawn from `law`.
///
/// Up to two windows can be ruled out, the earlier first. The probabilities that it gives are never conditioned on that.
#[derive(Clone)]
pub struct Occurrence<'a> {
    law: Cow<'a, Law>,
    chance: f64,
    /// The window that was ruled out last, and the one before it. They do not overlap.
    latest: Band,
    earlier: Band,
}

impl<'a> Occurrence<'a> {
    pub fn new(law: Cow<'a, Law>, chance: f64) -> Self {
        Self { law, chance, latest: Band::default(), earlier: Band::default() }
    }

    /// Rules out `window`, and returns the probability that this adds to what was ruled out before.
    pub fn rule_out(&mut self, window: Option<Window>) -> f64 {
        let band = match window {
            Some(window) => Band { low: self.strictly_before(window.from), high: self.no_later_than(window.to) },
            None => Band::default(),
        };
        self.earlier = self.latest;
        let low = band.low.max(self.earlier.high);
        self.latest = Band { low, high: band.high.max(low) };
        self.latest.width()
    }

    /// The time that lies `depth` of probability into the window last ruled out.
    pub fn time_in_window(&self, depth: f64) -> Seconds {
        self.law.quantile((self.latest.low + depth) / self.chance)
    }

    /// The probability that it happens in the windows: P(T ∈ W) in eq. (M9).
    pub fn in_windows(&self) -> f64 {
        self.earlier.width() + self.latest.width()
    }

    /// The probability that it happens before `time`, outside the windows: P(T < t, T ∉ W) in eq. (M9).
    pub fn outside_windows_before(&self, time: Seconds) -> f64 {
        let before = self.strictly_before(time);
        before - (self.earlier.width_below(before) + self.latest.width_below(before))
    }

    /// The probability that it does not happen before `time`, given that it does not in the windows: eq. (M9).
    pub fn survival(&self, time: Seconds) -> f64 {
        1.0 - self.outside_windows_before(time) / (1.0 - self.in_windows())
    }

    fn strictly_before(&self, time: Seconds) -> f64 {
        self.chance * self.law.cdf(time * (1.0 - TIE))
    }

    fn no_later_than(&self, time: Seconds) -> f64 {
        self.chance * self.law.cdf(time * (1.0 + TIE))
    }
}
