//! What a measurement is compared with: theory, or the simulator where theory does not reach.

use serde::{Deserialize, Serialize};

use crate::estimate::Prediction;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Baseline {
    #[serde(flatten)]
    pub prediction: Prediction,
    /// What theory does not cover, if this comes from the simulator.
    pub beyond_theory: Option<String>,
}

impl Baseline {
    pub fn theory(&self) -> Option<Prediction> {
        self.beyond_theory.is_none().then_some(self.prediction)
    }

    pub fn name(&self) -> &'static str {
        if self.beyond_theory.is_none() { "theory" } else { "the simulator" }
    }
}
