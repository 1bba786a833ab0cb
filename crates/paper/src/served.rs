//! The share of tasks served, which only simulation gives.

use anyhow::Result;
use cofail_analysis::simulator::quick_estimate;
use cofail_report::page;
use cofail_text::{percent, row};
use maud::{Markup, html};

use crate::comparison::Line;
use crate::published::TWENTY_NODES;
use crate::study::{Cell, Study};
use crate::variation::{AWARE, CORRELATED, INDEPENDENT, Variant};

const LINES: usize = Line::count(&TWENTY_NODES);
pub const CASES: usize = 3 * LINES;

pub fn compute(study: &mut Study) -> Result<Markup> {
    let mut rows = vec![row!["allocation", "event", "independent", "correlated", "correlated, aware policy"]];
    let mut lowered = 0;
    for line in Line::all(&TWENTY_NODES) {
        let independent = share_served(study, line, INDEPENDENT)?;
        let correlated = share_served(study, line, CORRELATED)?;
        let aware = share_served(study, line, AWARE)?;
        if correlated < independent {
            lowered += 1;
        }
        rows.push([line.first_cells(), row![percent(independent), percent(correlated), percent(aware)]].concat());
    }

    let found = format!("They do in {lowered} of {LINES} cases.");
    study.claim("Correlated failures lower the share of tasks served.", lowered == LINES, found);
    Ok(html! {
        h2 { "The share of tasks served" }
        p { "On simulated-20, by simulation. The paper's values are in an appendix that was not at hand." }
        section { (page::table(&rows)) }
    })
}

fn share_served(study: &mut Study, line: Line, variant: Variant) -> Result<f64> {
    let case = study.case("served", TWENTY_NODES.scenario, &line.under(variant))?;
    let ours = quick_estimate(&case.scenario).means.served.unwrap_or(0.0);
    study.cells.push(Cell { ours, ..case.cell });
    Ok(ours)
}
