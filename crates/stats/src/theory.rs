//! All that theory says of a scenario.

use serde::{Deserialize, Serialize};

use crate::estimate::Prediction;
use crate::means::Means;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Theory {
    /// None where theory gives only the means.
    pub reliability: Option<f64>,
    /// The half-width of the reliability's 95% interval.
    pub error: Option<f64>,
    /// Whether it solves the model as it is. The first release had no other theory, and did not save this.
    #[serde(default = "is_exact_by_default")]
    pub exact: bool,
    /// What an approximation assumes, in a sentence.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub assumes: Option<String>,
    #[serde(flatten)]
    pub means: Means,
}

fn is_exact_by_default() -> bool {
    true
}

impl Theory {
    pub fn prediction(&self) -> Option<Prediction> {
        Some(Prediction { reliability: self.reliability?, error: self.error? })
    }
}

impl From<Prediction> for Theory {
    fn from(Prediction { reliability, error }: Prediction) -> Self {
        Self { reliability: Some(reliability), error: Some(error), exact: true, assumes: None, means: Means::default() }
    }
}
