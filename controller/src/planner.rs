//! The best policy for a scenario, its own included, and how policies stand.

use std::sync::Arc;

use anyhow::Result;
use cofail_analysis::optimize::{Method, POLICIES, Plan, one_shot, optimize_watched, plan_beats};
use cofail_analysis::simulator::quick_estimate;
use cofail_analysis::theory::{does_not_cover, predict_within};
use cofail_fleet::Consent;
use cofail_model::Seconds;
use cofail_model::scenario::Scenario;
use cofail_stats::Prediction;
use cofail_text as text;
use cofail_text::{or_dash, row};
use indicatif::ProgressBar;
use serde::Serialize;

use crate::baseline::Baseline;
use crate::console;
use crate::forecast::{self, Reason, Watch};
use crate::summary::with_error;

/// Theory's error where it only serves to compare.
const ROUGH: f64 = 0.003;
/// The bar's steps for one search: so many that the least share of the longest one moves it.
const STEPS: u64 = 1 << 40;

pub struct Planner {
    method: Method,
    effort: f64,
    consent: Consent,
    bar: ProgressBar,
    _watch: Watch,
}

pub struct Found {
    /// The best of what theory covers.
    pub by_theory: Arc<Scenario>,
    /// That, or the scenario as it was if simulation does not show it to be worse.
    pub best: Arc<Scenario>,
}

impl Planner {
    /// For this many `searches` on scenarios like `scenario`.
    pub fn new(scenario: &Scenario, method: Method, effort: f64, consent: Consent, searches: u64) -> Self {
        let bar = console::percentage("optimising", searches * STEPS);
        let reason = Reason {
            why: format!("it searches for {} for {}", text::count(searches, "plan"), forecast::size(scenario)),
            remedy: "lower --effort".to_owned(),
        };
        Self { method, effort, consent, _watch: forecast::watch(&bar, reason), bar }
    }

    pub fn search(&self, scenario: &Arc<Scenario>, hints: &[Plan]) -> Result<Found> {
        self.search_by(self.method, scenario, hints)
    }

    pub fn search_by(&self, method: Method, scenario: &Arc<Scenario>, hints: &[Plan]) -> Result<Found> {
        self.consent.prepare(scenario, false)?;
        let advance = |share: f64| self.bar.inc((share * STEPS as f64) as u64);
        let by_theory = optimize_watched(scenario, method, self.effort, hints, &advance)?;
        let keeps_own = does_not_cover(scenario).is_some() && !plan_beats(&by_theory, scenario);
        scenario.check_policy()?;
        Ok(Found { best: if keeps_own { scenario.clone() } else { by_theory.clone() }, by_theory })
    }
}

/// A policy's reliability, and its makespan by simulation.
#[derive(Clone, Serialize)]
pub struct Standing {
    pub policy: String,
    pub theory: Prediction,
    /// What theory does not cover, if the reliability is the simulator's instead.
    pub beyond_theory: Option<String>,
    pub makespan: Option<Seconds>,
}

impl Standing {
    pub fn rough(policy: &str, scenario: &Arc<Scenario>) -> Result<Self> {
        match does_not_cover(scenario) {
            Some(_) => Self::precise(policy, scenario),
            None => {
                let prediction = predict_within(scenario, ROUGH, 0);
                Ok(Self::new(policy, scenario, Baseline { prediction, beyond_theory: None }))
            }
        }
    }

    /// The search chose on other draws than these, so its luck is not in this figure.
    pub fn precise(policy: &str, scenario: &Arc<Scenario>) -> Result<Self> {
        Ok(Self::new(policy, scenario, Baseline::of(scenario)?))
    }

    /// Those of the built-in policies, each run once.
    pub fn of_built_ins(scenario: &Scenario) -> Result<Vec<Self>> {
        POLICIES.iter().map(|&kind| Self::rough(kind.name(), &Arc::new(one_shot(scenario, kind)?))).collect()
    }

    fn new(policy: &str, scenario: &Arc<Scenario>, Baseline { prediction, beyond_theory }: Baseline) -> Self {
        Self {
            policy: policy.to_owned(),
            theory: prediction,
            beyond_theory,
            makespan: quick_estimate(scenario).means.makespan,
        }
    }

    pub fn table(standings: &[Self]) -> String {
        let line = |it: &Self| {
            let source = if it.beyond_theory.is_some() { " (simulated)" } else { "" };
            row![it.policy, with_error(it.theory) + source, or_dash(it.makespan, text::time)]
        };
        let heading = row!["policy", "reliability", "makespan"];
        text::table(&std::iter::once(heading).chain(standings.iter().map(line)).collect::<Vec<_>>())
    }
}
