//! Which nodes form risk groups.

use std::collections::{BTreeMap, HashMap};

use cofail_model::Seconds;
use petgraph::unionfind::UnionFind;
use statrs::distribution::{DiscreteCDF, Poisson};

use super::{Log, Node};
use crate::coalesce::{Entry, Technique};

/// Two nodes belong together if they share this much of their joint bursts, and more of them than chance would give.
const LEAST_SHARE: f64 = 0.15;
const FALSE_LINKS: f64 = 1e-3;
/// A burst of more nodes than this says little about any pair, and would take long to count.
const MAX_BURST: usize = 400;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grouping {
    /// By the location column, or else the prefix of the name.
    Cluster,
    /// By who fails together.
    Together,
}

impl Log {
    /// By cluster where the clusters divide the nodes at all.
    pub fn natural_grouping(&self) -> Grouping {
        let divides = self.clusters.len() > 1 && self.nodes.len() >= 2 * self.clusters.len();
        if self.has_locations || divides { Grouping::Cluster } else { Grouping::Together }
    }
}

/// The bursts among `members`, each with its start and its distinct nodes.
pub fn bursts(nodes: &[&Node], members: &[usize], window: Seconds) -> Vec<(Seconds, Vec<usize>)> {
    let starts = |&node: &usize| {
        nodes[node].outages.iter().map(move |outage| Entry { time: outage.0, node: node as u32, location: 0, kind: 0 })
    };
    let mut entries: Vec<Entry> = members.iter().flat_map(starts).collect();
    entries.sort_by(|a, b| a.time.total_cmp(&b.time));
    let mut bursts: Vec<(Seconds, Vec<usize>)> = Vec::new();
    for (entry, burst) in entries.iter().zip(Technique::Sliding.apply(&entries, window)) {
        bursts.resize_with(burst as usize + 1, || (entry.time, Vec::new()));
        bursts[burst as usize].1.push(entry.node as usize);
    }
    for (_, hit) in &mut bursts {
        hit.sort_unstable();
        hit.dedup();
    }
    bursts
}

/// Splits the positions in `nodes` into candidate groups. A node that is in none comes out alone.
pub fn partition(nodes: &[&Node], grouping: Grouping, window: Seconds) -> Vec<Vec<usize>> {
    let labels = match grouping {
        Grouping::Cluster => nodes.iter().map(|node| node.cluster).collect(),
        Grouping::Together => companions(nodes, window),
    };
    let mut groups: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    labels.into_iter().enumerate().for_each(|(node, label)| groups.entry(label).or_default().push(node));
    let mut groups: Vec<Vec<usize>> = groups.into_values().collect();
    groups.sort();
    groups
}

fn companions(nodes: &[&Node], window: Seconds) -> Vec<usize> {
    let bursts = bursts(nodes, &(0..nodes.len()).collect::<Vec<_>>(), window);
    let (mut joint, mut pairs) = (vec![0.0; nodes.len()], HashMap::<(u32, u32), u32>::new());
    for (_, hit) in bursts.iter().filter(|(_, hit)| (2..=MAX_BURST).contains(&hit.len())) {
        for (index, &a) in hit.iter().enumerate() {
            joint[a] += 1.0;
            hit[..index].iter().for_each(|&b| *pairs.entry((a as u32, b as u32)).or_default() += 1);
        }
    }
    let mut sets = UnionFind::new(nodes.len());
    for ((a, b), shared) in pairs {
        let (a, b) = (a as usize, b as usize);
        let rate = |node: &Node| node.outages.len() as f64 / (node.watched.1 - node.watched.0).max(window);
        // A burst lasts longer than one window, so chance is given room to spare.
        let by_chance = 4.0 * window * rate(nodes[a]) * nodes[b].outages.len() as f64;
        let surprising = || {
            Poisson::new(by_chance)
                .is_ok_and(|law| law.sf(u64::from(shared) - 1) < FALSE_LINKS / (nodes.len() as f64).powi(2))
        };
        if f64::from(shared) >= LEAST_SHARE * f64::sqrt(joint[a] * joint[b]) && surprising() {
            sets.union(a, b);
        }
    }
    sets.into_labeling()
}
