//! How far a daemon's clock is from the controller's, from round trips.

use std::time::Duration;

use cofail_node::clock::WallTime;

/// Ordinary quartz clocks drift apart by less than one part in this many.
const DRIFT_PARTS: u32 = 10_000;

#[derive(Clone, Copy, Debug)]
pub struct Offset {
    /// The daemon's clock minus the controller's, which may be negative.
    nanos_ahead: i64,
    pub round_trip: Duration,
    measured_at: WallTime,
}

impl Offset {
    /// From a ping `sent` and `received` on the controller's clock, which the daemon `answered` on its own. The answer is
    /// taken to be from halfway between the two.
    pub fn measure(sent: WallTime, answered: WallTime, received: WallTime) -> Self {
        let round_trip = received.since(sent);
        let halfway = received - round_trip / 2;
        Self { nanos_ahead: answered.as_nanos().saturating_sub(halfway.as_nanos()), round_trip, measured_at: received }
    }

    /// What the daemon's clock reads when the controller's reads `time`.
    pub fn on_daemons_clock(self, time: WallTime) -> WallTime {
        WallTime::from_nanos(time.as_nanos().saturating_add(self.nanos_ahead))
    }

    /// The most by which that can be wrong at `now`.
    pub fn uncertainty(self, now: WallTime) -> Duration {
        self.round_trip / 2 + now.since(self.measured_at) / DRIFT_PARTS
    }

    /// Whether both can be right.
    fn agrees_with(self, newer: Self) -> bool {
        let now = newer.measured_at;
        Duration::from_nanos(self.nanos_ahead.abs_diff(newer.nanos_ahead))
            <= self.uncertainty(now) + newer.uncertainty(now)
    }

    /// The surer of the two. An old estimate loses to drift in the end. A daemon's successor reads the same clock, that
    /// of its host, so the estimate holds for it too unless a ping shows otherwise.
    pub fn refined(self, newer: Self) -> Self {
        let now = newer.measured_at;
        if newer.uncertainty(now) < self.uncertainty(now) || !self.agrees_with(newer) { newer } else { self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Five minutes ahead, and gaining one part in 20,000.
    fn daemons_clock(time: WallTime) -> WallTime {
        time + Duration::from_secs(300) + time.since(WallTime::default()) / 20_000
    }

    #[test]
    fn the_estimate_follows_a_distant_drifting_clock_within_its_uncertainty() {
        let start = WallTime::default();
        let mut offset = Offset::measure(start, daemons_clock(start), start + Duration::from_millis(1));
        for ping in 1..10_000 {
            let sent = start + Duration::from_millis(ping * 250);
            let arrived = sent + Duration::from_micros(50 + ping % 7 * 900);
            let now = arrived + Duration::from_micros(50 + ping % 5 * 100);
            offset = offset.refined(Offset::measure(sent, daemons_clock(arrived), now));

            let error = offset.on_daemons_clock(now).as_nanos().abs_diff(daemons_clock(now).as_nanos());
            assert!(Duration::from_nanos(error) <= offset.uncertainty(now));
            assert!(ping < 35 || offset.uncertainty(now) < Duration::from_micros(500));
        }
    }
}
