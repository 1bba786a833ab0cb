//! Outage logs, and what they say of a system's failures.

pub mod backtest;
mod groups;
pub mod learn;
mod read;

use cofail_model::Seconds;
pub use groups::Grouping;
pub use read::{Columns, read};

use crate::coalesce::Entry;
use crate::fit::Sample;

pub type Interval = (Seconds, Seconds);

pub struct Log {
    /// By cluster, and then in the natural order of their names.
    pub nodes: Vec<Node>,
    /// One for each failure in the file, in order of time.
    pub entries: Vec<Entry>,
    pub clusters: Vec<String>,
    /// Whether the clusters come from a column, rather than from the names.
    pub has_locations: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Node {
    /// Unique, and fit for a scenario.
    pub name: String,
    pub cluster: usize,
    /// When the log covers this node.
    pub watched: Interval,
    /// In order, with those that overlap merged. One whose end is unknown has no length.
    pub outages: Vec<Interval>,
    /// The up times that a failure ended.
    pub ups: Vec<Seconds>,
    /// The up time that was still running when the log ended.
    pub last_up: Option<Seconds>,
    /// Whether the file has a row for that one, which published fits then count as complete.
    pub last_up_is_listed: bool,
}

impl Log {
    pub fn span(&self) -> Interval {
        self.nodes.iter().map(|node| node.watched).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default()
    }

    /// `count` nodes, at even steps through the log's order.
    pub fn spread(&self, count: usize) -> Vec<&Node> {
        (0..count).map(|index| &self.nodes[index * self.nodes.len() / count]).collect()
    }
}

impl Node {
    /// How long after `time` it next fails. None if it is down or unwatched then; infinite if it never does.
    pub fn next_failure(&self, time: Seconds) -> Option<Seconds> {
        let next = self.outages.partition_point(|outage| outage.0 <= time);
        let is_up = (self.watched.0..self.watched.1).contains(&time) && (next == 0 || self.outages[next - 1].1 <= time);
        is_up.then(|| self.outages.get(next).map_or(f64::INFINITY, |outage| outage.0 - time))
    }

    /// Its failures as a log that ended at `end` would have them.
    pub fn until(&self, end: Seconds) -> Self {
        let outages = self.outages.iter().copied().take_while(|outage| outage.0 < end).collect();
        Self {
            name: self.name.clone(),
            cluster: self.cluster,
            watched: (self.watched.0, self.watched.1.min(end)),
            outages,
            ..Self::default()
        }
    }
}

/// With `censoring`, each node's last up time counts as a lower bound.
pub fn up_times(nodes: &[Node], censoring: bool) -> Sample {
    let listed = nodes.iter().filter(|node| !censoring && node.last_up_is_listed).filter_map(|node| node.last_up);
    let exact = nodes.iter().flat_map(|node| node.ups.iter().copied()).chain(listed).collect();
    Sample::new(exact, nodes.iter().filter(|_| censoring).filter_map(|node| node.last_up).collect())
}

pub fn down_times(nodes: &[Node]) -> Sample {
    Sample::new(nodes.iter().flat_map(|node| &node.outages).map(|(start, end)| end - start).collect(), Vec::new())
}
