//! The time in which a failure is not yet noticed, or more nodes are down than there are spares (docs/gang-theory.md, "Stalls").

use cofail_model::Seconds;

use super::down::Down;
use super::fleet::Fleet;
use super::holds::Holds;

/// Moments at which the filling of the repair shop is looked at.
const MOMENTS: u32 = 12;
/// The share of the spares that count as up, for `idle`: all are at first, and none when the job is about to wait.
const SPARES_UP: f64 = 0.5;
const OTHER_SPARES_UP: f64 = 0.35;
/// Doubts, as shares of the waiting: without spares, with a queue for crews too, and with spares.
const LEAST_DOUBT: f64 = 0.022;
const QUEUE_DOUBT: f64 = 0.03;
const OVERLAP_DOUBT: f64 = 0.1;
/// As a share of what the start with all up takes off the waiting.
const START_DOUBT: f64 = 0.6;
/// As a share of what repairs that vary widely add to the waiting in the long run. A few long ones can hold up all crews at once.
const SPREAD_DOUBT: f64 = 0.3;

/// What does not depend on the job's length.
pub struct Shop<'a> {
    fleet: &'a Fleet<'a>,
    holds: Vec<Holds<'a>>,
    /// With another guess at the spares that are up.
    other_holds: Vec<Holds<'a>>,
    overlaps: Vec<Overlap>,
}

/// The chance that a node which a hazard takes is a given one of those that are down.
struct Overlap {
    with_earlier_hazards: f64,
    with_all: f64,
}

/// Means over a job. Times are for a second of active time.
pub struct Stalls {
    pub undetected: f64,
    pub waiting: f64,
    pub waiting_doubt: f64,
    /// Nodes that are down while the job is active.
    pub mean_down: f64,
    /// For each spare, how often an outage makes it the next to be needed.
    pub calls: Vec<f64>,
    pub by_threat: Vec<ThreatStalls>,
}

#[derive(Clone, Default)]
pub struct ThreatStalls {
    /// Its outages that leave too few nodes, in a second.
    pub shortages: f64,
    /// The odds that a unit is held while the job is active.
    pub held_odds: f64,
}

impl<'a> Shop<'a> {
    pub fn of(fleet: &'a Fleet) -> Self {
        let holds = |spares_up: f64| {
            let idle = spares_up * fleet.spares as f64;
            fleet.threats.iter().map(|threat| Holds::of(threat, fleet, idle / (fleet.size as f64 + idle))).collect()
        };
        Self { fleet, holds: holds(SPARES_UP), other_holds: holds(OTHER_SPARES_UP), overlaps: overlaps(fleet) }
    }

    /// Over the first `span` of active time, in which each hazard breaks ranks at one of `rates`.
    pub fn stalls(&self, rates: &[f64], span: Seconds) -> Stalls {
        let on_ranks: Vec<f64> =
            self.holds.iter().zip(rates).map(|(holds, rate)| (rate / holds.total_rate()).min(1.0)).collect();
        let each = || self.holds.iter().zip(on_ranks.iter().copied());
        let undetected = each().map(|(holds, share)| holds.log_undetected(share)).sum::<f64>().exp_m1();
        let settled = self.all(each().map(|(holds, share)| holds.nodes(&holds.with_true_spread(holds.settled(share)))));
        let other = self.other_holds.iter().zip(&on_ranks).map(|(holds, &share)| holds.nodes(&holds.settled(share)));
        let other = self.all(other);

        let mut stalls = self.early_means(&on_ranks, span);
        let shortages: f64 = stalls.by_threat.iter().map(|threat| threat.shortages).sum();
        stalls.undetected = undetected;
        if shortages == 0.0 || settled.short() == 0.0 {
            return stalls;
        }
        // Eq. (G5): a shortage lasts as long as in the long run, but they are fewer while the shop fills.
        // The early counts go by exponential repairs, so those that they are compared with must too.
        let plain = self.all(each().map(|(holds, share)| holds.nodes(&holds.settled(share))));
        let usual_shortages: f64 = self.after_outages(&plain.given_enough()).map(|(rate, it)| rate * it.short()).sum();
        let ramp = shortages / usual_shortages;
        let odds = settled.short() / settled.enough();
        stalls.waiting = (1.0 + undetected) * odds * ramp;
        let guess_doubt = (other.short() / other.enough() / odds).ln().abs();
        stalls.waiting_doubt = stalls.waiting
            * (guess_doubt + self.standing_doubt() + START_DOUBT * (1.0 - ramp).abs())
            + SPREAD_DOUBT * (odds - plain.short() / plain.enough()).max(0.0);
        stalls
    }

