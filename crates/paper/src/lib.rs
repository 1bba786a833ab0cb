//! The tables, figures and claims of Pezoa & Hayat (2014), computed afresh from the built-in scenarios.
//!
//! Each part of the paper has a file, which states its `CASES` and computes its section of the report on a `Study`.

mod comparison;
mod fig2;
mod fig3;
mod published;
mod range;
mod served;
mod study;
mod table1;
mod table2;
mod table3;
mod variation;

use std::path::{Path, PathBuf};

use anyhow::Result;
use cofail_report::page;
use cofail_store::Settings;
use cofail_studies::progress::{Extent, Reason};
use cofail_studies::run::Campaign;
use cofail_text::{self as text, row, tabular};
use maud::{Markup, html};
use serde::Serialize;
use study::{Cell, Claim, ERROR, Study};

/// Every emulated point is on testbed-20.
pub const NODES: usize = 20;
/// Marks a directory as one that a reproduction may go on in.
const MARKER: &str = ".reproduction";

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
    fn cases(self) -> usize {
        match self {
            Self::Table1 => table1::CASES,
            Self::Table2 => table2::CASES,
            Self::Table3 => table3::CASES,
            Self::Fig2a => fig2::FRACTION_CASES,
            Self::Fig2b => fig2::TIME_CASES,
            Self::Fig3 => fig3::CASES,
            Self::Served => served::CASES,
        }
    }

    /// How many of them it emulates.
    fn runs(self) -> usize {
        match self {
            Self::Table2 => table2::CASES,
            Self::Fig3 => fig3::RUNS,
            _ => 0,
        }
    }

    fn compute(self, study: &mut Study) -> Result<Markup> {
        match self {
            Self::Table1 => table1::compute(study),
            Self::Table2 => table2::compute(study),
            Self::Table3 => table3::compute(study),
            Self::Fig2a => fig2::by_fraction(study),
            Self::Fig2b => fig2::by_time(study),
            Self::Fig3 => fig3::compute(study),
            Self::Served => served::compute(study),
        }
    }
}

#[derive(Serialize)]
pub struct Reproduction {
    claims: Vec<Claim>,
    cells: Vec<Cell>,
    directory: String,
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
    mut campaign: Campaign,
    seed: u64,
    settings: Settings,
) -> Result<(Reproduction, String)> {
    let reason = Reason {
        why: "it computes, optimises or emulates each case of the paper afresh".to_owned(),
        remedy: "pick parts with --only, or lower --trials".to_owned(),
    };
    let cases: usize = parts.iter().map(|part| part.cases()).sum();
    let bar = campaign.progress.begin(Extent::counted("cases", cases as u64), Some(reason));
    campaign.runs_to_come = parts.iter().map(|part| part.runs() as u64).sum();

    let mut study = Study::new(directory, campaign, seed, settings, bar);
    let sections: Vec<Markup> = parts.iter().map(|part| part.compute(&mut study)).collect::<Result<_>>()?;
    let Study { page, claims, cells, worst_error, .. } = study;

    save_cells(&cells, directory)?;
    let body = html! {
        section.verdict { h2 { (tally(&claims)) } (page::table(&claim_rows(&claims))) }
        section {
            h3 { "How to read this" }
            @for paragraph in text::decode(include_bytes!("preface.txt")).split("\n\n") { p { (paragraph) } }
            p { (accuracy(&cells, worst_error)) }
        }
        @for section in sections { (section) }
    };
    let journal = "IEEE Transactions on Parallel and Distributed Systems 25(4)";
    let report = page.write("Pezoa & Hayat (2014), reproduced", journal, body)?;

    let lines: String = claims.iter().map(claim_lines).collect();
    let text = format!("{lines}\n{}\nReport: {}", tally(&claims), report.display());
    Ok((Reproduction { claims, cells, directory: directory.to_string_lossy().into_owned() }, text))
}

fn save_cells(cells: &[Cell], directory: &Path) -> Result<()> {
    let mut csv = tabular::writer::<Cell, _>(Vec::new())?;
    for cell in cells {
        csv.serialize(cell)?;
    }
    cofail_store::write_file(&directory.join("cells.csv"), &String::from_utf8(csv.into_inner()?)?)
}

fn verdict(claim: &Claim) -> &'static str {
    if claim.holds { "holds" } else { "does not hold" }
}

fn tally(claims: &[Claim]) -> String {
    format!("{} of {} claims hold.", claims.iter().filter(|claim| claim.holds).count(), claims.len())
}

fn claim_rows(claims: &[Claim]) -> Vec<Vec<String>> {
    let mut rows = vec![row!["the paper's claim", "here", "what cofail finds"]];
    rows.extend(claims.iter().map(|claim| row![claim.claim, verdict(claim), claim.found]));
    rows
}

fn claim_lines(claim: &Claim) -> String {
    format!("{:13}  {}\n{:13}  {}\n", verdict(claim), claim.claim, "", claim.found)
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
