//! The tasks that nodes sent each other.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use cofail_model::NodeId;
use cofail_model::scenario::Scenario;
use cofail_report::canvas::{self, AMBER, FULL_WIDTH, HPos, INK, MUTED, label, shorten, tint, width_of};
use cofail_text as text;
use plotters::prelude::*;

/// Beyond this many senders or receivers, neighbours share a cell.
const MOST_CELLS: usize = 100;

/// A matrix of the mean tasks sent, with a column for each sender and a row for each receiver.
pub fn svg(scenario: &Scenario, flows: &BTreeMap<(NodeId, NodeId), f64>) -> Result<String> {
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
