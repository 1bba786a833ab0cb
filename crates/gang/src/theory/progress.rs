//! The mean time in which a job runs or restarts, if strikes come at a steady rate (docs/gang-theory.md, "Active time").

use cofail_model::scenario::{Checkpoint, Gang};
use cofail_model::{Seconds, TIE};

use crate::timeline::{SAME, Timeline};

/// No more stretches than this are worked out. Beyond it, they are a sample.
const MOST_STRETCHES: u64 = 20_000;
/// Its multiples spread evenly, and fall in step with no period.
const GOLDEN_RATIO: f64 = 0.618_033_988_749_895;

#[derive(Clone, Copy)]
pub struct Setbacks {
    /// Strikes on ranks in a second of running or restarting. It is positive.
    pub rate: f64,
    /// The chance that the peer checkpoint is gone when a recovery is complete.
    pub peer_loss: f64,
}

/// The job as *stretches*, each from one central checkpoint to the next. Stretch 0 begins at the start.
pub struct Course<'a> {
    gang: &'a Gang,
    /// Each is None if none is ever written.
    pub central: Option<Checkpoint>,
    pub peer: Option<Checkpoint>,
    last: u64,
    stretches: Vec<Stretch>,
    /// Whether `stretches` stand for all without error.
    pub is_complete: bool,
}

struct Stretch {
    number: u64,
    /// How many are like it.
    weight: f64,
}

impl<'a> Course<'a> {
    pub fn of(gang: &'a Gang, timeline: &Timeline) -> Self {
        let last = timeline.central_count();
        let mut course = Self {
            gang,
            central: gang.central.filter(|_| last > 0),
            peer: gang.peer.filter(|_| timeline.peer_count() > 0),
            last,
            stretches: vec![Stretch { number: 0, weight: 1.0 }],
            is_complete: true,
        };
        if last > 0 {
            course.stretches.push(Stretch { number: last, weight: 1.0 });
            course.add_inner_stretches(last - 1);
        }
        course
    }

    fn add_inner_stretches(&mut self, count: u64) {
        let period = self.period().unwrap_or(count).min(count);
        if period <= MOST_STRETCHES {
            let alike = |number| Stretch { number, weight: ((count - number) / period + 1) as f64 };
            self.stretches.extend((1..=period).map(alike));
            return;
        }
        self.is_complete = false;
        self.stretches.extend((0..MOST_STRETCHES).map(|index| Stretch {
            number: 1 + ((index as f64 * GOLDEN_RATIO).fract() * count as f64) as u64,
            weight: count as f64 / MOST_STRETCHES as f64,
        }));
    }

    /// After how many stretches the peer checkpoints fall as they did.
    fn period(&self) -> Option<u64> {
        let (Some(central), Some(peer)) = (self.central, self.peer) else { return Some(1) };
        (1..=MOST_STRETCHES).find(|&stretches| {
            let peers = stretches as f64 * central.every / peer.every;
            (peers - peers.round()).abs() <= SAME * peers
        })
    }

    pub fn active_time(&self, setbacks: Setbacks) -> Seconds {
        self.stretches.iter().map(|stretch| stretch.weight * self.time_through(stretch.number, setbacks)).sum()
    }

    fn time_through(&self, number: u64, Setbacks { rate, peer_loss }: Setbacks) -> Seconds {
        let Gang { work, restart, .. } = *self.gang;
        let central = self.central.unwrap_or(Checkpoint { every: work, cost: 0.0, restore: 0.0 });
        let start = number as f64 * central.every;
        let (end, closing) = if number == self.last { (work, 0.0) } else { (start + central.every, central.cost) };
        let restore = if number == 0 { 0.0 } else { central.restore };

        // Eq. (G1): the running time that it takes to get through `length` unstruck, and the tries that a restart takes.
        let running = |length: Seconds| (rate * length).exp_m1() / rate;
        let central_tries = (rate * (restart + restore)).exp();
        let without_peers = running(end - start + closing) * central_tries;
        let Some(peer) = self.peer else { return without_peers };
        let first = (start / peer.every * (1.0 + SAME)).floor() + 1.0;
        let margin = if number == self.last { TIE } else { SAME };
        let last = (end / peer.every * (1.0 - margin)).floor();
        if last < first {
            return without_peers;
        }

        // Eq. (G2): a segment that begins at a peer checkpoint also pays for all before it, whenever that one is lost.
        let tries = (1.0 - peer_loss) * (rate * (restart + peer.restore)).exp() + peer_loss * central_tries;
        let step = |so_far: Seconds, length: Seconds| running(length) * (tries + peer_loss * rate * so_far);
        let mut time = running(first * peer.every - start + peer.cost) * central_tries;
        if last > first {
            let whole = peer.every + peer.cost;
            time += step(time, whole) * geometric_sum(peer_loss * rate * running(whole), last - first);
        }
        time + step(time, end - last * peer.every + closing)
    }
}

/// 1 + (1 + growth) + (1 + growth)² + …, with so many `terms`.
fn geometric_sum(growth: f64, terms: f64) -> f64 {
    if growth == 0.0 { terms } else { (terms * growth.ln_1p()).exp_m1() / growth }
}
