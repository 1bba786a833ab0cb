//! The two kinds of time, as types that do not mix.
//!
//! | | A moment | A length |
//! |---|---|---|
//! | Wall time, which passes on a host | [`WallTime`] | [`Duration`] |
//! | Model time, which passes in a trial | [`ModelTime`] | [`ModelTime`] |
//! | From one to the other | [`Timescale`] | [`Speedup`] |
//!
//! Wall times and conversions saturate, so no number from the wire or from a scenario can make them panic.

use std::fmt;
use std::ops::{Add, Div, Mul, Sub};
use std::time::{Duration, Instant};

use cofail_model::Seconds;
use rustix::time::{ClockId, clock_gettime};

/// A reading of one host's [`Clock`]. Readings of two clocks compare only through an estimated offset.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct WallTime(i64);

impl WallTime {
    /// Later than any reading.
    pub const NEVER: Self = Self(i64::MAX);

    /// From the number that the wire carries.
    pub const fn from_nanos(nanos: i64) -> Self {
        Self(nanos)
    }

    pub const fn as_nanos(self) -> i64 {
        self.0
    }

    /// The time that has passed since `earlier`, or none if that is still to come.
    #[inline]
    pub fn since(self, earlier: Self) -> Duration {
        Duration::from_nanos(self.0.saturating_sub(earlier.0).max(0) as u64)
    }
}

impl Add<Duration> for WallTime {
    type Output = Self;

    #[inline]
    fn add(self, length: Duration) -> Self {
        Self(self.0.saturating_add(saturating_nanos(length)))
    }
}

impl Sub<Duration> for WallTime {
    type Output = Self;

    #[inline]
    fn sub(self, length: Duration) -> Self {
        Self(self.0.saturating_sub(saturating_nanos(length)))
    }
}

#[inline]
fn saturating_nanos(length: Duration) -> i64 {
    i64::try_from(length.as_nanos()).unwrap_or(i64::MAX)
}

/// The host's monotonic clock, which setting the date does not move.
#[derive(Clone, Copy, Debug)]
pub struct Clock {
    origin: Instant,
    at_origin: WallTime,
}

impl Clock {
    pub fn start() -> Self {
        let reading = clock_gettime(ClockId::Monotonic);
        let at_origin = WallTime(reading.tv_sec * 1_000_000_000) + Duration::from_nanos(reading.tv_nsec as u64);
        Self { origin: Instant::now(), at_origin }
    }

    pub fn now(self) -> WallTime {
        self.at_origin + self.origin.elapsed()
    }

    /// `time` in the form that timers take.
    pub fn instant(self, time: WallTime) -> tokio::time::Instant {
        (self.origin + time.since(self.at_origin)).into()
    }
}

/// A length of model time, or the moment that long after a trial's start.
///
/// The model has no other kind of time, and so takes and gives bare [`Seconds`].
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct ModelTime(Seconds);

impl ModelTime {
    pub const ZERO: Self = Self(0.0);

    pub const fn from_seconds(seconds: Seconds) -> Self {
        Self(seconds)
    }

    pub const fn seconds(self) -> Seconds {
        self.0
    }

    pub const fn max(self, other: Self) -> Self {
        Self(self.0.max(other.0))
    }

    pub const fn min(self, other: Self) -> Self {
        Self(self.0.min(other.0))
    }
}

impl Add for ModelTime {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl Sub for ModelTime {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

impl Mul<f64> for ModelTime {
    type Output = Self;

    #[inline]
    fn mul(self, factor: f64) -> Self {
        Self(self.0 * factor)
    }
}

/// The ratio of two lengths.
impl Div for ModelTime {
    type Output = f64;

    #[inline]
    fn div(self, other: Self) -> f64 {
        self.0 / other.0
    }
}

/// How many model seconds pass in a wall second.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Speedup(f64);

impl Speedup {
    pub const REAL_TIME: Self = Self(1.0);

    pub const fn new(factor: f64) -> Self {
        Self(factor)
    }

    /// The speed-up at which `model` lasts for `wall`.
    pub fn fitting(model: ModelTime, wall: Duration) -> Self {
        Self(model.0 / wall.as_secs_f64())
    }

    pub const fn factor(self) -> f64 {
        self.0
    }

    /// The model time that passes in `length`.
    pub fn model(self, length: Duration) -> ModelTime {
        ModelTime(length.as_secs_f64() * self.0)
    }

    /// The wall time that `length` takes, to the nearest nanosecond. A negative length takes none.
    pub fn wall(self, length: ModelTime) -> Duration {
        Duration::try_from_secs_f64(self.wall_seconds(length).max(0.0)).unwrap_or(Duration::MAX)
    }

    /// The same without rounding, as a number to show or to store.
    pub fn wall_seconds(self, length: ModelTime) -> f64 {
        length.0 / self.0
    }
}

impl fmt::Display for Speedup {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}×", self.0)
    }
}

/// How one attempt's model time lies on one host's clock.
#[derive(Clone, Copy, Debug)]
pub struct Timescale {
    /// When model time is 0.
    pub epoch: WallTime,
    pub speedup: Speedup,
}

impl Timescale {
    /// Negative before the epoch.
    #[inline]
    pub fn model(self, time: WallTime) -> ModelTime {
        ModelTime(time.0.saturating_sub(self.epoch.0) as f64 * 1e-9 * self.speedup.0)
    }

    /// Rounded up, so that a timer set for it does not go off early.
    #[inline]
    pub fn wall(self, time: ModelTime) -> WallTime {
        WallTime(self.epoch.0.saturating_add((time.0 / self.speedup.0 * 1e9).ceil() as i64))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SCALE: Timescale = Timescale { epoch: WallTime(1000), speedup: Speedup(3.0) };

    #[test]
    fn a_moment_is_rounded_up_and_a_length_to_the_nearest_nanosecond() {
        assert_eq!(SCALE.wall(ModelTime(1.0)), WallTime(1000 + 333_333_334));
        assert_eq!(SCALE.speedup.wall(ModelTime(1.0)), Duration::from_nanos(333_333_333));
    }

    #[test]
    fn model_time_is_negative_before_the_epoch() {
        assert!(SCALE.model(WallTime(999)) < ModelTime::ZERO);
    }

    #[test]
    fn times_out_of_range_saturate() {
        let for_ever = ModelTime(f64::INFINITY);
        assert_eq!(SCALE.wall(for_ever), WallTime::NEVER);
        assert_eq!(SCALE.speedup.wall(for_ever), Duration::MAX);
        assert_eq!(SCALE.speedup.wall(ModelTime(-1.0)), Duration::ZERO);
        assert_eq!(SCALE.epoch + Duration::MAX, WallTime::NEVER);
        assert_eq!(SCALE.epoch.since(WallTime::NEVER), Duration::ZERO);
    }
}
