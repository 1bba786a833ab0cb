//! How a trial of a gang ends.

use cofail_model::Seconds;
use serde::Serialize;

#[derive(Clone, Debug, PartialEq)]
pub struct Outcome {
    pub ending: Ending,
    /// When it ended. A trial goes on past its deadline, so that goodput can be measured.
    pub length: Seconds,
    /// Whether the work was done, and by the deadline. None if the trial was cut before that was decided.
    pub success: Option<bool>,
    /// The share of the work that was checkpointed at the deadline or the end, and 1 on success.
    pub served: f64,
    /// Up to the deadline.
    pub interruptions: u64,
    /// How often both copies of a peer checkpoint were gone.
    pub peer_losses: u64,
    /// They add up to `length`.
    pub time: Parts<Seconds>,
    /// What each cause has added to `length`, by `Cause::index`. Empty if nothing stopped the job.
    pub delays: Vec<Seconds>,
    /// How many strikes it met.
    pub strikes: u64,
    /// What it cost to simulate: its strikes, of which a wide one counts several times.
    pub cost: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Done,
    /// Too few nodes will ever be up again.
    Stranded,
    /// It reached the horizon, or the limit on strikes.
    Cut,
    /// It was not followed past the deadline that it missed.
    Late,
}

impl Ending {
    /// That of a trial whose deadline has not passed. None if it is still open.
    pub fn success(self) -> Option<bool> {
        (self != Self::Cut).then_some(self == Self::Done)
    }
}

/// Where the time goes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Parts<T> {
    /// Work that stands at the end.
    pub useful: T,
    /// With those that were interrupted, or written again.
    pub checkpoints: T,
    pub lost: T,
    /// While some rank is broken.
    pub undetected: T,
    /// While none is, and some rank is vacant.
    pub waiting: T,
    pub restarts: T,
}

impl<T> Parts<T> {
    pub const NAMES: [&'static str; 6] = ["useful", "checkpoints", "lost", "undetected", "waiting", "restarts"];

    pub fn from_array([useful, checkpoints, lost, undetected, waiting, restarts]: [T; 6]) -> Self {
        Self { useful, checkpoints, lost, undetected, waiting, restarts }
    }

    /// In the order of `NAMES`.
    pub fn to_array(self) -> [T; 6] {
        [self.useful, self.checkpoints, self.lost, self.undetected, self.waiting, self.restarts]
    }
}

impl Outcome {
    pub fn succeeded(&self) -> bool {
        self.success == Some(true)
    }

    /// The makespan that the job has without a deadline, if it got there.
    pub fn makespan(&self) -> Option<Seconds> {
        (self.ending == Ending::Done).then_some(self.length)
    }
}
