//! The system: its nodes by risk group, and the tasks that they sent each other.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use cofail_model::NodeId;
use cofail_model::scenario::Scenario;
use cofail_text as text;
use plotters::prelude::*;

use super::canvas::{self, AMBER, FULL_WIDTH, GRID, HPos, INK, MUTED, RUST, label, shorten, tint, width_of};

const MOST_GROUPS: usize = 40;
const MOST_CHIPS: usize = 240;
const CHIP_HEIGHT: i32 = 26;
/// Beyond this many senders or receivers, neighbours share a cell.
const MOST_CELLS: usize = 100;

/// A titled box of node chips, laid out.
struct Panel {
    title: String,
    nodes: Vec<NodeId>,
    at_risk: bool,
    corner: (i32, i32),
    size: (i32, i32),
    columns: i32,
}

/// The colour of each class of nodes, the same in every figure.
pub fn class_colours(scenario: &Scenario) -> BTreeMap<&str, RGBColor> {
    let classes: BTreeSet<&str> = scenario.nodes.iter().filter_map(|node| node.class.as_deref()).collect();
    classes.into_iter().zip((0..).map(canvas::colour)).collect()
}

/// A box for each risk group with its members in it, coloured by class.
pub fn groups(scenario: &Scenario) -> Result<String> {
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

/// A matrix of the mean tasks sent, with a column for each sender and a row for each receiver.
pub fn flows(scenario: &Scenario, flows: &BTreeMap<(NodeId, NodeId), f64>) -> Result<String> {
    let senders = Axis::new(scenario, flows.keys().map(|link| link.0));
    let receivers = Axis::new(scenario, flows.keys().map(|link| link.1));
    let mut cells: BTreeMap<(i32, i32), f64> = BTreeMap::new();
    for (&(from, to), tasks) in flows {
        *cells.entry((senders.cell(from), receivers.cell(to))).or_default() += tasks;
    }
    let most = cells.values().copied().fold(0.0, f64::max);
    let (left, top) = (44 + receivers.widest, 66);
    let width = ((FULL_WIDTH as i32 - left - 30) / senders.cells()).min(110);
    let height = (520 / receivers.cells()).min(28);

    canvas::svg(FULL_WIDTH, (top + height * receivers.cells() + 10) as u32, |area| {
        let steps =
            [0.25, 0.5, 0.75, 1.0].map(|share| (text::significant(share * most, 2).to_string(), tint(AMBER, share)));
        canvas::legend(area, &steps.iter().map(|(tasks, colour)| (tasks.as_str(), *colour)).collect::<Vec<_>>())?;
        label(area, "from", (left, top - 30), HPos::Left, MUTED)?;
        label(area, "to", (8, top + 8), HPos::Left, MUTED)?;
        for (cell, name) in senders.labels((senders.widest + 10 + width - 1) / width) {
            label(area, name, (left + cell * width + width / 2, top - 11), HPos::Center, INK)?;
        }
        for (cell, name) in receivers.labels((14 + height - 1) / height) {
            label(area, name, (left - 8, top + cell * height + height / 2), HPos::Right, INK)?;
        }
        for (&(column, row), tasks) in &cells {
            let (x, y) = (left + column * width, top + row * height);
            let fill = tint(AMBER, (tasks / most).max(0.08)).filled();
            area.draw(&Rectangle::new([(x, y), (x + width - 1, y + height - 1)], fill))?;
            let text = if *tasks < 100.0 { text::significant(*tasks, 2) } else { tasks.round() }.to_string();
            if height >= 16 && width_of(&text) + 4 < width {
                label(area, &text, (x + width / 2, y + height / 2), HPos::Center, INK)?;
            }
        }
        Ok(())
    })
}

/// The nodes along one side of the matrix.
struct Axis {
    nodes: Vec<NodeId>,
    names: Vec<String>,
    per_cell: usize,
    widest: i32,
}

impl Axis {
    fn new(scenario: &Scenario, nodes: impl Iterator<Item = NodeId>) -> Self {
        let nodes: Vec<NodeId> = nodes.collect::<BTreeSet<_>>().into_iter().collect();
        let per_cell = nodes.len().div_ceil(MOST_CELLS).max(1);
        let suffix = if per_cell > 1 { format!(" +{}", per_cell - 1) } else { String::new() };
        let name = |&node: &NodeId| shorten(&scenario.nodes[node].name, 16) + &suffix;
        let names: Vec<String> = nodes.iter().step_by(per_cell).map(name).collect();
        Self { widest: names.iter().map(|name| width_of(name)).max().unwrap_or(0), nodes, names, per_cell }
    }

    fn cells(&self) -> i32 {
        self.names.len().max(1) as i32
    }

    fn cell(&self, node: NodeId) -> i32 {
        (self.nodes.partition_point(|&other| other < node) / self.per_cell) as i32
    }

    fn labels(&self, every: i32) -> impl Iterator<Item = (i32, &String)> {
        (0..).zip(&self.names).step_by(every as usize)
    }
}
