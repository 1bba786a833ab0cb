//! The system that a scenario describes, in figures and tables.

use anyhow::Result;
use cofail_model::scenario::Scenario;
use cofail_text::{self as text, row};
use maud::{Markup, html};

use crate::page::{self, Page};
use crate::{groups, map};

/// The map if there is one, the risk groups, and tables of the groups and of the workload's `node_rows`.
pub fn section(page: &Page, scenario: &Scenario, node_rows: &[Vec<String>]) -> Result<Markup> {
    let map_caption = "Names are left out where they would overlap.";
    let groups_caption = "At most one group is struck in a trial, with probability π. Colours are node classes.";
    Ok(html! {
        @if let Some(layout) = &scenario.map {
            (page.figure("map", "The map", map_caption, map::svg(scenario, layout)?)?)
        }
        (page.figure("system", "Nodes and risk groups", groups_caption, groups::svg(scenario)?)?)
        section {
            (page::folded_table(node_rows))
            @if !scenario.groups.is_empty() { (page::folded_table(&group_rows(scenario))) }
        }
    })
}

pub fn group_rows(scenario: &Scenario) -> Vec<Vec<String>> {
    let mut rows = vec![row!["risk group", "members", "probability", "mean hit", "mean time"]];
    for group in &scenario.groups {
        let mean_hit = group.members.iter().map(|(_, hit)| hit).sum::<f64>() / group.members.len() as f64;
        rows.push(row![
            group.name,
            scenario.names(group.members.iter().map(|&(node, _)| node)),
            text::number(group.probability),
            text::number(mean_hit),
            text::time(group.time.mean()),
        ]);
    }
    rows
}
