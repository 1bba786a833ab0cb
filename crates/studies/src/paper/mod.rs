//! The tables, figures and claims of Pezoa & Hayat (2014), computed afresh from the built-in scenarios.

mod figures;
mod published;
mod tables;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;
use cofail_analysis::optimize::{Method, optimize};
use cofail_analysis::theory::predict_within;
use cofail_model::scenario::{BUILT_IN, Scenario};
use cofail_report::page::{self, Page};
use cofail_store::Settings;
use cofail_text as text;
use cofail_text::{row, tabular};
use maud::{Markup, html};
use serde::Serialize;

use crate::progress::{Bar, Extent, Reason};
use crate::run::Campaign;

/// Every emulated point is on testbed-20.
pub const NODES: usize = 20;
/// Marks a directory as one that a reproduction may go on in.
const MARKER: &str = ".reproduction";
/// The error that theory aims at here. The paper prints three digits, and allows itself 5%.
const ERROR: f64 = 0.001;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Table1,
    Table2,
    Table3,
    Fig2a,
    Fig2b,
    Fig3,
    Served,
}

impl Part {
    pub const ALL: [Self; 7] =
        [Self::Table1, Self::Table2, Self::Table3, Self::Fig2a, Self::Fig2b, Self::Fig3, Self::Served];

    pub fn name(self) -> &'static str {
        match self {
            Self::Table1 => "table1",
            Self::Table2 => "table2",
            Self::Table3 => "table3",
            Self::Fig2a => "fig2a",
            Self::Fig2b => "fig2b",
            Self::Fig3 => "fig3",
            Self::Served => "served",
        }
    }

    /// How many scenarios it computes.
    fn cases(self) -> u64 {
        match self {
            Self::Table1 | Self::Fig2a | Self::Served => 48,
            Self::Table2 => 16,
            Self::Table3 => 64,
            Self::Fig2b => 32,
            Self::Fig3 => 54,
        }
    }

    /// How many of them it emulates.
    fn runs(self) -> u64 {
        match self {
            Self::Table2 => 16,
            Self::Fig3 => 18,
            _ => 0,
        }
    }
}

/// One number of the paper, or one point of a figure, beside ours.
#[derive(Clone, Default, Serialize)]
pub struct Cell {
    part: &'static str,
    scenario: String,
    settings: String,
    published: Option<f64>,
    /// By theory, under the policy as it stands. For the share served, by simulation.
    ours: f64,
    pairwise: Option<f64>,
    published_emulated: Option<f64>,
    emulated: Option<f64>,
    twins: Option<f64>,
}

#[derive(Serialize)]
pub struct Claim {
    claim: &'static str,
    holds: bool,
    found: String,
}

#[derive(Serialize)]
pub struct Reproduction {
    claims: Vec<Claim>,
    cells: Vec<Cell>,
    directory: String,
}

/// What the parts compute with, and collect into.
struct Study {
    page: Page,
    directory: PathBuf,
    campaign: Campaign,
    seed: u64,
    settings: Settings,
    /// Several tables share cells. Keyed by the scenario's text.
    predictions: HashMap<String, f64>,
    optima: HashMap<String, f64>,
    worst_error: f64,
    claims: Vec<Claim>,
    cells: Vec<Cell>,
    bar: Box<dyn Bar>,
}

/// A scenario under some settings.
struct Case {
    scenario: Arc<Scenario>,
    cell: Cell,
}

impl Study {
    fn case(&mut self, part: &'static str, name: &str, settings: &[String]) -> Result<Case> {
        self.bar.set_message(format!("{part}: {name} {}", settings.join(" ")));
        self.bar.advance(1);
        let scenario = Arc::new(built_in(name, settings)?);
        let cell = Cell {
            part,
            scenario: name.to_owned(),
            settings: settings.join(" "),
            ours: self.predict(&scenario),
            ..Cell::default()
        };
        Ok(Case { scenario, cell })
    }

    fn predict(&mut self, scenario: &Scenario) -> f64 {
        *self.predictions.entry(scenario.text().to_owned()).or_insert_with(|| {
            let theory = predict_within(scenario, ERROR, 0);
            self.worst_error = self.worst_error.max(theory.error);
            theory.reliability
        })
    }

    /// The paper's optimum. A policy that is unaware of correlation also optimises as if there were none.
    fn optimise(&mut self, case: &mut Case) -> Result<()> {
        let scenario = &case.scenario;
        if !self.optima.contains_key(scenario.text()) {
            let unaware = scenario.policy.kind == cofail_model::policy::Kind::Speed;
            let belief = scenario.with(if unaware { &["failures=independent"][..] } else { &[] })?;
            let plan =
                optimize(&belief, Method::Pairwise, 1.0, &[])?.with(&[format!("failures={:?}", scenario.failures)])?;
            let optimum = self.predict(&plan);
            self.optima.insert(scenario.text().to_owned(), optimum);
        }
        case.cell.pairwise = self.optima.get(scenario.text()).copied();
        Ok(())
    }

