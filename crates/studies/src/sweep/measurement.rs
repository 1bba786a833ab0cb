//! What is saved of a point, and which of its numbers can be taken at face value.

use anyhow::Result;
use cofail_model::Seconds;
use cofail_stats::{Baseline, Batches, Estimate, Means, Pairs, Prediction, Theory};
use cofail_verdict::{Evidence, MakespanCheck, ServedCheck};
use cofail_workloads::{Measure, Trend, Trial};
use serde::{Deserialize, Serialize};

/// The keys under which a workload counts the trials whose work was never done.
pub(super) const UNFINISHED: [&str; 2] = ["cut", "stranded"];

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Measurement {
    pub theory: Option<Theory>,
    /// Under emulation, the twins.
    pub simulated: Option<Estimate<Means>>,
    pub emulated: Option<Estimate<Means>>,
    /// The first release did not save it.
    #[serde(default)]
    pub against_twins: Option<Pairs>,
    /// As in a run. Earlier releases saved none of these three.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unlike_twins: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub makespan_check: Option<MakespanCheck>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub served_check: Option<ServedCheck>,
    /// Only if the workload has a score, which takes the place of reliability where there is none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub deadline: Option<Seconds>,
    /// Trials that were cut while their success was still open. The estimate counts them as failures.
    #[serde(default, skip_serializing_if = "is_default")]
    pub undecided: u64,
    /// Whether the simulator gave up on hopeless work. It would stop at the same trial again.
    #[serde(default, skip_serializing_if = "is_default")]
    pub stopped_early: bool,
}

/// What keeps an emulated point from agreeing, in words.
#[derive(Default)]
pub(super) struct Objections {
    pub contradiction: Option<String>,
    pub doubt: Option<String>,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

impl Measurement {
    pub fn sampled(&self) -> Option<&Estimate<Means>> {
        self.emulated.as_ref().or(self.simulated.as_ref())
    }

    pub fn prediction(&self) -> Option<Prediction> {
        self.theory.as_ref()?.prediction()
    }

    pub fn is_approximate(&self) -> bool {
        self.theory.as_ref().is_some_and(|theory| !theory.exact)
    }

    /// Sampled, or else by theory. None if some trial is undecided.
    pub fn reliability(&self) -> Option<f64> {
        match self.sampled() {
            Some(sampled) => sampled.reliability.filter(|_| self.undecided == 0),
            None => self.theory.as_ref()?.reliability,
        }
    }

    pub fn always_fails(&self) -> bool {
        self.reliability() == Some(0.0)
    }

    /// Of the sampled reliability, whichever way the undecided trials would have gone.
    pub fn reliability_ci95(&self) -> Option<[f64; 2]> {
        Some(self.sampled()?.ci95)
    }

    /// A mean that is sampled, or else by theory.
    pub fn mean(&self, key: &str) -> Option<f64> {
        if self.sampled().is_some() { self.sampled_mean(key) } else { self.theory_mean(key) }
    }

    /// Without a deadline, a mean that leaves the unfinished trials out would be read as one over all of them.
    pub fn sampled_mean(&self, key: &str) -> Option<f64> {
        self.sampled()?.means.number(key).filter(|_| self.deadline.is_some() || !self.has_unfinished_trials())
    }

    pub fn theory_mean(&self, key: &str) -> Option<f64> {
        self.theory.as_ref()?.means.number(key)
    }

    /// Whether theory's mean is of the same thing as the sampled one, if there is one.
    pub fn theory_applies(&self, trend: &Trend) -> bool {
        !(trend.depends_on_deadline && self.deadline.is_some() && self.sampled().is_some())
    }

    /// How many trials are counted under `key`, which is one of `UNFINISHED`. None if the workload has no such count.
    pub fn unfinished(&self, key: &str) -> Option<u64> {
        self.sampled()?.means.number(key).map(|trials| trials as u64)
    }

    pub fn has_unfinished_trials(&self) -> bool {
        UNFINISHED.iter().any(|key| self.unfinished(key).is_some_and(|trials| trials > 0))
    }

    /// Whether the point contradicts theory or its twins as one of so many `points`, and why else it may not agree.
    pub fn objections(&self, points: usize) -> Objections {
        let Some(emulated) = &self.emulated else { return Objections::default() };
        let baseline = self.prediction().map(|theory| Baseline::new(theory, None));
        let evidence = Evidence {
            emulated: emulated.with_means(()),
            undecided: self.undecided,
            baseline: baseline.as_ref(),
            // Where the twins were not saved, there may at least be too few trials.
            twins: self.against_twins.unwrap_or(Pairs { trials: emulated.trials, ..Pairs::default() }),
            unlike: self.unlike_twins,
            makespan: self.makespan_check,
            served: self.served_check,
        };
        let contradiction = evidence.contradiction(points).map(|grounds| evidence.sentence(&grounds));
        Objections { contradiction, doubt: evidence.doubt() }
    }

    /// Fails if a saved mean is neither a number nor null.
    pub fn check(&self, measures: &[Measure]) -> Result<()> {
        for estimate in self.simulated.iter().chain(&self.emulated) {
            measures.iter().try_for_each(|measure| estimate.means.check(measure.key))?;
        }
        Ok(())
    }
}

/// What a point keeps of its single trials, so that another point can be paired with it.
#[derive(Default)]
pub(super) struct Trials {
    pub successes: Vec<bool>,
    pub undecided: u64,
    slowdowns: Batches,
    lacks_slowdown: bool,
}

impl Trials {
    pub fn add(&mut self, trial: Trial) {
        self.successes.push(trial.success == Some(true));
        self.undecided += u64::from(trial.success.is_none());
        match trial.slowdown {
            Some(slowdown) => self.slowdowns.add(slowdown),
            None => self.lacks_slowdown = true,
        }
    }

    /// Empty unless every trial has a slowdown.
    pub fn sums(&self) -> &[f64] {
        if self.lacks_slowdown { &[] } else { self.slowdowns.sums() }
    }
}
