//! The figures of a sample that may be reported. None that a cut or stranded trial would have been a part of is given.

use cofail_gang::simulator::Ending;
use cofail_model::Seconds;
use cofail_stats::{Difference, Moments, wilson};
use serde::Serialize;

use crate::sample::Sample;

#[derive(Clone, Debug, Serialize)]
pub struct Standing {
    pub trials: u64,
    pub reliability: Option<f64>,
    pub reliability_ci95: Option<[f64; 2]>,
    pub goodput: Option<f64>,
    pub goodput_ci95: Option<[f64; 2]>,
    /// Over successful trials.
    pub makespan: Option<Seconds>,
    /// The share of the time in which the job waits for nodes.
    pub waiting: Option<f64>,
    /// Whether any trial was stopped before its job was done.
    pub cut: bool,
    /// Whether any trial was left with too few nodes for good.
    pub stranded: bool,
}

/// One design's figures minus another's, on the trials that both have.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Gain {
    pub reliability: Option<Difference>,
    pub goodput: Option<Difference>,
}

impl Sample {
    pub fn standing(&self) -> Standing {
        let trials = self.len() as u64;
        let lengths: Moments = self.trials.iter().map(|trial| trial.length).collect();
        let makespans: Moments =
            self.trials.iter().filter(|trial| trial.succeeded()).map(|trial| trial.length).collect();
        let (is_decided, is_done) = (self.is_decided(), self.is_done());
        let work = self.trials[0].useful;
        Standing {
            trials,
            reliability: is_decided.then(|| self.success_share()),
            reliability_ci95: is_decided.then(|| wilson(makespans.count(), trials)),
            goodput: is_done.then(|| self.headway()),
            goodput_ci95: lengths
                .ci95_within(work, f64::INFINITY)
                .filter(|_| is_done)
                .map(|[low, high]| [work / high, work / low]),
            makespan: makespans.mean().filter(|_| is_decided),
            waiting: is_done.then(|| self.waiting_share()),
            cut: self.any_is_cut(),
            stranded: self.any_is_stranded(),
        }
    }

    pub fn gain_over(&self, other: &Self) -> Gain {
        let headway = self.headway_over(other);
        let goodput = headway.mean().zip(headway.ci95()).map(|(mean, ci95)| Difference { mean, ci95 });
        Gain {
            reliability: (self.is_decided() && other.is_decided()).then(|| self.pairs(other).difference()),
            goodput: goodput.filter(|_| self.is_done() && other.is_done()),
        }
    }

    fn is_decided(&self) -> bool {
        self.trials.iter().all(|trial| trial.success.is_some())
    }

    fn is_done(&self) -> bool {
        self.trials.iter().all(|trial| trial.ending == Ending::Done)
    }
}
