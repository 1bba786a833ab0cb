//! The system that a scenario describes, in figures and tables.

use anyhow::Result;
use cofail_model::scenario::{Hazard, Scenario};
use cofail_text::{self as text, count, or_dash, row};
use maud::{Markup, html};

use crate::page::{self, Page};
use crate::{groups, map};

/// A page lists so many hazards.
const MOST_HAZARDS: usize = 1000;
pub const TRACE_REPLACES_HAZARDS: &str = "The trace replaces these hazards as the source of outages.";

/// The map if there is one, the risk groups, and tables of the hazards, of the groups and of the workload's `node_rows`.
pub fn section(page: &Page, scenario: &Scenario, node_rows: &[Vec<String>]) -> Result<Markup> {
    let map_caption = "Names are left out where they would overlap.";
    let groups_caption = "At most one group is struck in a trial, with probability π. Colours are node classes.";
    Ok(html! {
        @if let Some(layout) = &scenario.map {
            (page.figure("map", "The map", map_caption, map::svg(scenario, layout)?)?)
        }
        // Where failures recur, a figure of nodes "in no risk group" would make them look safe.
        @if !scenario.groups.is_empty() || scenario.beyond_one_crash().is_none() {
            (page.figure("system", "Nodes and risk groups", groups_caption, groups::svg(scenario)?)?)
        }
        @if !scenario.hazards.is_empty() {
            section {
                h3 { "Hazards" }
                p {
                    "Each unit is struck on its own, a mean of “every” after its last repair. "
                    @if scenario.trace.is_some() { (TRACE_REPLACES_HAZARDS) }
                }
                (page::folded_table(&hazard_rows(scenario, MOST_HAZARDS)))
            }
        }
        section {
            (page::folded_table(node_rows))
            @if !scenario.groups.is_empty() { (page::folded_table(&group_rows(scenario))) }
        }
    })
}

/// The first `most` hazards, and a count of the rest.
pub fn hazard_rows(scenario: &Scenario, most: usize) -> Vec<Vec<String>> {
    let mut rows = vec![row!["hazard", "units", "mean every", "hit", "detect", "mean repair", "crews", "effect"]];
    for hazard in &scenario.hazards {
        rows.push(row![
            hazard.name,
            format!("{} of {}", text::grouped(hazard.units().len() as u64), count(hazard.per as u64, "node")),
            text::span(hazard.every.mean()),
            hit_in_words(hazard),
            text::span(hazard.detect),
            hazard.repair.as_ref().map_or("never".to_owned(), |law| text::span(law.mean())),
            or_dash(hazard.crews, |crews| crews.to_string()),
            hazard.effect.name(),
        ]);
    }
    text::abridged(rows, most)
}

fn hit_in_words(hazard: &Hazard) -> String {
    let hits = || hazard.members.iter().map(|member| member.hit);
    let (least, most) = (hits().fold(1.0, f64::min), hits().fold(0.0, f64::max));
    let mut words = text::number(least);
    if most > least {
        words += &format!(" to {}", text::number(most));
    }
    if hazard.idle != 1.0 {
        words += &format!(", × {} for a spare", text::number(hazard.idle));
    }
    words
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
