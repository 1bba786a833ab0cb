//! How well an attempt kept time, and whether that was well enough: "Lateness and invalid attempts" in `docs/testbed.md`.

use cofail_node::clock::{ModelTime, Speedup};

/// A late timer shifts nothing, because each step starts when the last was due. So timers may be this many times later
/// than cues and messages before the daemon counts as stalled.
pub const TIMER_ALLOWANCE: f64 = 10.0;

#[derive(Clone, Debug, PartialEq)]
pub struct Timing {
    pub speedup: Speedup,
    pub tolerance: ModelTime,
    pub lateness: Lateness,
    /// With real kills: the wall seconds that each live node took to find each dead one, as they are stored.
    pub detections: Vec<f32>,
}

/// The worst lateness in an attempt.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Lateness {
    /// Crashes and triggers, from when they were meant until the daemon had them.
    pub cues: ModelTime,
    /// Messages between daemons, past their due time.
    pub messages: ModelTime,
    pub timers: ModelTime,
    /// How far a daemon's clock may have been off.
    pub clocks: ModelTime,
}

/// A lateness that makes an attempt invalid.
#[derive(Clone, Copy)]
pub(crate) struct Overrun {
    /// What was late, as in "a message".
    pub what: &'static str,
    pub lateness: ModelTime,
}

impl Lateness {
    pub(crate) fn overrun(self, tolerance: ModelTime) -> Option<Overrun> {
        self.check("a crash or trigger", self.cues, tolerance)
            .or_else(|| self.check("a message", self.messages, tolerance))
            .or_else(|| self.check("a timer", self.timers, tolerance * TIMER_ALLOWANCE))
    }

    fn check(self, what: &'static str, measured: ModelTime, bound: ModelTime) -> Option<Overrun> {
        let lateness = measured + self.clocks;
        (lateness > bound).then_some(Overrun { what, lateness })
    }
}
