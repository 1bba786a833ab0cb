//! Which daemons answer, and which are meant to be dead.
//!
//! Silence is counted in pings rather than in time, so that a stall of the controller is not blamed on the daemons.

use std::collections::BTreeMap;

use cofail_model::NodeId;

use crate::fault::{Fault, FaultKind};

/// After so many unanswered pings a daemon has stalled, and new trials wait for it. It is 1 s at the quickest pace.
const PINGS_UNTIL_STALLED: u32 = 4;
/// After so many it hangs, and is replaced. It is 5 s at the quickest pace.
const PINGS_UNTIL_HUNG: u32 = 20;

pub struct Watch {
    pings_until_hung: u32,
    /// For each node, the pings since its last answer.
    unanswered: Vec<u32>,
    kills: BTreeMap<NodeId, Kill>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kill {
    Ordered,
    /// The daemon's own session has broken.
    Complete,
}

impl Watch {
    /// A daemon may miss `extra_pings` more than usual.
    pub fn new(nodes: usize, extra_pings: u32) -> Self {
        Self { pings_until_hung: PINGS_UNTIL_HUNG + extra_pings, unanswered: vec![0; nodes], kills: BTreeMap::new() }
    }

    pub fn pings_until_hung(&self) -> u32 {
        self.pings_until_hung
    }

    pub fn handle_ping(&mut self) {
        for (node, pings) in self.unanswered.iter_mut().enumerate() {
            match self.kills.get(&node) {
                Some(Kill::Complete) => *pings = 0,
                Some(Kill::Ordered) | None => *pings += 1,
            }
        }
    }

    /// Returns how many pings the node had missed, if that was a stall.
    pub fn handle_pong(&mut self, node: NodeId) -> Option<u32> {
        let missed = std::mem::take(&mut self.unanswered[node]);
        (missed >= PINGS_UNTIL_STALLED).then_some(missed)
    }

    pub fn handle_kill(&mut self, node: NodeId) {
        self.kills.insert(node, Kill::Ordered);
    }

    pub fn is_killed(&self, node: NodeId) -> bool {
        self.kills.contains_key(&node)
    }

    /// The killed daemon's session has broken.
    pub fn handle_gone(&mut self, node: NodeId) {
        self.kills.insert(node, Kill::Complete);
    }

    pub fn handle_rejoin(&mut self, node: NodeId) {
        self.kills.remove(&node);
    }

    /// Passes on a fault that came through the session of `reporter`, unless it is a kill that was ordered.
    pub fn handle_fault(&mut self, reporter: NodeId, fault: Fault) -> Result<(), Fault> {
        match fault.nodes[..] {
            [node] if fault.kind == FaultKind::Broken && self.kills.contains_key(&node) => {
                if reporter == node {
                    self.handle_gone(node);
                }
                Ok(())
            }
            _ => Err(fault),
        }
    }

    pub fn hung(&self) -> Vec<NodeId> {
        (0..self.unanswered.len()).filter(|&node| self.unanswered[node] >= self.pings_until_hung).collect()
    }

    pub fn all_answer(&self) -> bool {
        self.unanswered.iter().all(|&pings| pings == 0)
    }

    pub fn is_ready_for_trials(&self) -> bool {
        self.kills.is_empty() && self.unanswered.iter().all(|&pings| pings < PINGS_UNTIL_STALLED)
    }

    /// Whether nodes were killed and all of them are gone, so that new sessions reach their successors.
    pub fn kills_are_complete(&self) -> bool {
        !self.kills.is_empty() && self.kills.values().all(|&kill| kill == Kill::Complete)
    }
}