    /// What the long-run law of the nodes that are down leaves out, as a share of the waiting.
    fn standing_doubt(&self) -> f64 {
        let threats = || self.fleet.threats.iter();
        let down_share = threats().map(|it| it.hit_rate() * it.hold()).sum::<f64>() / self.fleet.places() as f64;
        let idle_gap = threats().map(|threat| (threat.hazard.idle - 1.0).abs()).fold(0.0, f64::max);
        let has_queue = threats().any(|threat| threat.scarce_crews().is_some());
        let base = match (self.fleet.spares, has_queue) {
            (0, false) => LEAST_DOUBT,
            (0, true) => QUEUE_DOUBT,
            _ => OVERLAP_DOUBT,
        };
        base + idle_gap * down_share.min(1.0)
    }

    fn early_means(&self, on_ranks: &[f64], span: Seconds) -> Stalls {
        let mut by_threat = vec![ThreatStalls::default(); self.holds.len()];
        let none = Down::none(self.fleet.spares);
        let mut crossings = vec![0.0; none.tails().len()];
        let mut mean_down = 0.0;
        // The moments are closer early on, where things change.
        for step in 0..MOMENTS {
            let root = (f64::from(step) + 0.5) / f64::from(MOMENTS);
            let (time, weight) = (span * root * root, 2.0 * root / f64::from(MOMENTS));
            let counts: Vec<_> = self.holds.iter().zip(on_ranks).map(|(it, &share)| it.early(share, time)).collect();
            let down = self.all(self.holds.iter().zip(&counts).map(|(it, counts)| it.nodes(counts))).given_enough();
            mean_down += weight * down.mean();
            let tails = down.tails();
            for (index, (rate, after)) in self.after_outages(&down).enumerate() {
                let held = counts[index].mean();
                by_threat[index].shortages += weight * rate * after.short();
                by_threat[index].held_odds += weight * held / (self.fleet.threats[index].units.len() as f64 - held);
                for ((sum, more), before) in crossings.iter_mut().zip(after.tails()).zip(&tails) {
                    *sum += weight * rate * on_ranks[index] * (more - before).max(0.0);
                }
            }
        }
        let calls = (0..self.fleet.spares).map(|spare| crossings[(spare as f64 / none.grain) as usize]).collect();
        Stalls { undetected: 0.0, waiting: 0.0, waiting_doubt: 0.0, mean_down, calls, by_threat }
    }

    /// For each hazard, the rate of outages that last, and the nodes that are down just after one.
    fn after_outages(&self, down: &Down) -> impl Iterator<Item = (f64, Down)> {
        self.holds.iter().zip(&self.overlaps).zip(&self.fleet.threats).map(move |((holds, overlap), threat)| {
            let rate = if threat.repair.mean() > 0.0 { holds.total_rate() } else { 0.0 };
            (rate, down.union(&holds.size, overlap.with_all))
        })
    }

    fn all(&self, of_each_hazard: impl Iterator<Item = Down>) -> Down {
        let mut all = Down::none(self.fleet.spares);
        for (down, overlap) in of_each_hazard.zip(&self.overlaps) {
            all = all.union(&down, overlap.with_earlier_hazards);
        }
        all
    }
}

fn overlaps(fleet: &Fleet) -> Vec<Overlap> {
    // In proportion to the time for which each node is down.
    let mut downtimes = vec![0.0; fleet.places()];
    let mut total = 0.0;
    let overlap = |index: usize, downtimes: &[f64], total: f64| {
        let threat = &fleet.threats[index];
        let shared: f64 = threat.targets().map(|target| target.hit * downtimes[target.place]).sum();
        if total > 0.0 { shared * threat.strike_rate / (threat.hit_rate() * total) } else { 0.0 }
    };
    let mut with_earlier = Vec::new();
    for (index, threat) in fleet.threats.iter().enumerate() {
        with_earlier.push(overlap(index, &downtimes, total));
        for target in threat.targets() {
            downtimes[target.place] += threat.strike_rate * target.hit * threat.hold();
        }
        total += threat.hit_rate() * threat.hold();
    }
    let both =
        |(index, with_earlier_hazards)| Overlap { with_earlier_hazards, with_all: overlap(index, &downtimes, total) };
    with_earlier.into_iter().enumerate().map(both).collect()
}
