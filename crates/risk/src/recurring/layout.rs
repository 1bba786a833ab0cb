//! Ways to divide the nodes into units, and which of them some strikes suggest.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use petgraph::unionfind::UnionFind;

use super::events::Event;

/// The commonest widths of strikes, up to so many, are each tried as the size of a unit.
const WIDTHS_TRIED: usize = 6;

#[derive(Clone)]
pub struct Layout {
    /// The nodes of each unit, ascending. A node is in one unit at most.
    pub units: Vec<Vec<usize>>,
    unit_of: Vec<Option<usize>>,
    /// What it takes to describe, in the units of a log-likelihood.
    pub cost: f64,
    pub is_listed: bool,
}

impl Layout {
    pub fn new(units: Vec<Vec<usize>>, nodes: usize, cost: f64) -> Self {
        let mut unit_of = vec![None; nodes];
        for (unit, members) in units.iter().enumerate() {
            members.iter().for_each(|&node| unit_of[node] = Some(unit));
        }
        Self { units, unit_of, cost, is_listed: false }
    }

    /// Consecutive units of `per`, of which one begins at the node `offset`.
    pub fn grid(nodes: usize, per: usize, offset: usize) -> Self {
        let all: Vec<usize> = (0..nodes).collect();
        let (head, rest) = all.split_at(offset % per);
        let units = head.chunks(per).chain(rest.chunks(per)).map(Vec::from).collect();
        let numbers = [per > 1 && per < nodes, !head.is_empty()].into_iter().filter(|&is_stated| is_stated).count();
        Self::new(units, nodes, numbers as f64 * (nodes as f64).ln())
    }

    /// Units that only a list describes. Each run of neighbours in it has a start and a length.
    pub fn listed(units: Vec<Vec<usize>>, nodes: usize) -> Self {
        let runs: usize = units.iter().map(|unit| unit.chunk_by(|a, b| a + 1 == *b).count()).sum();
        Self { is_listed: true, ..Self::new(units, nodes, runs as f64 * (1.0 + (nodes as f64).ln())) }
    }

    /// The unit that has all the nodes of `event`.
    pub fn unit_of(&self, event: &Event) -> Option<usize> {
        let unit = self.unit_of[event.nodes[0]]?;
        event.nodes.iter().rev().all(|&node| self.unit_of[node] == Some(unit)).then_some(unit)
    }
}

pub fn suggested_by(events: &[&Event], nodes: usize) -> Vec<Layout> {
    let mut grids = grids_of_usual_widths(events);
    grids.extend(finest_grids(events, nodes));
    grids.sort_unstable();
    grids.dedup();
    let grids = grids.into_iter().map(|Grid { per, offset }| Layout::grid(nodes, per, offset));
    grids.chain([linked(events, nodes)]).collect()
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Grid {
    per: usize,
    offset: usize,
}

impl Grid {
    fn holds(self, event: &Event) -> bool {
        (event.nodes[0] + self.per - self.offset) % self.per + width(event) <= self.per
    }
}

fn width(event: &Event) -> usize {
    event.nodes[event.nodes.len() - 1] - event.nodes[0] + 1
}

/// A strike that hits both ends of its unit shows where that lies.
fn grids_of_usual_widths(events: &[&Event]) -> Vec<Grid> {
    let mut counts: BTreeMap<Grid, usize> = BTreeMap::new();
    for event in events.iter().filter(|event| event.nodes.len() > 1) {
        let per = width(event);
        *counts.entry(Grid { per, offset: event.nodes[0] % per }).or_default() += 1;
    }
    let mut grids: Vec<Grid> = counts.keys().copied().collect();
    grids.sort_by_key(|grid| Reverse(counts[grid]));
    grids.truncate(WIDTHS_TRIED);
    grids
}

/// The finest that hold every strike: one from the first node, and one from the first that was hit.
fn finest_grids(events: &[&Event], nodes: usize) -> impl Iterator<Item = Grid> {
    let widest = events.iter().map(|event| width(event)).max().unwrap_or(1);
    let first_hit = events.iter().map(|event| event.nodes[0]).min().unwrap_or(0);
    [0, first_hit].into_iter().filter_map(move |origin| {
        let mut grids = (widest..=nodes).map(|per| Grid { per, offset: origin % per });
        grids.find(|grid| events.iter().all(|event| grid.holds(event)))
    })
}

/// Nodes that were ever hit together share a unit, and those that were never hit have none.
fn linked(events: &[&Event], nodes: usize) -> Layout {
    let mut sets = UnionFind::new(nodes);
    let mut was_hit = vec![false; nodes];
    for event in events {
        for &node in &event.nodes {
            sets.union(event.nodes[0], node);
            was_hit[node] = true;
        }
    }
    let mut units: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    for node in (0..nodes).filter(|&node| was_hit[node]) {
        units.entry(sets.find_mut(node)).or_default().push(node);
    }
    let mut units: Vec<Vec<usize>> = units.into_values().collect();
    units.sort();
    Layout::listed(units, nodes)
}
