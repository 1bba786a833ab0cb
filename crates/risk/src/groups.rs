//! Which nodes form risk groups.

use std::collections::{BTreeMap, HashMap};

use cofail_model::Seconds;
use cofail_traces::coalesce::{Entry, Technique};
use cofail_traces::failures::{Log, Node};
use petgraph::unionfind::UnionFind;
use statrs::distribution::{DiscreteCDF, Poisson};

/// Two nodes belong together if they share this much of their joint bursts, and more of them than chance would give.
const LEAST_SHARE: f64 = 0.15;
const FALSE_LINKS: f64 = 1e-3;
/// A burst of more nodes than this says little about any pair, and would take long to count.
const MAX_BURST: usize = 400;
/// A burst lasts longer than one window, so chance is given this many windows to bring two nodes together.
const WINDOWS_A_BURST: f64 = 4.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grouping {
    /// By the location column, or else the prefix of the name.
    Cluster,
    /// By who fails together.
    Together,
}

/// How risk groups are looked for.
#[derive(Clone, Copy, Debug)]
pub struct GroupSearch {
    pub grouping: Grouping,
    /// Failures this close are one burst.
    pub window: Seconds,
}

/// Failures that came close together.
pub struct Burst {
    pub start: Seconds,
    /// Each once, in ascending order.
    pub nodes: Vec<usize>,
}

impl Grouping {
    /// By cluster where the clusters divide the nodes at all.
    pub fn natural(log: &Log) -> Self {
        let divides = log.clusters.len() > 1 && log.nodes.len() >= 2 * log.clusters.len();
        if log.has_locations || divides { Grouping::Cluster } else { Grouping::Together }
    }
}

/// The bursts among `members`, which are positions in `nodes`.
pub fn bursts(nodes: &[&Node], members: &[usize], window: Seconds) -> Vec<Burst> {
    let mut entries = Vec::new();
    for &node in members {
        entries.extend(nodes[node].failure_times().map(|time| Entry { time, node: node as u32, location: 0, kind: 0 }));
    }
    entries.sort_by(|a, b| a.time.total_cmp(&b.time));

    let mut bursts: Vec<Burst> = Vec::new();
    for (entry, number) in entries.iter().zip(Technique::Sliding.apply(&entries, window)) {
        match bursts.get_mut(number as usize) {
            Some(burst) => burst.nodes.push(entry.node as usize),
            None => bursts.push(Burst { start: entry.time, nodes: vec![entry.node as usize] }),
        }
    }
    for burst in &mut bursts {
        burst.nodes.sort_unstable();
        burst.nodes.dedup();
    }
    bursts
}

pub fn bursts_among_all(nodes: &[&Node], window: Seconds) -> Vec<Burst> {
    let all: Vec<usize> = (0..nodes.len()).collect();
    bursts(nodes, &all, window)
}

/// Splits the positions in `nodes` into candidate groups. A node that is in none comes out alone.
pub fn partition(nodes: &[&Node], search: GroupSearch) -> Vec<Vec<usize>> {
    let labels = match search.grouping {
        Grouping::Cluster => nodes.iter().map(|node| node.cluster).collect(),
        Grouping::Together => label_by_shared_bursts(nodes, search.window),
    };
    let mut by_label: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    for (node, label) in labels.into_iter().enumerate() {
        by_label.entry(label).or_default().push(node);
    }
    let mut groups: Vec<Vec<usize>> = by_label.into_values().collect();
    groups.sort();
    groups
}

/// A label for each node. Nodes that fail together get the same, and so do the nodes that fail with either.
fn label_by_shared_bursts(nodes: &[&Node], window: Seconds) -> Vec<usize> {
    // How many bursts of several nodes each node was in, and each pair.
    let mut by_node = vec![0.0; nodes.len()];
    let mut by_pair: HashMap<(u32, u32), u32> = HashMap::new();
    for burst in bursts_among_all(nodes, window).iter().filter(|burst| (2..=MAX_BURST).contains(&burst.nodes.len())) {
        for (index, &a) in burst.nodes.iter().enumerate() {
            by_node[a] += 1.0;
            for &b in &burst.nodes[..index] {
                *by_pair.entry((a as u32, b as u32)).or_default() += 1;
            }
        }
    }

    let significance = FALSE_LINKS / (nodes.len() as f64).powi(2);
    let mut sets = UnionFind::new(nodes.len());
    for ((a, b), shared) in by_pair {
        let (a, b) = (a as usize, b as usize);
        let is_usual = f64::from(shared) >= LEAST_SHARE * f64::sqrt(by_node[a] * by_node[b]);
        if is_usual && chance_of_sharing(nodes[a], nodes[b], shared, window).is_some_and(|chance| chance < significance)
        {
            sets.union(a, b);
        }
    }
    sets.into_labeling()
}

/// The chance that two unrelated nodes are in at least `shared` bursts together.
fn chance_of_sharing(a: &Node, b: &Node, shared: u32, window: Seconds) -> Option<f64> {
    let rate = a.outages.len() as f64 / a.watched.length().max(window);
    let expected = WINDOWS_A_BURST * window * rate * b.outages.len() as f64;
    Some(Poisson::new(expected).ok()?.sf(u64::from(shared) - 1))
}
