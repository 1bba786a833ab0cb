//! What a measurement is compared with: theory, or the simulator where theory does not reach.

use std::sync::Arc;

use anyhow::Result;
use cofail_analysis::simulator::{quick_trials, simulate};
use cofail_analysis::theory::{self};
use cofail_model::scenario::Scenario;
use cofail_stats::Prediction;
use cofail_text::refuse;
use serde::{Deserialize, Serialize};

use crate::console;
use crate::forecast::{self, Reason};

/// Not a seed that anyone types, so that the comparison is with other luck than the twins have.
const SEED: u64 = u64::MAX / 7;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Baseline {
    #[serde(flatten)]
    pub prediction: Prediction,
    /// What theory does not cover, if this comes from the simulator.
    pub beyond_theory: Option<String>,
}

impl Baseline {
    pub fn of(scenario: &Arc<Scenario>) -> Result<Self> {
        let Some(reason) = theory::does_not_cover(scenario) else {
            return Ok(Self { prediction: theory::predict(scenario), beyond_theory: None });
        };
        let estimate = simulate(scenario, SEED, 3 * quick_trials(scenario), |_| {});
        scenario.check_policy()?;
        let reliability = estimate.reliability.unwrap_or(0.0);
        let error = (estimate.ci95[1] - reliability).max(reliability - estimate.ci95[0]);
        Ok(Self { prediction: Prediction { reliability, error }, beyond_theory: Some(reason.to_owned()) })
    }

    /// Like `of`, and says so if it takes a while.
    pub fn announced(scenario: &Arc<Scenario>) -> Result<Self> {
        let method = if theory::does_not_cover(scenario).is_none() { "theory" } else { "the simulator" };
        let spinner = console::spinner(method);
        let reason = Reason {
            why: format!("{method} has to follow {}", forecast::size(scenario)),
            remedy: "model a part of the fleet or of the job".to_owned(),
        };
        let _watch = forecast::watch(&spinner, reason);
        Self::of(scenario)
    }

    pub fn theory(&self) -> Option<Prediction> {
        self.beyond_theory.is_none().then_some(self.prediction)
    }

    pub fn name(&self) -> &'static str {
        if self.beyond_theory.is_none() { "theory" } else { "the simulator" }
    }
}

/// Refuses a scenario for a command that has only theory to go on.
pub fn need_theory(scenario: &Scenario, advice: &str) -> Result<()> {
    match theory::does_not_cover(scenario) {
        Some(reason) => refuse!("theory does not cover {reason}; {advice}"),
        None => Ok(()),
    }
}