    /// Returns the 95% interval.
    fn emulate(&mut self, Case { scenario, cell }: &mut Case) -> Result<[f64; 2]> {
        let values = cell.settings.split(' ').filter_map(|setting| Some(setting.split_once('=')?.1.replace(':', "-")));
        let directory = self.directory.join(format!("runs/{}-{}", cell.part, values.collect::<Vec<_>>().join("-")));
        self.campaign.runs_to_come = self.campaign.runs_to_come.saturating_sub(1);
        let (_, summary) = self.campaign.point(&directory, scenario, self.seed, self.settings)?;
        (cell.emulated, cell.twins) = (summary.emulated.estimate.reliability, summary.simulated.reliability);
        Ok(summary.emulated.estimate.ci95)
    }

    fn claim(&mut self, claim: &'static str, holds: bool, found: String) {
        self.claims.push(Claim { claim, holds, found });
    }
}

/// `wanted` if a reproduction has begun there, or else a fresh directory.
pub fn directory(wanted: Option<PathBuf>) -> Result<PathBuf> {
    let directory = match wanted {
        Some(directory) if directory.join(MARKER).exists() => directory,
        other => cofail_store::fresh_directory(other, "reproduce")?,
    };
    std::fs::write(directory.join(MARKER), "")?;
    Ok(directory)
}

/// Computes `parts`, and writes the report and `cells.csv`. Returns the results and their summary for the terminal.
pub fn reproduce(
    parts: &[Part],
    directory: &Path,
    campaign: Campaign,
    seed: u64,
    settings: Settings,
) -> Result<(Reproduction, String)> {
    let reason = Reason {
        why: "it computes, optimises or emulates each case of the paper afresh".to_owned(),
        remedy: "pick parts with --only, or lower --trials".to_owned(),
    };
    let bar =
        campaign.progress.begin(Extent::counted("cases", parts.iter().map(|part| part.cases()).sum()), Some(reason));
    let mut study = Study {
        page: Page::new(directory),
        directory: directory.to_owned(),
        campaign,
        seed,
        settings,
        predictions: HashMap::new(),
        optima: HashMap::new(),
        worst_error: 0.0,
        claims: Vec::new(),
        cells: Vec::new(),
        bar,
    };
    study.campaign.runs_to_come = parts.iter().map(|part| part.runs()).sum();
    let section = |part: &Part| match part {
        Part::Table1 => tables::first(&mut study),
        Part::Table2 => tables::second(&mut study),
        Part::Table3 => tables::third(&mut study),
        Part::Fig2a => figures::fraction(&mut study),
        Part::Fig2b => figures::time(&mut study),
        Part::Fig3 => figures::testbed(&mut study),
        Part::Served => tables::served(&mut study),
    };
    let sections: Vec<Markup> = parts.iter().map(section).collect::<Result<_>>()?;
    let Study { page, claims, cells, worst_error, .. } = study;

    let mut csv = tabular::writer::<Cell, _>(Vec::new())?;
    cells.iter().try_for_each(|cell| csv.serialize(cell))?;
    cofail_store::write_file(&directory.join("cells.csv"), &String::from_utf8(csv.into_inner()?)?)?;
    let verdict = |claim: &Claim| if claim.holds { "holds" } else { "does not hold" };
    let rows = claims.iter().map(|claim| row![claim.claim, verdict(claim), claim.found]);
    let rows: Vec<_> = std::iter::once(row!["the paper's claim", "here", "what cofail finds"]).chain(rows).collect();
    let tally = format!("{} of {} claims hold.", claims.iter().filter(|claim| claim.holds).count(), claims.len());
    let body = html! {
        section.verdict { h2 { (tally) } (page::table(&rows)) }
        section { h3 { "How to read this" } @for paragraph in text::decode(include_bytes!("preface.txt")).split("\n\n") { p { (paragraph) } } p { (accuracy(&cells, worst_error)) } }
        @for section in sections { (section) }
    };
    let report = page.write(
        "Pezoa & Hayat (2014), reproduced",
        "IEEE Transactions on Parallel and Distributed Systems 25(4)",
        body,
    )?;
    let lines: String = claims
        .iter()
        .map(|claim| format!("{:13}  {}\n{:13}  {}\n", verdict(claim), claim.claim, "", claim.found))
        .collect();
    let text = format!("{lines}\n{tally}\nReport: {}", report.display());
    Ok((Reproduction { claims, cells, directory: directory.to_string_lossy().into_owned() }, text))
}

/// From the program itself, whatever files the working directory has.
fn built_in(name: &str, settings: &[String]) -> Result<Scenario> {
    let text = BUILT_IN.iter().find(|(known, _)| *known == name).map_or("", |(_, text)| text);
    Ok(Scenario::parse(name, text, settings)?)
}

fn accuracy(cells: &[Cell], worst_error: f64) -> String {
    let optima: Vec<f64> = cells.iter().filter_map(|cell| cell.pairwise).collect();
    let certain = optima.iter().filter(|&&optimum| optimum >= 1.0 - ERROR).count();
    let mut words = format!("Theory's error here is {worst_error:.4} at most.");
    if certain > 0 {
        words += &format!(
            " The pairwise method finds a plan that all but never fails in {certain} of {} cells.",
            optima.len()
        );
    }
    words
}

/// The least and the greatest of `values`.
fn span(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    values.into_iter().fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)))
}
