//! Emulated trials against their twins, pair by pair, and their makespans against exact theory.

use cofail_stats::{Difference, KnownMean, Moments, PairedValues, Pairs};
use cofail_workloads::{Clock, Trial, Twinned};
use serde::{Deserialize, Serialize};

/// A run agrees only if it rules out that its makespan or the twins' is longer than the other by this share.
pub const STRETCH_THAT_MATTERS: f64 = 0.1;

/// The share by which the testbed itself may change a mean makespan, or the mean share served.
pub fn allowance(clock: Clock, has_real_work: bool) -> f64 {
    match clock {
        // Only rounding, and the odd tie that it decides.
        Clock::Logical => 0.001,
        // The twins go by a law that was fitted at another time, and under another load.
        Clock::Scaled if has_real_work => 0.5,
        // What lateness within the tolerance may do.
        Clock::Scaled => 0.02,
    }
}

#[derive(Default)]
pub struct Comparison {
    pub successes: Pairs,
    /// Trials that are not like their twins.
    pub unlike: u64,
    /// Emulated trials that were cut while their success was still open.
    pub undecided: u64,
    /// Pairs of which either was.
    cut: u64,
    /// Of the pairs in which both succeeded.
    makespans: PairedValues,
    /// Of the pairs in which neither was cut.
    served: PairedValues,
    /// Of the emulated trials that were done, in time or late.
    lengths: Moments,
}

/// What the makespans say. A sweep saves it.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct MakespanCheck {
    /// The trials that succeeded, and whose twins did.
    pub pairs: u64,
    /// The trials that were cut before their success was decided, or whose twins were.
    pub cut: u64,
    pub allowance: f64,
    /// As a share of the twins' mean. None if any was cut, because the rest are the short ones.
    pub difference: Option<Difference>,
    /// Against the difference being within the allowance.
    pub p_value: f64,
    /// Whether a difference that matters is ruled out.
    pub is_close: bool,
    /// Only where theory is exact, and every trial was done.
    pub theory: Option<TheoryCheck>,
}

/// What the shares served say. Where no trial succeeds, nothing else tells a run from its twins. A sweep saves it.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct ServedCheck {
    pub allowance: f64,
    /// As a share of the twins' mean.
    pub difference: Option<Difference>,
    pub p_value: f64,
}

/// Without the deadline, on both sides.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct TheoryCheck {
    /// As a share of theory's mean.
    pub difference: f64,
    pub p_value: f64,
    /// Whether a difference that matters is ruled out.
    pub is_close: bool,
}

impl Comparison {
    pub fn add(&mut self, Twinned { emulated, twin, is_alike }: Twinned) {
        self.successes.add(emulated.success == Some(true), twin.success == Some(true));
        self.unlike += u64::from(!is_alike);
        self.undecided += u64::from(emulated.success.is_none());
        self.cut += u64::from(emulated.success.is_none() || twin.success.is_none());
        if let (Some(ours), Some(theirs)) = (makespan_of_success(emulated), makespan_of_success(twin)) {
            self.makespans.add(ours, theirs);
        }
        if let (Some(ours), Some(theirs)) = (emulated.served, twin.served) {
            self.served.add(ours, theirs);
        }
        if let Some(length) = emulated.makespan {
            self.lengths.add(length);
        }
    }

    /// The share of trials that are like their twins.
    pub fn agreement(&self) -> Option<f64> {
        let trials = self.successes.trials;
        (trials > 0).then(|| (trials - self.unlike) as f64 / trials as f64)
    }

    pub fn makespan_check(&self, allowance: f64, exact: Option<KnownMean>) -> MakespanCheck {
        MakespanCheck {
            pairs: self.makespans.count(),
            cut: self.cut,
            allowance,
            difference: self.makespans.difference().filter(|_| self.cut == 0),
            p_value: self.makespans.p_value(allowance),
            is_close: self.cut == 0 && self.makespans.rules_out(STRETCH_THAT_MATTERS),
            theory: exact.and_then(|exact| self.theory_check(allowance, exact)),
        }
    }

    pub fn served_check(&self, allowance: f64) -> ServedCheck {
        ServedCheck { allowance, difference: self.served.difference(), p_value: self.served.p_value(allowance) }
    }

    fn theory_check(&self, allowance: f64, exact: KnownMean) -> Option<TheoryCheck> {
        let mean = self.lengths.mean().filter(|_| self.lengths.count() == self.successes.trials)?;
        Some(TheoryCheck {
            difference: mean / exact.mean - 1.0,
            p_value: exact.p_value(self.lengths, allowance),
            is_close: exact.rules_out(self.lengths, STRETCH_THAT_MATTERS),
        })
    }
}

fn makespan_of_success(trial: Trial) -> Option<f64> {
    trial.makespan.filter(|_| trial.success == Some(true))
}
