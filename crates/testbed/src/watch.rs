//! Which daemons answer, and which are meant to be dead.

use std::collections::BTreeMap;

use cofail_model::NodeId;

use super::sessions::{Fault, FaultKind};

/// Unanswered pings after which a daemon has stalled, and after which it hangs. Counting pings rather than time keeps a
/// stall of the controller from being blamed on the daemons.
const STALLED: u32 = 4;
const HUNG: u32 = 20;

pub struct Watch {
    pub hung_after: u32,
    unanswered: Vec<u32>,
    /// The nodes that were ordered to kill themselves, and whether their session has broken yet.
    killed: BTreeMap<NodeId, bool>,
}

impl Watch {
    /// `grace` is how many more pings than usual a daemon may miss.
    pub fn new(nodes: usize, grace: u32) -> Self {
        Self { hung_after: HUNG + grace, unanswered: vec![0; nodes], killed: BTreeMap::new() }
    }

    pub fn handle_ping(&mut self) {
        for (node, pings) in self.unanswered.iter_mut().enumerate() {
            *pings = if self.killed.get(&node) == Some(&true) { 0 } else { *pings + 1 };
        }
    }

    /// Returns how many pings the node had missed, if that was a stall.
    pub fn handle_pong(&mut self, node: NodeId) -> Option<u32> {
        Some(std::mem::take(&mut self.unanswered[node])).filter(|&pings| pings >= STALLED)
    }

    pub fn handle_kill(&mut self, node: NodeId) {
        self.killed.insert(node, false);
    }

    /// Passes on a fault that came through `reporter`, unless it is a kill that was ordered.
    pub fn handle_fault(&mut self, reporter: NodeId, fault: Fault) -> Result<(), Fault> {
        match (&fault.nodes[..], fault.kind) {
            (&[node], FaultKind::Broken) if self.killed.contains_key(&node) => {
                self.killed.entry(node).and_modify(|gone| *gone |= reporter == node);
                Ok(())
            }
            _ => Err(fault),
        }
    }

    pub fn hung(&self) -> Vec<NodeId> {
        (0..self.unanswered.len()).filter(|&node| self.unanswered[node] >= self.hung_after).collect()
    }

    pub fn all_answer(&self) -> bool {
        self.unanswered.iter().all(|&pings| pings == 0)
    }

    pub fn is_ready_for_trials(&self) -> bool {
        self.killed.is_empty() && self.unanswered.iter().all(|&pings| pings < STALLED)
    }

    /// Whether nodes were killed and all of them are gone, so that new sessions reach their successors.
    pub fn has_buried(&self) -> bool {
        !self.killed.is_empty() && self.killed.values().all(|&gone| gone)
    }
}
