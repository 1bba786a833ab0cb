//! How far a daemon's clock is from the controller's, from round trips.

/// Ordinary quartz clocks drift apart by less than one part in this many.
const DRIFT: i64 = 10_000;

#[derive(Clone, Copy, Debug)]
pub struct Offset {
    /// The daemon's clock minus the controller's.
    pub ahead: i64,
    pub round_trip: i64,
    measured: i64,
}

impl Offset {
    /// From a ping `sent` and `received` on the controller's clock, which the daemon answered at `clock` on its own.
    pub fn measure(sent: i64, clock: i64, received: i64) -> Self {
        let round_trip = received.saturating_sub(sent);
        Self { ahead: clock.saturating_sub(received - round_trip / 2), round_trip, measured: received }
    }

    /// The most by which `ahead` can be wrong at `now`.
    pub fn uncertainty(self, now: i64) -> i64 {
        self.round_trip / 2 + (now - self.measured) / DRIFT
    }

    /// The surer of the two. An old estimate loses to drift in the end.
    pub fn refined(self, newer: Self) -> Self {
        if newer.uncertainty(newer.measured) < self.uncertainty(newer.measured) { newer } else { self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_estimate_follows_a_distant_drifting_clock_within_its_uncertainty() {
        let ahead = |time: i64| 300_000_000_000 + time / 20_000;
        let mut offset = Offset::measure(0, ahead(0), 1_000_000);
        for ping in 1..10_000 {
            let (sent, out, back) = (ping * 250_000_000, 50_000 + ping % 7 * 900_000, 50_000 + ping % 5 * 100_000);
            let now = sent + out + back;
            offset = offset.refined(Offset::measure(sent, sent + out + ahead(sent + out), now));
            assert!((offset.ahead - ahead(now)).abs() <= offset.uncertainty(now));
            assert!(ping < 35 || offset.uncertainty(now) < 500_000);
        }
    }
}
