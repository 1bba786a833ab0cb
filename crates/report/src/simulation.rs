//! The report of a simulation: the parts that every workload has, around the workload's own figures.

use std::path::PathBuf;

use anyhow::Result;
use cofail_model::scenario::Scenario;
use maud::{Markup, html};

use crate::page::{Page, table};
use crate::system;

/// In bytes. A longer scenario, such as one with a recorded trace, would dwarf the page.
const LONGEST_SCENARIO: usize = 200_000;

/// What the report opens with.
pub struct Headline {
    /// The scenario in a line.
    pub outline: String,
    /// Why the figures could mislead. They come before any.
    pub cautions: Vec<String>,
    pub rows: Vec<Vec<String>>,
    /// How the figures came about, and what else there is to say of them.
    pub sentences: Vec<String>,
}

/// The system as `cofail check` tells it.
pub struct System<'a> {
    pub node_rows: &'a [Vec<String>],
    pub sentences: &'a [String],
}

/// Writes `report.html`, and returns its path.
pub fn write(page: Page, scenario: &Scenario, headline: &Headline, figures: Markup, system: System) -> Result<PathBuf> {
    let body = html! {
        @if !headline.cautions.is_empty() {
            section.verdict { @for caution in &headline.cautions { p.caution { (caution) } } }
        }
        section { (table(&headline.rows)) p { (headline.sentences.join(" ")) } }
        (figures)
        h2 { "The system" }
        @if !system.sentences.is_empty() { section { @for sentence in system.sentences { p { (sentence) } } } }
        (system::section(&page, scenario, system.node_rows)?)
        @if scenario.text().len() <= LONGEST_SCENARIO {
            details { summary { "The scenario, as it was simulated" } pre { (scenario.text()) } }
        } @else {
            section { p { "The scenario's text is too long to repeat here." } }
        }
    };
    page.write(&scenario.name, &headline.outline, body)
}
