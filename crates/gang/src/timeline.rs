//! The job as it would run without failures: work, with a checkpoint at each multiple of an interval.
//!
//! A *position* is a time on that line. A trial moves along it, and a failure sets it back to the end of a checkpoint. Every
//! question is answered by arithmetic, so nothing costs more for more checkpoints.

use cofail_model::scenario::{Checkpoint, Gang};
use cofail_model::{Seconds, TIE};

/// Two multiples are the same if they differ by no more than rounding, relative to their size. A third of an hour, three
/// times, is an hour.
pub(crate) const SAME: f64 = 1e-13;

#[derive(Clone, Debug)]
pub struct Timeline {
    work: Seconds,
    central: Series,
    peer: Series,
    /// The share of peer checkpoints that are due with a central one, and so are not written. They are evenly spaced.
    clash_share: f64,
    /// Work done for time passed, in the long run.
    efficiency: f64,
}

/// The checkpoints of one kind, numbered from 1. Numbers are whole, and kept as floats for the arithmetic.
#[derive(Clone, Copy, Debug)]
struct Series {
    every: Seconds,
    /// 1 / `every`, to spare divisions.
    rate: f64,
    cost: Seconds,
    count: f64,
}

/// The end of a checkpoint, or the start of the job.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Mark {
    pub position: Seconds,
    pub work: Seconds,
}

/// What a job has at some position.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Saved {
    /// The last central checkpoint, or else the start.
    pub central: Mark,
    /// The last peer checkpoint, if that is later.
    pub peer: Option<Mark>,
}

impl Saved {
    pub fn latest(self) -> Mark {
        self.peer.unwrap_or(self.central)
    }
}

impl Timeline {
    pub fn of(gang: &Gang) -> Self {
        let central = Series::new(gang.central, gang.work);
        let peer = Series::new(gang.peer, gang.work);
        let clash_share = first_clash(peer, central).recip();
        let overhead = central.cost * central.rate + (1.0 - clash_share) * peer.cost * peer.rate;
        Self { work: gang.work, central, peer, clash_share, efficiency: 1.0 / (1.0 + overhead) }
    }

    /// The makespan without failures.
    pub fn length(&self) -> Seconds {
        self.position_after(self.work)
    }

    /// How many central checkpoints are written.
    pub fn central_count(&self) -> u64 {
        self.central.count as u64
    }

    /// How many peer checkpoints are written.
    pub fn peer_count(&self) -> u64 {
        self.peers_written(self.peer.count) as u64
    }

    /// The checkpoints that are complete before `position`. One that ends just there is not: a strike comes first.
    #[inline]
    pub fn saved_before(&self, position: Seconds) -> Saved {
        let limit = position * (1.0 - TIE);
        let central = self.last_mark(self.central, limit);
        let peer = self.last_mark(self.peer, limit);
        Saved { central, peer: (peer.position > central.position).then_some(peer) }
    }

    /// The work that is done at `position`, where `latest` is the last checkpoint that is complete.
    #[inline]
    pub fn work_at(&self, position: Seconds, latest: Mark) -> Seconds {
        let next_stop = self.central.next_after(latest.work).min(self.peer.next_after(latest.work)).min(self.work);
        (latest.work + (position - latest.position)).min(next_stop)
    }

    /// Where `work` is done, and the checkpoint that is then due is written.
    #[inline]
    pub fn position_after(&self, work: Seconds) -> Seconds {
        work + self.central.due_by(work) * self.central.cost
            + self.peers_written(self.peer.due_by(work)) * self.peer.cost
    }

    #[inline]
    fn peers_written(&self, due: f64) -> f64 {
        // The half keeps rounding from losing a clash.
        due - whole((due + 0.5) * self.clash_share)
    }

    /// The last multiple of `series` that is done with before `limit`.
    #[inline]
    fn last_mark(&self, series: Series, limit: Seconds) -> Mark {
        // Positions are within a checkpoint of each kind of the straight line, which leaves few numbers to try.
        let number_at = |position: Seconds| whole(position * self.efficiency * series.rate).min(series.count);
        let mut least = number_at((limit - self.peer.cost).max(0.0) * (1.0 - TIE));
        let mut most = number_at((limit + self.central.cost + self.peer.cost) * (1.0 + TIE));
        while least < most {
            let middle = whole((least + most + 1.0) / 2.0);
            if self.position_after(middle * series.every) < limit {
                least = middle;
            } else {
                most = middle - 1.0;
            }
        }
        let work = least * series.every;
        Mark { position: self.position_after(work), work }
    }
}

impl Series {
    fn new(checkpoint: Option<Checkpoint>, work: Seconds) -> Self {
        // None is written once the work is done.
        match checkpoint.map(|kind| (kind, whole(work / kind.every * (1.0 - TIE)))) {
            Some((Checkpoint { every, cost, .. }, count)) if count > 0.0 => {
                Self { every, rate: every.recip(), cost, count }
            }
            _ => Self { every: work, rate: work.recip(), cost: 0.0, count: 0.0 },
        }
    }

    /// How many are due once `work` is done.
    #[inline]
    fn due_by(self, work: Seconds) -> f64 {
        whole(work * self.rate * (1.0 + SAME)).min(self.count)
    }

    /// The work at which the next one after `work` is due.
    #[inline]
    fn next_after(self, work: Seconds) -> Seconds {
        (self.due_by(work) + 1.0) * self.every
    }
}

/// By how much `time` exceeds `other`, or 0 if only by rounding.
#[inline]
pub fn beyond_rounding(time: Seconds, other: Seconds) -> Seconds {
    if time > other * (1.0 + SAME) { time - other } else { 0.0 }
}

/// Rounds down a number that is not negative. On plain x86-64, `floor` is a call into the C library.
#[inline]
fn whole(number: f64) -> f64 {
    number as i64 as f64
}

/// The number of the first peer checkpoint that is due with a central one: the denominator of their intervals' ratio.
/// Infinite if none is.
fn first_clash(peer: Series, central: Series) -> f64 {
    let ratio = peer.every / central.every;
    // The denominators of the continued fraction's convergents.
    let (mut earlier, mut denominator) = (0.0, 1.0);
    let mut rest = ratio.fract();
    while denominator <= peer.count {
        let multiple = denominator * ratio;
        if (multiple - multiple.round()).abs() <= SAME * multiple {
            return if multiple.round() <= central.count { denominator } else { f64::INFINITY };
        }
        let inverse = rest.recip();
        (earlier, denominator) = (denominator, inverse.floor() * denominator + earlier);
        rest = inverse.fract();
    }
    f64::INFINITY
}
