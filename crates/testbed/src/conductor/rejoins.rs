//! Where nodes come back: how far each killed daemon's successor is from joining the fleet. It does no I/O.
//!
//! Any two processes that are peers are linked once, by the one that was set up later. Each tells of the loss of a link
//! exactly once. So a kill excuses one `Trouble` from each process that was linked with the victim, however late that
//! comes, and any other is a fault.

use std::collections::BTreeMap;

use cofail_model::NodeId;

use crate::fault::{Fault, FaultKind};

pub struct Rejoins {
    peers: Vec<Vec<NodeId>>,
    phases: Vec<Phase>,
    /// For each node, the pings since its last process was gone, until it has rejoined.
    pings: Vec<u32>,
    /// For each node and each of its peers, the `Trouble` that its process has yet to send about killed ones.
    excused: Vec<BTreeMap<NodeId, u32>>,
}

/// A node goes round these in order.
#[derive(Clone, PartialEq, Eq)]
enum Phase {
    Up,
    /// It has been sent the Kill.
    Dying,
    /// Its session has broken.
    Gone,
    /// Its successor has been sent the Setup, and has yet to answer a ping.
    Starting,
    /// Its successor dials these peers.
    Linking(Vec<NodeId>),
}

impl Rejoins {
    pub fn new(peers: Vec<Vec<NodeId>>) -> Self {
        let nodes = peers.len();
        Self { peers, phases: vec![Phase::Up; nodes], pings: vec![0; nodes], excused: vec![BTreeMap::new(); nodes] }
    }

    pub fn handle_kill(&mut self, node: NodeId) {
        self.phases[node] = Phase::Dying;
        for peer in self.live_peers(node) {
            *self.excused[peer].entry(node).or_default() += 1;
        }
    }

    /// Passes on a fault that came through the session of `reporter`, unless a kill accounts for it.
    pub fn handle_fault(&mut self, reporter: NodeId, fault: Fault) -> Result<(), Fault> {
        let (FaultKind::Broken, &[node]) = (fault.kind, &fault.nodes[..]) else { return Err(fault) };
        if self.phases[reporter] == Phase::Dying {
            if node == reporter {
                self.phases[node] = Phase::Gone;
                self.excused[node].clear();
            }
            return Ok(());
        }
        match self.excused[reporter].get_mut(&node) {
            Some(excused @ 1..) => *excused -= 1,
            _ => return Err(fault),
        }
        Ok(())
    }

    /// A node whose successor is to be set up now. That waits while anyone still dials its predecessor, or the successor
    /// might take the call, and the two would be linked twice.
    pub fn poll_successor(&mut self) -> Option<NodeId> {
        let node = (0..self.phases.len()).find(|&node| self.phases[node] == Phase::Gone && !self.is_dialled(node))?;
        self.phases[node] = Phase::Starting;
        Some(node)
    }

    /// If this is a successor's first answer, returns the peers that it is to dial. The others will dial it.
    pub fn handle_pong(&mut self, node: NodeId) -> Option<Vec<NodeId>> {
        if self.phases[node] != Phase::Starting {
            return None;
        }
        let peers = self.live_peers(node);
        self.phases[node] = Phase::Linking(peers.clone());
        Some(peers)
    }

    /// Returns whether the node has rejoined with this.
    pub fn handle_linked(&mut self, node: NodeId) -> bool {
        let was_linking = matches!(self.phases[node], Phase::Linking(_));
        if was_linking {
            self.phases[node] = Phase::Up;
            self.pings[node] = 0;
        }
        was_linking
    }

    pub fn handle_ping(&mut self) {
        for (phase, pings) in self.phases.iter().zip(&mut self.pings) {
            if !matches!(phase, Phase::Up | Phase::Dying) {
                *pings += 1;
            }
        }
    }

    /// The nodes that have not rejoined in so many pings.
    pub fn overdue(&self, pings: u32) -> Vec<NodeId> {
        (0..self.pings.len()).filter(|&node| self.pings[node] >= pings).collect()
    }

    fn live_peers(&self, node: NodeId) -> Vec<NodeId> {
        let peers = self.peers[node].iter().copied();
        peers.filter(|&peer| matches!(self.phases[peer], Phase::Up | Phase::Linking(_))).collect()
    }

    fn is_dialled(&self, node: NodeId) -> bool {
        self.phases.iter().any(|phase| matches!(phase, Phase::Linking(peers) if peers.contains(&node)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn three_peers() -> Rejoins {
        Rejoins::new(vec![vec![1, 2], vec![0, 2], vec![0, 1]])
    }

    fn is_excused(rejoins: &mut Rejoins, reporter: NodeId, node: NodeId) -> bool {
        rejoins.handle_fault(reporter, Fault::broken(node, String::new())).is_ok()
    }

    fn kill(rejoins: &mut Rejoins, node: NodeId) {
        rejoins.handle_kill(node);
        assert!(is_excused(rejoins, node, node));
    }

    #[test]
    fn late_trouble_about_a_killed_process_is_excused_and_trouble_about_its_successor_is_not() {
        let mut rejoins = three_peers();
        for _life in 0..2 {
            kill(&mut rejoins, 0);
            assert_eq!(rejoins.poll_successor(), Some(0));
            assert_eq!(rejoins.handle_pong(0), Some(vec![1, 2]));
            assert!(rejoins.handle_linked(0));
        }
        assert_eq!([(); 3].map(|()| is_excused(&mut rejoins, 1, 0)), [true, true, false]);
        assert!(!is_excused(&mut rejoins, 0, 0));
        assert!(!is_excused(&mut rejoins, 2, 1));
    }

    #[test]
    fn of_two_successors_only_the_later_dials_the_other() {
        let mut rejoins = three_peers();
        kill(&mut rejoins, 0);
        kill(&mut rejoins, 1);
        assert_eq!([(); 3].map(|()| rejoins.poll_successor()), [Some(0), Some(1), None]);
        assert_eq!(rejoins.handle_pong(1), Some(vec![2]));
        assert_eq!(rejoins.handle_pong(0), Some(vec![1, 2]));
        assert!(!is_excused(&mut rejoins, 1, 0), "the new process never knew the old one");
    }

    #[test]
    fn a_successor_is_not_set_up_while_its_predecessor_is_dialled() {
        let mut rejoins = three_peers();
        kill(&mut rejoins, 0);
        rejoins.poll_successor();
        rejoins.handle_pong(0);
        kill(&mut rejoins, 1);
        assert_eq!(rejoins.poll_successor(), None);

        assert!(is_excused(&mut rejoins, 0, 1));
        rejoins.handle_linked(0);
        assert_eq!(rejoins.poll_successor(), Some(1));
    }
}
