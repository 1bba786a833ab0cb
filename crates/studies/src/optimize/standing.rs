//! How a policy stands among others.

use std::sync::Arc;

use anyhow::Result;
use cofail_analysis::optimize::{POLICIES, one_shot};
use cofail_analysis::simulator::quick_estimate;
use cofail_analysis::theory::{does_not_cover, predict_within};
use cofail_model::Seconds;
use cofail_model::scenario::Scenario;
use cofail_stats::{Baseline, Prediction};
use cofail_text::{self as text, or_dash, row};
use serde::Serialize;

use crate::baseline;
use crate::wording::with_error;

/// Theory's error where it only serves to compare.
const ROUGH: f64 = 0.003;

/// A policy's reliability, and its makespan by simulation.
#[derive(Serialize)]
pub struct Standing {
    pub policy: String,
    pub theory: Prediction,
    /// What theory does not cover, if the reliability is the simulator's instead.
    pub beyond_theory: Option<String>,
    pub makespan: Option<Seconds>,
}

impl Standing {
    pub fn rough(policy: &str, scenario: &Arc<Scenario>) -> Result<Self> {
        if does_not_cover(scenario).is_some() {
            return Self::precise(policy, scenario);
        }
        let prediction = predict_within(scenario, ROUGH, 0);
        Ok(Self::new(policy, scenario, Baseline::new(prediction, None)))
    }

    /// The search chose on other draws than these, so the figure does not flatter its choice.
    pub fn precise(policy: &str, scenario: &Arc<Scenario>) -> Result<Self> {
        Ok(Self::new(policy, scenario, baseline::of(&*cofail_workloads::of(scenario))?))
    }

    /// Those of the built-in policies, each run once.
    pub fn of_built_ins(scenario: &Scenario) -> Result<Vec<Self>> {
        POLICIES.iter().map(|&kind| Self::rough(kind.name(), &Arc::new(one_shot(scenario, kind)?))).collect()
    }

    fn new(policy: &str, scenario: &Arc<Scenario>, Baseline { prediction, beyond_theory, .. }: Baseline) -> Self {
        let makespan = quick_estimate(scenario).means.makespan;
        Self { policy: policy.to_owned(), theory: prediction, beyond_theory, makespan }
    }

    pub fn table(standings: &[Self]) -> String {
        let mut rows = vec![row!["policy", "reliability", "makespan"]];
        for standing in standings {
            let source = if standing.beyond_theory.is_some() { " (simulated)" } else { "" };
            rows.push(row![
                standing.policy,
                with_error(standing.theory) + source,
                or_dash(standing.makespan, text::time)
            ]);
        }
        text::table(&rows)
    }
}
