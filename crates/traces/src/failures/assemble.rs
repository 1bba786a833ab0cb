//! From each node's rows to a `Log`: puts the nodes in clusters and in order, and merges their outages.

use std::collections::{BTreeMap, HashSet};

use cofail_input::time::{Convention, Readings};
use cofail_input::{Skipped, names};

use super::log::{Interval, Log, Node};
use crate::coalesce::Entry;

pub const BACKWARDS: &str = "an end before the start";

/// What a file says of one node.
pub struct NodeRows {
    /// What identifies it in the file.
    pub key: String,
    /// What to call it.
    pub label: String,
    pub location: String,
    pub periods: Vec<Period>,
}

/// One row.
pub struct Period {
    pub start: Readings,
    pub end: Readings,
    pub state: State,
    pub line: u32,
}

pub enum State {
    Up,
    Down { kind: u32 },
}

pub fn assemble(mut nodes: Vec<NodeRows>, times: &Convention, skipped: &mut Skipped) -> Log {
    // A location that all nodes share tells them apart no better than none.
    let has_locations = nodes.iter().any(|node| node.location != nodes[0].location);
    if !has_locations {
        for node in &mut nodes {
            node.location = prefix(&node.label).to_owned();
        }
    }
    nodes.sort_by_cached_key(|node| [&node.location, &node.label, &node.key].map(|name| natural_order(name)));

    let mut log =
        Log { nodes: Vec::new(), entries: Vec::new(), clusters: Vec::new(), has_locations, knows_healthy_nodes: false };
    let mut taken_names = HashSet::new();
    for rows in nodes {
        let cluster = enter_cluster(&mut log.clusters, &rows.location);
        let mut downs = Vec::new();
        let mut ups = Vec::new();
        for period in rows.periods {
            let Some(start) = times.seconds(period.start) else {
                skipped.add("a placeholder for a start", period.line.into(), &rows.label);
                continue;
            };
            let interval = Interval { start, end: times.seconds(period.end).unwrap_or(start) };
            match period.state {
                _ if interval.end < interval.start => skipped.add(BACKWARDS, period.line.into(), &rows.label),
                State::Up => ups.push(interval),
                State::Down { kind } => {
                    let node = log.nodes.len() as u32;
                    log.entries.push(Entry { time: interval.start, node, location: cluster as u32, kind });
                    downs.push(interval);
                }
            }
        }
        if let Some(node) = history(downs, ups) {
            log.nodes.push(Node { name: names::unique(&rows.label, &mut taken_names), cluster, ..node });
        }
    }

    let lists_only_outages = log.nodes.iter().all(|node| !node.last_up_is_listed);
    log.knows_healthy_nodes = !lists_only_outages;
    if lists_only_outages {
        watch_for_as_long_as_the_cluster(&mut log);
    }
    log.entries.sort_by(|a, b| a.time.total_cmp(&b.time));
    log
}

/// The number of the cluster at `location`. The nodes come in order, so that is the last one or a new one.
fn enter_cluster(clusters: &mut Vec<String>, location: &str) -> usize {
    let name = if location.is_empty() { "unplaced".to_owned() } else { names::clean(location) };
    if clusters.last() != Some(&name) {
        clusters.push(name);
    }
    clusters.len() - 1
}

/// A node without its name and cluster. None if it has no rows left.
fn history(mut downs: Vec<Interval>, mut ups: Vec<Interval>) -> Option<Node> {
    downs.sort_by(|a, b| a.start.total_cmp(&b.start));
    ups.sort_by(|a, b| a.start.total_cmp(&b.start));
    let watched = downs.iter().chain(&ups).copied().reduce(Interval::hull)?;
    let lists_ups = !ups.is_empty();

    // Where up times are listed, outages that merely touch have an up time of no length between them, and stay apart.
    downs.dedup_by(|next, last| {
        let overlaps = next.start < last.end || (next.start == last.end && !lists_ups);
        if overlaps {
            last.end = last.end.max(next.end);
        }
        overlaps
    });

    let last_up = ups.pop_if(|up| up.end >= watched.end).map(Interval::length);
    let ups = if lists_ups {
        ups.into_iter().map(Interval::length).collect()
    } else {
        downs.windows(2).map(|pair| pair[1].start - pair[0].end).collect()
    };
    Some(Node { watched, outages: downs, ups, last_up, last_up_is_listed: lists_ups, ..Node::default() })
}

/// A log of outages alone is silent about a healthy node, so each is taken as watched for as long as its cluster.
/// Clusters that are only guessed from names count as one.
fn watch_for_as_long_as_the_cluster(log: &mut Log) {
    let cluster_of = |node: &Node| log.has_locations.then_some(node.cluster);
    let mut spans: BTreeMap<Option<usize>, Interval> = BTreeMap::new();
    for node in &log.nodes {
        let span = spans.entry(cluster_of(node)).or_insert(node.watched);
        *span = span.hull(node.watched);
    }
    for node in &mut log.nodes {
        let last_repair = node.watched.end;
        node.watched = spans[&cluster_of(node)];
        node.last_up = Some(node.watched.end - last_repair);
    }
}

/// What is left of a name without its last step or number: `site/c1` of `site/c1/node7`, `gpu` of `gpu07.example`.
pub fn prefix(name: &str) -> &str {
    let (path, last_step) = name.rsplit_once('/').unwrap_or(("", name));
    if path.contains('/') || last_step.starts_with(|c: char| c.is_ascii_digit()) {
        return path;
    }
    let host = last_step.split('.').next().unwrap_or(last_step);
    let stem = host.trim_end_matches(|c: char| c.is_ascii_digit());
    name[..name.len() - last_step.len() + stem.len()].trim_end_matches(['-', '_'])
}

/// A run of digits in a name, or of other bytes. The order of the variants and fields is the order of sorting.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Run {
    Number { length: usize, digits: Vec<u8> },
    Text(Vec<u8>),
}

/// Sorts `n2` before `n10`.
fn natural_order(name: &str) -> Vec<Run> {
    let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    runs.map(|run| match run[0] {
        b'0'..=b'9' => Run::Number { length: run.len(), digits: run.to_vec() },
        _ => Run::Text(run.to_vec()),
    })
    .collect()
}
