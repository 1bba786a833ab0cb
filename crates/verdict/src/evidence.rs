//! The tests behind a verdict. Each says in a clause what it has found.

use cofail_stats::{Baseline, Difference, Estimate, Pairs, Prediction, RISK};
use cofail_testbed::TESTBED_ERROR;
use cofail_text::count;

use crate::comparison::{MakespanCheck, STRETCH_THAT_MATTERS, ServedCheck};

/// A run agrees only if it rules out a difference in reliability of this size.
const MATTERS: f64 = 0.1;

const TOO_MUCH: &str = "which is more than the testbed should cause";

/// What is known of a whole run.
pub struct Evidence<'a> {
    pub emulated: Estimate,
    /// Those of its failures that were cut, and might have succeeded.
    pub undecided: u64,
    pub baseline: Option<&'a Baseline>,
    pub twins: Pairs,
    /// The trials that are not like their twins, where all should be.
    pub unlike: Option<u64>,
    /// Both are None at a point that an earlier release saved.
    pub makespan: Option<MakespanCheck>,
    pub served: Option<ServedCheck>,
}

impl Evidence<'_> {
    /// The first test that fails at the 99.9% level, where the run is one of so many `runs`.
    pub fn contradiction(&self, runs: usize) -> Option<String> {
        self.against_baseline(runs)
            .or_else(|| self.against_twins(runs))
            .or_else(|| self.against_makespans(runs))
            .or_else(|| self.against_served(runs))
            .or_else(|| self.against_likeness(runs))
    }

    /// Why the run could not be said to agree, even if nothing contradicts it.
    pub fn doubt(&self) -> Option<String> {
        self.doubt_of_reliability()
            .or_else(|| self.doubt_of_likeness())
            .or_else(|| self.doubt_of_makespan())
            .or_else(|| self.doubt_of_served())
    }

    /// The reliability, and then the `grounds` of a verdict.
    pub fn sentence(&self, grounds: &str) -> String {
        let bound = if self.undecided > 0 { "at least " } else { "" };
        let measured = 100.0 * self.emulated.reliability.unwrap_or(0.0);
        format!("The job finished in {bound}{measured:.1}% of the trials, {grounds}.")
    }

    /// Undecided trials count whichever way suits the baseline.
    fn against_baseline(&self, runs: usize) -> Option<String> {
        let baseline = self.baseline?;
        let Estimate { successes, trials, .. } = self.emulated;
        let expected = (baseline.prediction.reliability * trials as f64).round() as u64;
        let nearest = Estimate::new(expected.clamp(successes, successes + self.undecided).min(trials), trials);
        nearest
            .contradicts(baseline.prediction, runs)
            .then(|| format!("which contradicts {} at the 99.9% level", baseline.name()))
    }

    fn against_twins(&self, runs: usize) -> Option<String> {
        let sides = [self.twins, self.twins.reversed()];
        let differs = sides.iter().any(|pairs| pairs.gains_over(TESTBED_ERROR, RISK / runs as f64));
        differs.then(|| format!("which contradicts the simulated twins at the 99.9% level: {}", self.differing()))
    }

    fn against_makespans(&self, runs: usize) -> Option<String> {
        let makespan = self.makespan?;
        let level = 2.0 * RISK / runs as f64;
        if makespan.p_value < level {
            let amount = makespan.difference.map(|it| format!(": it is {}", longer_by(it.mean))).unwrap_or_default();
            return Some(format!("but its makespan contradicts the simulated twins at the 99.9% level{amount}"));
        }
        let amount = longer_by(makespan.theory.filter(|theory| theory.p_value < level)?.difference);
        Some(format!("but its makespan contradicts theory at the 99.9% level: it is {amount}"))
    }

    fn against_served(&self, runs: usize) -> Option<String> {
        let served = self.served.filter(|served| served.p_value < 2.0 * RISK / runs as f64)?;
        let amount = served.difference.map(|it| format!(": it is {}", larger_by(it.mean))).unwrap_or_default();
        Some(format!("but the share that it served contradicts the simulated twins at the 99.9% level{amount}"))
    }

    fn against_likeness(&self, runs: usize) -> Option<String> {
        let unlike = self.too_many_unlike()?;
        let allowed = Prediction { reliability: TESTBED_ERROR, error: 0.0 };
        let grounds = self.of_trials(unlike);
        Estimate::new(unlike, self.twins.trials)
            .contradicts(allowed, runs)
            .then(|| format!("but {grounds} went unlike their twins, which contradicts them at the 99.9% level"))
    }

    fn doubt_of_reliability(&self) -> Option<String> {
        if !self.twins.rules_out(MATTERS) {
            let evidence = match self.twins.differing() {
                0 => format!("{} cannot", count(self.twins.trials, "trial")),
                _ => format!("{}, which does not", self.differing()),
            };
            return Some(format!("{evidence} rule out a difference of {MATTERS}, so it needs more"));
        }
        let error = self.baseline?.theory()?.error;
        (error >= MATTERS)
            .then(|| format!("the twins agree, but theory's own error of {error:.2} could hide a difference"))
    }

    fn doubt_of_likeness(&self) -> Option<String> {
        let grounds = self.of_trials(self.too_many_unlike()?);
        Some(format!("{grounds} went unlike their twins, and the testbed may cause only {}%", 100.0 * TESTBED_ERROR))
    }

    fn doubt_of_makespan(&self) -> Option<String> {
        let Some(MakespanCheck { pairs, cut, allowance, difference, is_close, .. }) = self.makespan else {
            return Some("an earlier release saved it, and did not test the makespan".to_owned());
        };
        if cut > 0 {
            return Some(format!("with {} cut, there is no makespan to compare; raise `horizon`", self.of_trials(cut)));
        }
        if let Some(difference) = beyond(allowance, difference) {
            return Some(format!("the makespan is {} than the twins', {TOO_MUCH}", longer_by(difference)));
        }
        if is_close || self.emulated.successes == 0 {
            return None;
        }
        Some(match difference.filter(|difference| difference.mean.abs() >= STRETCH_THAT_MATTERS) {
            Some(difference) => format!(
                "the makespan is {} than the twins', which may be chance or the testbed's own error",
                longer_by(difference.mean)
            ),
            None => format!(
                "{} cannot rule out a difference of {}% in the makespan, so it needs more",
                count(pairs, "successful trial"),
                100.0 * STRETCH_THAT_MATTERS
            ),
        })
    }

    fn doubt_of_served(&self) -> Option<String> {
        let ServedCheck { allowance, difference, .. } = self.served?;
        Some(format!("the share served is {} than the twins', {TOO_MUCH}", larger_by(beyond(allowance, difference)?)))
    }

    fn too_many_unlike(&self) -> Option<u64> {
        self.unlike.filter(|&unlike| unlike as f64 > TESTBED_ERROR * self.twins.trials as f64)
    }

    fn differing(&self) -> String {
        format!("{} ended unlike their twins", self.of_trials(self.twins.differing()))
    }

    fn of_trials(&self, some: u64) -> String {
        format!("{some} of {}", count(self.twins.trials, "trial"))
    }
}

fn longer_by(share: f64) -> String {
    format!("{:.1}% {}", 100.0 * share.abs(), if share < 0.0 { "shorter" } else { "longer" })
}

fn larger_by(share: f64) -> String {
    format!("{:.1}% {}", 100.0 * share.abs(), if share < 0.0 { "smaller" } else { "larger" })
}

/// The difference, if its whole interval is beyond the allowance.
fn beyond(allowance: f64, difference: Option<Difference>) -> Option<f64> {
    difference.filter(|it| it.ci95[0] > allowance || it.ci95[1] < -allowance).map(|it| it.mean)
}
