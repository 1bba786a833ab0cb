//! The tasks that nodes sent each other.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use cofail_model::NodeId;
use cofail_model::scenario::Scenario;
use cofail_report::canvas::{self, AMBER, Area, FULL_WIDTH, HPos, INK, MUTED, label, shorten, tint, width_of};
use cofail_text::significant;
use plotters::prelude::*;

/// Beyond this many senders or receivers, neighbours share a cell.
const MOST_CELLS: usize = 100;
/// The pixels above the matrix, for the key and the senders' names.
const TOP: i32 = 66;

/// A matrix of the mean tasks sent, with a column for each sender and a row for each receiver.
pub fn svg(scenario: &Scenario, flows: &BTreeMap<(NodeId, NodeId), f64>) -> Result<String> {
    let matrix = Matrix::new(scenario, flows);
    let height = TOP + matrix.cell_height * matrix.receivers.cells() + 10;
    canvas::svg(FULL_WIDTH, height as u32, |area| {
        let key =
            [0.25, 0.5, 0.75, 1.0].map(|share| (significant(share * matrix.most, 2).to_string(), tint(AMBER, share)));
        canvas::legend(area, &key)?;
        matrix.draw_names(area)?;
        matrix.draw_cells(area)
    })
}

struct Matrix {
    senders: Axis,
    receivers: Axis,
    /// By column and row.
    tasks: BTreeMap<(i32, i32), f64>,
    /// The most tasks in a cell.
    most: f64,
    left: i32,
    cell_width: i32,
    cell_height: i32,
}

impl Matrix {
    fn new(scenario: &Scenario, flows: &BTreeMap<(NodeId, NodeId), f64>) -> Self {
        let senders = Axis::new(scenario, flows.keys().map(|&(from, _)| from));
        let receivers = Axis::new(scenario, flows.keys().map(|&(_, to)| to));
        let mut tasks: BTreeMap<(i32, i32), f64> = BTreeMap::new();
        for (&(from, to), flow) in flows {
            *tasks.entry((senders.cell(from), receivers.cell(to))).or_default() += flow;
        }

        let most = tasks.values().copied().fold(0.0, f64::max);
        let left = 44 + receivers.widest;
        let cell_width = ((FULL_WIDTH as i32 - left - 30) / senders.cells()).min(110);
        let cell_height = (520 / receivers.cells()).min(28);
        Self { senders, receivers, tasks, most, left, cell_width, cell_height }
    }

    fn draw_names(&self, area: &Area) -> Result<()> {
        let Self { left, cell_width, cell_height, .. } = *self;
        label(area, "from", (left, TOP - 30), HPos::Left, MUTED)?;
        label(area, "to", (8, TOP + 8), HPos::Left, MUTED)?;
        for (column, name) in self.senders.labels(self.senders.widest + 10, cell_width) {
            label(area, name, (left + column * cell_width + cell_width / 2, TOP - 11), HPos::Center, INK)?;
        }
        for (row, name) in self.receivers.labels(14, cell_height) {
            label(area, name, (left - 8, TOP + row * cell_height + cell_height / 2), HPos::Right, INK)?;
        }
        Ok(())
    }

    fn draw_cells(&self, area: &Area) -> Result<()> {
        let Self { left, cell_width, cell_height, .. } = *self;
        for (&(column, row), &tasks) in &self.tasks {
            let x = left + column * cell_width;
            let y = TOP + row * cell_height;
            let fill = tint(AMBER, (tasks / self.most).max(0.08)).filled();
            area.draw(&Rectangle::new([(x, y), (x + cell_width - 1, y + cell_height - 1)], fill))?;

            let number = if tasks < 100.0 { significant(tasks, 2) } else { tasks.round() }.to_string();
            if cell_height >= 16 && width_of(&number) + 4 < cell_width {
                label(area, &number, (x + cell_width / 2, y + cell_height / 2), HPos::Center, INK)?;
            }
        }
        Ok(())
    }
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

    /// Names for as many cells as there is room for, if a label and a cell take so many pixels.
    fn labels(&self, label_size: i32, cell_size: i32) -> impl Iterator<Item = (i32, &String)> {
        (0..).zip(&self.names).step_by((label_size as usize).div_ceil(cell_size as usize))
    }
}
