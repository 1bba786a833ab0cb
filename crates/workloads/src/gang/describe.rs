//! A gang in words and tables, for the terminal and the report.

use cofail_gang::timeline::Timeline;
use cofail_model::NodeId;
use cofail_model::scenario::{Checkpoint, Failures, Gang, Scenario};
use cofail_report::page::MOST_ROWS;
use cofail_text::{self as text, count, or_dash, row};
use serde_json::json;

use crate::interface::Details;

const PATTERNS_SHOWN: usize = 4;

pub fn outline(scenario: &Scenario, gang: &Gang) -> String {
    let mut parts = vec![
        count(gang.size as u64, "rank"),
        count(gang.spares() as u64, "spare"),
        format!("{} of work", text::span(gang.work)),
    ];
    if scenario.trace.is_some() {
        parts.push(match scenario.hazards.len() {
            0 => "recorded outages".to_owned(),
            hazards => format!("recorded outages in place of {}", count(hazards as u64, "hazard")),
        });
    }
    if let Some(group) = scenario.event {
        parts.push(format!("event {}", scenario.groups[group].name));
    }
    if scenario.failures == Failures::Independent {
        parts.push("independent failures".to_owned());
    }
    if let Some(deadline) = scenario.deadline {
        parts.push(format!("deadline {}", text::span(deadline)));
    }
    parts.join(", ")
}

pub fn size(scenario: &Scenario, gang: &Gang) -> String {
    format!("every failure of {} in {} of work", count(scenario.nodes.len() as u64, "node"), text::span(gang.work))
}

pub fn details(scenario: &Scenario, gang: &Gang) -> Details {
    let timeline = Timeline::of(gang);
    let mut sentences = Vec::new();
    if let Some(central) = gang.central {
        sentences.push(format!("{}.", checkpoints(central, timeline.central_count(), "central checkpoint")));
    }
    if let Some(peer) = gang.peer {
        let words = checkpoints(peer, timeline.peer_count(), "peer checkpoint");
        sentences.push(format!("{words}. The second copy is {} on.", count(gang.offset as u64, "rank")));
    }
    sentences.push(format!(
        "A restart takes {}. Without failures the job takes {}, and a trial is cut at {}.",
        text::span(gang.restart),
        text::span(timeline.length()),
        text::span(scenario.cutoff),
    ));
    let json = json!({
        "nodes": scenario.nodes.len(),
        "ranks": gang.size,
        "spares": gang.spares(),
        "horizon": scenario.cutoff,
    });
    Details { json, node_rows: node_rows(scenario, gang), sentences }
}

fn checkpoints(Checkpoint { every, cost, restore }: Checkpoint, written: u64, noun: &str) -> String {
    let [every, cost, restore] = [every, cost, restore].map(text::span);
    format!("{}, one every {every} of work: {cost} to write and {restore} to read", count(written, noun))
}

/// One row for each `[[nodes]]` entry.
fn node_rows(scenario: &Scenario, gang: &Gang) -> Vec<Vec<String>> {
    let entries = scenario.entries();
    let mut ranks = vec![0; entries.len()];
    for &node in &gang.order[..gang.size] {
        ranks[scenario.nodes[node].entry] += 1;
    }

    let mut rows = vec![row!["nodes", "class", "ranks", "spares", "mean own failure"]];
    for (entry, ranks) in entries.iter().zip(ranks) {
        let node = &scenario.nodes[entry[0]];
        rows.push(row![
            host_list(scenario, entry),
            node.class.as_deref().unwrap_or("-"),
            ranks,
            entry.len() - ranks,
            or_dash(node.failure.as_ref(), |law| text::span(law.mean())),
        ]);
    }
    text::abridged(rows, MOST_ROWS)
}

/// As in `gpu[0001-2080]`.
fn host_list(scenario: &Scenario, nodes: &[NodeId]) -> String {
    let names: Vec<&str> = nodes.iter().map(|&node| scenario.nodes[node].name.as_str()).collect();
    text::list(&text::hosts::compress(&names), PATTERNS_SHOWN)
}

pub fn warning(scenario: &Scenario, gang: &Gang) -> Option<String> {
    let calm = Timeline::of(gang).length();
    if !scenario.fallible().contains(&true) {
        Some("nothing in the scenario can fail: it has no [[hazards]] that hit a node".to_owned())
    } else if !cofail_model::no_later(calm, scenario.horizon()) {
        let limit = if scenario.deadline.is_some() { "deadline" } else { "horizon" };
        Some(format!("the job takes {} even without failures, which is past its {limit}", text::span(calm)))
    } else {
        None
    }
}
