//! Searches for the best policy for a scenario, its own included.

use std::sync::Arc;

use anyhow::Result;
use cofail_analysis::optimize::{Method, Plan, optimize_watched, plan_beats};
use cofail_analysis::theory::does_not_cover;
use cofail_fleet::{Consent, Programs};
use cofail_model::scenario::Scenario;
use cofail_text::count;

use crate::progress::{Bar, Extent, Progress, Reason};

/// The bar's steps for one search: so many that the least share of the longest one moves it.
const STEPS: u64 = 1 << 40;

#[derive(Clone, Copy)]
pub struct SearchOptions {
    pub method: Method,
    /// Scales the search's steps. 1 is the default.
    pub effort: f64,
    pub consent: Consent,
}

pub struct Planner {
    options: SearchOptions,
    bar: Box<dyn Bar>,
}

pub struct Found {
    /// The best of what theory covers.
    pub by_theory: Arc<Scenario>,
    /// That, or the scenario as it was if simulation does not show it to be worse.
    pub best: Arc<Scenario>,
}

impl Planner {
    /// For this many `searches` on scenarios like `scenario`.
    pub fn new(scenario: &Arc<Scenario>, options: SearchOptions, searches: u64, progress: &dyn Progress) -> Self {
        let reason = Reason {
            why: format!("it searches for {} for {}", count(searches, "plan"), cofail_workloads::of(scenario).size()),
            remedy: "lower --effort".to_owned(),
        };
        Self {
            options,
            bar: progress.begin(Extent::Share { label: "optimising", total: searches * STEPS }, Some(reason)),
        }
    }

    pub fn search(&self, scenario: &Arc<Scenario>, hints: &[Plan]) -> Result<Found> {
        self.search_by(self.options.method, scenario, hints)
    }

    pub fn search_by(&self, method: Method, scenario: &Arc<Scenario>, hints: &[Plan]) -> Result<Found> {
        self.options.consent.prepare(scenario, Programs::PolicyOnly)?;
        let advance = |share: f64| self.bar.advance((share * STEPS as f64) as u64);
        let by_theory = optimize_watched(scenario, method, self.options.effort, hints, &advance)?;
        let keeps_own = does_not_cover(scenario).is_some() && !plan_beats(&by_theory, scenario);
        scenario.check_policy()?;
        Ok(Found { best: if keeps_own { scenario.clone() } else { by_theory.clone() }, by_theory })
    }
}
