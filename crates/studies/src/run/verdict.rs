//! Whether a measurement bears the model out (docs/model.md, "The verdict").

use cofail_stats::{Baseline, Estimate, Pairs, RISK};
use cofail_testbed::TESTBED_ERROR;
use cofail_text::count;
use serde::Serialize;

/// A run agrees only if it rules out a difference in reliability of this size.
pub const MATTERS: f64 = 0.1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Agrees,
    Contradicts,
    Inconclusive,
    Unfinished,
}

#[derive(Serialize)]
pub struct Judgement {
    pub verdict: Verdict,
    /// The verdict and its grounds, in words.
    pub why: String,
}

impl Verdict {
    pub fn name(self) -> &'static str {
        match self {
            Self::Agrees => "agrees",
            Self::Contradicts => "contradicts",
            Self::Inconclusive => "inconclusive",
            Self::Unfinished => "unfinished",
        }
    }
}

impl Judgement {
    pub fn unfinished() -> Self {
        let why = "The run is unfinished, so its figures may lean towards short trials.";
        Self { verdict: Verdict::Unfinished, why: why.to_owned() }
    }

    pub fn of<Means>(emulated: &Estimate<Means>, baseline: &Baseline, twins: Pairs) -> Self {
        let name = baseline.name();
        let error = baseline.prediction.error;
        let differing = format!("{} of {} ended unlike their twins", twins.differing(), count(twins.trials, "trial"));
        let (verdict, grounds) = if emulated.contradicts(baseline.prediction, 1) {
            (Verdict::Contradicts, format!("which contradicts {name} at the 99.9% level"))
        } else if contradicts_twins(twins, 1) {
            (Verdict::Contradicts, format!("which contradicts the simulated twins at the 99.9% level: {differing}"))
        } else if !twins.rules_out(MATTERS) {
            let evidence = match twins.differing() {
                0 => format!("{} cannot", count(twins.trials, "trial")),
                _ => format!("{differing}, which does not"),
            };
            (
                Verdict::Inconclusive,
                format!("which is inconclusive: {evidence} rule out a difference of {MATTERS}, so it needs more"),
            )
        } else if baseline.theory().is_some() && error >= MATTERS {
            let cause = format!("the twins agree, but theory's own error of {error:.2} could hide a difference");
            (Verdict::Inconclusive, format!("which is inconclusive: {cause}"))
        } else {
            (Verdict::Agrees, format!("which agrees with {name}"))
        };
        let measured = 100.0 * emulated.reliability.unwrap_or(0.0);
        Self { verdict, why: format!("The job finished in {measured:.1}% of the trials, {grounds}.") }
    }
}

/// At the 99.9% level over `tests`.
pub fn contradicts_twins(twins: Pairs, tests: usize) -> bool {
    [twins, twins.reversed()].iter().any(|pairs| pairs.gains_over(TESTBED_ERROR, RISK / tests as f64))
}

#[cfg(test)]
mod tests {
    use cofail_stats::Prediction;

    use super::*;

    /// The verdict on a run that lost `lost` trials which its twins won, against a baseline of 1.
    fn verdict(trials: u64, lost: u64, error: f64, by_theory: bool) -> Verdict {
        let beyond_theory = (!by_theory).then(String::new);
        let baseline = Baseline { prediction: Prediction { reliability: 1.0, error }, beyond_theory };
        Judgement::of(&Estimate::new(trials - lost, trials), &baseline, Pairs { trials, gained: 0, lost }).verdict
    }

    #[test]
    fn a_vague_baseline_leaves_the_verdict_to_the_twins() {
        assert_eq!(verdict(500, 83, 0.14, false), Verdict::Contradicts);
        assert_eq!(verdict(30, 5, 0.14, false), Verdict::Inconclusive);
        assert_eq!(verdict(500, 1, 0.14, false), Verdict::Agrees);
        assert_eq!(verdict(500, 1, 0.14, true), Verdict::Inconclusive);
    }

    #[test]
    fn the_testbeds_own_small_error_is_no_contradiction_however_long_the_run() {
        assert_eq!(verdict(200_000, 400, 0.01, true), Verdict::Agrees);
    }
}
