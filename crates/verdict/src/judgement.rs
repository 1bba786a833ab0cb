//! A verdict, and its grounds in words.

use cofail_stats::Baseline;
use serde::Serialize;

use crate::evidence::Evidence;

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

    pub fn of(evidence: &Evidence) -> Self {
        let (verdict, grounds) = if let Some(grounds) = evidence.contradiction(1) {
            (Verdict::Contradicts, grounds)
        } else if let Some(doubt) = evidence.doubt() {
            (Verdict::Inconclusive, format!("which is inconclusive: {doubt}"))
        } else {
            (Verdict::Agrees, agreement(evidence))
        };
        Self { verdict, why: evidence.sentence(&grounds) }
    }
}

/// Names only what was tested.
fn agreement(evidence: &Evidence) -> String {
    let makespan =
        match evidence.makespan.map(|check| (check.is_close, check.theory.is_some_and(|theory| theory.is_close))) {
            Some((true, true)) => ". Its makespan agrees with the twins and with exact theory",
            Some((true, false)) => ". Its makespan agrees with the twins",
            _ => "",
        };
    format!("which agrees with {}{makespan}", evidence.baseline.map_or("the twins", Baseline::name))
}
