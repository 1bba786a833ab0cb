//! When each node of a system was down.

use cofail_fit::Sample;
use cofail_model::Seconds;

#[derive(Clone, Copy, Debug, Default)]
pub struct Interval {
    pub start: Seconds,
    pub end: Seconds,
}

/// One line of an event log. Its numbers stand for names that the log keeps.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub time: Seconds,
    pub node: u32,
    pub location: u32,
    pub kind: u32,
}

pub struct Log {
    /// By cluster, and then in the natural order of their names.
    pub nodes: Vec<Node>,
    /// One for each failure in the file, in order of time.
    pub entries: Vec<Entry>,
    pub clusters: Vec<String>,
    /// Whether the clusters come from a column, rather than from the names.
    pub has_locations: bool,
    /// Whether the nodes that never failed are among `nodes`, as they are with an inventory or a table of statuses.
    pub knows_healthy_nodes: bool,
    /// The text of each `kind` of an entry or a fault. It is empty where the file gives none.
    pub kinds: Vec<String>,
    /// Whether `cofail outages` wrote it.
    pub is_listing: bool,
    /// After this, it has only the ends of earlier outages, as an export by their starts does. Infinite if the period's end
    /// is stated, or up times show it.
    pub starts_until: Seconds,
}

#[derive(Clone, Debug, Default)]
pub struct Node {
    /// Unique, and fit for a scenario.
    pub name: String,
    pub cluster: usize,
    /// When the log covers this node. For one that was down at first, that is from its repair.
    pub watched: Interval,
    /// In order, with those that overlap merged. One whose end was not recorded has no length, and one that has not
    /// ended runs to the end of the watch.
    pub outages: Vec<Interval>,
    /// The lengths of the outages whose start and end are both known, and differ.
    pub downs: Vec<Seconds>,
    /// The length so far of the outage that was still running when the watch ended.
    pub last_down: Option<Seconds>,
    /// The up times from a repair to a failure.
    pub ups: Vec<Seconds>,
    /// The wait from the start of the watch to the first failure, in a log that knows its healthy nodes.
    pub first_up: Option<Seconds>,
    /// The up time that was still running when the log ended.
    pub last_up: Option<Seconds>,
    /// Whether the file has a row for that one, which published fits then count as complete.
    pub last_up_is_listed: bool,
    /// Its failures one by one, in order, if `Options::keeps_faults`.
    pub faults: Vec<Fault>,
}

/// A failure as the file has it. Unlike outages, faults may overlap, and end after the watch.
#[derive(Clone, Copy, Debug)]
pub struct Fault {
    pub start: Seconds,
    /// Infinite if there is none on record.
    pub end: Seconds,
    pub kind: u32,
    /// How long it went unnoticed.
    pub detect: Option<Seconds>,
    pub is_partition: bool,
}

/// A time in which a node was watched and up.
#[derive(Clone, Copy, Debug)]
pub struct UpTime {
    pub start: Seconds,
    pub end: Seconds,
    /// Whether a failure ended it, rather than the end of the watch.
    pub failed: bool,
}

impl Interval {
    pub fn length(self) -> Seconds {
        self.end - self.start
    }

    /// The shortest interval that holds both.
    pub fn hull(self, other: Self) -> Self {
        Self { start: self.start.min(other.start), end: self.end.max(other.end) }
    }

    /// The time that both hold, if any.
    pub fn overlap(self, other: Self) -> Option<Self> {
        let shared = Self { start: self.start.max(other.start), end: self.end.min(other.end) };
        (shared.start <= shared.end).then_some(shared)
    }
}

impl Log {
    /// When the log covers any node.
    pub fn span(&self) -> Interval {
        self.nodes.iter().map(|node| node.watched).reduce(Interval::hull).unwrap_or_default()
    }

    /// The positions of `count` nodes, at even steps through the log's order.
    pub fn spread(&self, count: usize) -> Vec<usize> {
        (0..count).map(|index| index * self.nodes.len() / count).collect()
    }
}

impl Node {
    /// How long after `time` it next fails. None if it is down or unwatched then; infinite if it never does.
    pub fn next_failure(&self, time: Seconds) -> Option<Seconds> {
        let (past, future) = self.outages.split_at(self.outages.partition_point(|outage| outage.start <= time));
        let is_watched = (self.watched.start..self.watched.end).contains(&time);
        let is_down = past.last().is_some_and(|outage| time < outage.end);
        if !is_watched || is_down {
            return None;
        }
        Some(future.first().map_or(f64::INFINITY, |outage| outage.start - time))
    }

    /// In order. Each of its failures ends one, which may have no length.
    pub fn up_times(&self) -> Vec<UpTime> {
        let mut ups = Vec::new();
        let mut start = self.watched.start;
        for outage in &self.outages {
            ups.push(UpTime { start, end: outage.start, failed: true });
            start = outage.end;
        }
        if start < self.watched.end {
            ups.push(UpTime { start, end: self.watched.end, failed: false });
        }
        ups
    }

    pub fn failure_times(&self) -> impl Iterator<Item = Seconds> {
        self.outages.iter().map(|outage| outage.start)
    }

    /// Its failures as a log that ended at `end` would have them.
    pub fn until(&self, end: Seconds) -> Self {
        Self {
            name: self.name.clone(),
            cluster: self.cluster,
            watched: Interval { start: self.watched.start, end: self.watched.end.min(end) },
            outages: self.outages.iter().copied().take_while(|outage| outage.start < end).collect(),
            faults: self.faults.iter().copied().take_while(|fault| fault.start < end).collect(),
            ..Self::default()
        }
    }
}

/// The up times as published fits take them: a node's last one counts as complete if the file lists it.
pub fn up_times(nodes: &[Node]) -> Sample {
    let listed = nodes.iter().filter(|node| node.last_up_is_listed).filter_map(|node| node.last_up);
    Sample::exact(ended_up_times(nodes).chain(listed).collect())
}

/// The up times, with each node's last one as a lower bound. Where healthy nodes are known, this is all watched time.
pub fn censored_up_times(nodes: &[Node]) -> Sample {
    let first_waits = nodes.iter().filter_map(|node| node.first_up);
    Sample::new(
        ended_up_times(nodes).chain(first_waits).collect(),
        nodes.iter().filter_map(|node| node.last_up).collect(),
    )
}

pub fn down_times(nodes: &[Node]) -> Sample {
    Sample::exact(ended_down_times(nodes))
}

/// The down times, with the outages that have not ended as lower bounds. None if all have ended.
pub fn censored_down_times(nodes: &[Node]) -> Option<Sample> {
    let running: Vec<Seconds> = nodes.iter().filter_map(|node| node.last_down).filter(|&time| time > 0.0).collect();
    (!running.is_empty()).then(|| Sample::new(ended_down_times(nodes), running))
}

fn ended_down_times(nodes: &[Node]) -> Vec<Seconds> {
    nodes.iter().flat_map(|node| node.downs.iter().copied()).collect()
}

fn ended_up_times(nodes: &[Node]) -> impl Iterator<Item = Seconds> {
    nodes.iter().flat_map(|node| node.ups.iter().copied())
}
