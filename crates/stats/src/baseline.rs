//! What a measurement is compared with: theory, or the simulator where theory does not reach.

use serde::{Deserialize, Serialize};

use crate::estimate::Prediction;
use crate::stretch::KnownMean;
use crate::theory::Theory;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Baseline {
    #[serde(flatten)]
    pub prediction: Prediction,
    /// What theory does not cover, if this comes from the simulator.
    pub beyond_theory: Option<String>,
    /// Only for a run, and only where theory gives means. It may give them without a reliability.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub theory_of_means: Option<Theory>,
    /// Only for a run: the makespan without a deadline, where theory is exact.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub exact_makespan: Option<KnownMean>,
}

impl Baseline {
    pub fn new(prediction: Prediction, beyond_theory: Option<String>) -> Self {
        Self { prediction, beyond_theory, theory_of_means: None, exact_makespan: None }
    }

    pub fn theory(&self) -> Option<Prediction> {
        self.beyond_theory.is_none().then_some(self.prediction)
    }

    pub fn name(&self) -> &'static str {
        if self.beyond_theory.is_none() { "theory" } else { "the simulator" }
    }
}
