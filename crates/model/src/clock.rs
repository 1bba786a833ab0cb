//! A model time that is the sum of many durations, and does not drift.

use crate::time::Seconds;

/// Plain addition is off by up to a part in 10^16 each time. Equal steps err the same way, so a million tasks of 0.1 s
/// would miss a deadline of 100,000 s. This is Kahan's summation, whose error does not grow with the count.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Clock {
    pub time: Seconds,
    /// What rounding has added to `time`.
    surplus: Seconds,
}

impl Clock {
    pub fn at(time: Seconds) -> Self {
        Self { time, surplus: 0.0 }
    }

    #[inline(always)]
    pub fn after(self, duration: Seconds) -> Self {
        let step = duration - self.surplus;
        let time = self.time + step;
        Self { time, surplus: (time - self.time) - step }
    }
}
