//! The system: its nodes by risk group.

use anyhow::Result;
use cofail_model::NodeId;
use cofail_model::scenario::Scenario;
use cofail_text as text;
use cofail_text::row;
use maud::{Markup, html};
use plotters::prelude::*;

use crate::canvas::{self, FULL_WIDTH, GRID, HPos, INK, MUTED, RUST, class_colours, label, shorten, tint, width_of};
use crate::map;
use crate::page::{self, Page};

const MOST_GROUPS: usize = 40;
const MOST_CHIPS: usize = 240;
const CHIP_HEIGHT: i32 = 26;

/// A titled box of node chips, laid out.
struct Panel {
    title: String,
    nodes: Vec<NodeId>,
    at_risk: bool,
    corner: (i32, i32),
    size: (i32, i32),
    columns: i32,
}

/// The map if there is one, the risk groups, and tables of the groups and of the workload's `node_rows`.
pub fn section(page: &Page, scenario: &Scenario, node_rows: &[Vec<String>]) -> Result<Markup> {
    let map_caption = "Names are left out where they would overlap.";
    let groups_caption = "At most one group is struck in a trial, with probability π. Colours are node classes.";
    Ok(html! {
        @if let Some(layout) = &scenario.map {
            (page.figure("map", "The map", map_caption, map::svg(scenario, layout)?)?)
        }
        (page.figure("system", "Nodes and risk groups", groups_caption, groups(scenario)?)?)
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

/// A box for each risk group with its members in it, coloured by class.
fn groups(scenario: &Scenario) -> Result<String> {
    let name = |node: NodeId| shorten(&scenario.nodes[node].name, 16);
    let chip = 18 + (0..scenario.nodes.len()).map(|node| width_of(&name(node))).max().unwrap_or(0).max(14);
    let classes = class_colours(scenario);
    let key: Vec<_> = classes.iter().take(8).map(|(class, &colour)| (shorten(class, 14), tint(colour, 0.4))).collect();

    let (mut x, mut y, mut bottom) = (4, if key.is_empty() { 4 } else { 30 }, 0);
    let mut lay_out = |(title, nodes, at_risk): (String, Vec<NodeId>, bool)| {
        let columns = (nodes.len() as i32).min((FULL_WIDTH as i32 - 28) / chip).max(1);
        let rows = nodes.len().min(MOST_CHIPS).div_ceil(columns as usize) as i32;
        let size = (20 + (columns * chip).max(width_of(&title)), 36 + rows * CHIP_HEIGHT);
        if x + size.0 > FULL_WIDTH as i32 {
            (x, y) = (4, bottom + 10);
        }
        let corner = (x, y);
        (x, bottom) = (x + size.0 + 10, bottom.max(y + size.1));
        Panel { title, nodes, at_risk, corner, size, columns }
    };
    let panels: Vec<Panel> = contents(scenario).into_iter().map(&mut lay_out).collect();

    canvas::svg(FULL_WIDTH, bottom as u32 + 6, |area| {
        canvas::legend(area, &key.iter().map(|(class, colour)| (class.as_str(), *colour)).collect::<Vec<_>>())?;
        for Panel { title, nodes, at_risk, corner: (x, y), size, columns } in &panels {
            let frame = [(*x, *y), (x + size.0, y + size.1)];
            area.draw(&Rectangle::new(frame, if *at_risk { RUST } else { tint(MUTED, 0.4) }))?;
            label(area, title, (x + 12, y + 16), HPos::Left, if *at_risk { INK } else { MUTED })?;
            for (index, &node) in (0..).zip(nodes.iter().take(MOST_CHIPS)) {
                let (left, top) = (x + 12 + index % columns * chip, y + 30 + index / columns * CHIP_HEIGHT);
                let fill = scenario.nodes[node].class.as_deref().map_or(GRID, |class| tint(classes[class], 0.4));
                area.draw(&Rectangle::new([(left, top), (left + chip - 4, top + CHIP_HEIGHT - 4)], fill.filled()))?;
                label(area, &name(node), (left + chip / 2 - 2, top + CHIP_HEIGHT / 2 - 1), HPos::Center, INK)?;
            }
        }
        Ok(())
    })
}

fn contents(scenario: &Scenario) -> Vec<(String, Vec<NodeId>, bool)> {
    let mut groups: Vec<_> = scenario.groups.iter().collect();
    groups.sort_by(|a, b| b.probability.total_cmp(&a.probability));
    groups.truncate(MOST_GROUPS);
    let outside = (0..scenario.nodes.len()).filter(|&node| groups.iter().all(|group| group.hit(node).is_none()));
    let others = if scenario.groups.len() > MOST_GROUPS { "in none of these groups" } else { "in no risk group" };
    let mut contents: Vec<(String, Vec<NodeId>, bool)> = Vec::new();
    for group in &groups {
        let title = format!("{} (π = {})", shorten(&group.name, 30), text::significant(group.probability, 3));
        contents.push((title, group.members.iter().map(|&(node, _)| node).collect(), group.probability > 0.0));
    }
    contents.push((others.to_owned(), outside.collect(), false));
    contents.retain(|(_, nodes, _)| !nodes.is_empty());
    for (title, nodes, _) in contents.iter_mut().filter(|(_, nodes, _)| nodes.len() > MOST_CHIPS) {
        *title += &format!(": the first {MOST_CHIPS} of {} nodes", nodes.len());
    }
    contents
}
