//! The sets of nodes that might be risk groups.

use std::collections::BTreeMap;

use cofail_input::matching::prefix;
use cofail_model::Seconds;
use cofail_outages::Node;

use super::links;
use crate::onsets::Onsets;

/// Two events that fall in one window join their groups, so a window this many times shorter proposes groups too.
const TIGHTER: f64 = 30.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grouping {
    /// By whatever explains the failures best.
    Best,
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

/// What proposed a group.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Origin {
    Cluster(usize),
    Prefix(String),
    /// It has every node.
    Fleet,
    Together,
}

#[derive(Clone)]
pub struct Candidate {
    /// Positions among the nodes, ascending.
    pub members: Vec<usize>,
    pub origin: Origin,
}

/// Ways to divide the nodes. No node is twice in one way, and those that the log names come first.
pub fn partitions(nodes: &[&Node], onsets: &Onsets, grouping: Grouping) -> Vec<Vec<Candidate>> {
    let mut partitions = Vec::new();
    if grouping != Grouping::Cluster {
        partitions.push(by_label(nodes.iter().map(|_| ()), |()| Origin::Fleet));
    }
    if grouping != Grouping::Together {
        partitions.push(by_label(nodes.iter().map(|node| node.cluster), Origin::Cluster));
    }
    if grouping == Grouping::Best {
        partitions.push(by_label(nodes.iter().map(|node| prefix(&node.name)), |name| Origin::Prefix(name.to_owned())));
    }
    if grouping != Grouping::Cluster {
        let linked = |window: Seconds| links::labellings(&onsets.bursts(window), nodes.len());
        let (usual, tighter) = rayon::join(|| linked(onsets.window), || linked(onsets.window / TIGHTER));
        for labels in usual.into_iter().chain(tighter) {
            partitions.push(by_label(labels.into_iter(), |_| Origin::Together));
        }
    }
    partitions
}

/// A candidate for each label that several nodes have.
fn by_label<Label: Ord>(labels: impl Iterator<Item = Label>, origin: impl Fn(Label) -> Origin) -> Vec<Candidate> {
    let mut sets: BTreeMap<Label, Vec<usize>> = BTreeMap::new();
    for (node, label) in labels.enumerate() {
        sets.entry(label).or_default().push(node);
    }
    let several = sets.into_iter().filter(|(_, members)| members.len() > 1);
    several.map(|(label, members)| Candidate { members, origin: origin(label) }).collect()
}
