//! What the parts of the paper compute with, and collect into.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;
use cofail_analysis::optimize::{Method, optimize};
use cofail_analysis::theory::predict_within;
use cofail_edit::Edit;
use cofail_model::scenario::{BUILT_IN, Failures, Kind, Scenario};
use cofail_report::page::Page;
use cofail_report::plot::Point;
use cofail_store::Settings;
use cofail_studies::progress::Bar;
use cofail_studies::run::Campaign;
use serde::Serialize;

use crate::variation::Variation;

/// The error that theory aims at here. The paper prints three digits, and allows itself 5%.
pub const ERROR: f64 = 0.001;

/// One number of the paper, or one point of a figure, beside ours.
#[derive(Clone, Default, Serialize)]
pub struct Cell {
    pub part: &'static str,
    pub scenario: String,
    pub settings: String,
    pub published: Option<f64>,
    /// By theory, under the policy as it stands. For the share served, by simulation.
    pub ours: f64,
    pub pairwise: Option<f64>,
    pub published_emulated: Option<f64>,
    pub emulated: Option<f64>,
    pub twins: Option<f64>,
}

#[derive(Serialize)]
pub struct Claim {
    pub claim: &'static str,
    pub holds: bool,
    pub found: String,
}

pub struct Study {
    pub page: Page,
    pub settings: Settings,
    pub claims: Vec<Claim>,
    pub cells: Vec<Cell>,
    pub worst_error: f64,
    directory: PathBuf,
    campaign: Campaign,
    seed: u64,
    /// Several tables share cells. Keyed by the scenario's text.
    predictions: HashMap<String, f64>,
    optima: HashMap<String, f64>,
    bar: Box<dyn Bar>,
}

/// A built-in scenario under some variations, and what is known of it so far.
pub struct Case {
    pub scenario: Arc<Scenario>,
    pub cell: Cell,
    variations: Vec<Variation>,
}

impl Study {
    pub fn new(directory: &Path, campaign: Campaign, seed: u64, settings: Settings, bar: Box<dyn Bar>) -> Self {
        Self {
            page: Page::new(directory),
            settings,
            claims: Vec::new(),
            cells: Vec::new(),
            worst_error: 0.0,
            directory: directory.to_owned(),
            campaign,
            seed,
            predictions: HashMap::new(),
            optima: HashMap::new(),
            bar,
        }
    }

    /// The built-in scenario `name` under `variations`, with its reliability by theory.
    pub fn case(&mut self, part: &'static str, name: &str, variations: &[Variation]) -> Result<Case> {
        let settings = variations.iter().map(|variation| variation.setting()).collect::<Vec<_>>().join(" ");
        self.bar.set_message(format!("{part}: {name} {settings}"));
        self.bar.advance(1);

        let base = built_in(name)?;
        let scenario = variations.iter().fold(Edit::of(&base), |edit, variation| variation.apply(edit)).finish()?;
        let cell = Cell { part, scenario: name.to_owned(), settings, ours: self.predict(&scenario), ..Cell::default() };
        Ok(Case { scenario: Arc::new(scenario), cell, variations: variations.to_vec() })
    }

    /// Reliability by theory at each of `values`, which `varied` adds to the `fixed` variations.
    pub fn curve(
        &mut self,
        part: &'static str,
        name: &str,
        fixed: &[Variation],
        varied: fn(f64) -> Variation,
        values: &[f64],
    ) -> Result<Vec<Point>> {
        let mut points = Vec::new();
        for &value in values {
            let case = self.case(part, name, &[fixed, &[varied(value)]].concat())?;
            points.push((value, case.cell.ours));
            self.cells.push(case.cell);
        }
        Ok(points)
    }

    /// Adds the paper's optimum to `case`. A policy that is unaware of correlation also optimises as if there were none.
    pub fn optimise(&mut self, case: &mut Case) -> Result<()> {
        let scenario = &case.scenario;
        if !self.optima.contains_key(scenario.text()) {
            let believed = if scenario.policy.kind == Kind::Speed { Failures::Independent } else { scenario.failures };
            let planned = optimize(&Edit::of(scenario).failures(believed).finish()?, Method::Pairwise, 1.0, &[])?;
            let optimum = self.predict(&Edit::of(&planned).failures(scenario.failures).finish()?);
            self.optima.insert(scenario.text().to_owned(), optimum);
        }
        case.cell.pairwise = self.optima.get(scenario.text()).copied();
        Ok(())
    }

    /// Adds the testbed's result to `case`, and returns its 95% interval.
    pub fn emulate(&mut self, case: &mut Case) -> Result<[f64; 2]> {
        let values: Vec<String> = case.variations.iter().map(|variation| variation.value().replace(':', "-")).collect();
        let directory = self.directory.join(format!("runs/{}-{}", case.cell.part, values.join("-")));
        self.campaign.runs_to_come = self.campaign.runs_to_come.saturating_sub(1);
        let (_, summary) = self.campaign.point(&directory, &case.scenario, self.seed, self.settings)?;
        case.cell.emulated = summary.emulated.estimate.reliability;
        case.cell.twins = summary.simulated.reliability;
        Ok(summary.emulated.estimate.ci95)
    }

    pub fn claim(&mut self, claim: &'static str, holds: bool, found: String) {
        self.claims.push(Claim { claim, holds, found });
    }

    fn predict(&mut self, scenario: &Scenario) -> f64 {
        *self.predictions.entry(scenario.text().to_owned()).or_insert_with(|| {
            let theory = predict_within(scenario, ERROR, 0);
            self.worst_error = self.worst_error.max(theory.error);
            theory.reliability
        })
    }
}

/// From the program itself, whatever files the working directory has.
pub fn built_in(name: &str) -> Result<Scenario> {
    let text = BUILT_IN.iter().find(|(known, _)| *known == name).map_or("", |(_, text)| text);
    Ok(Scenario::parse(name, text, &[""; 0])?)
}
