//! What a node knows of its peers: which life each is in, whether that has ended, and how many tasks it has.
//!
//! Messages can overtake each other. Each names its sender's life, so word of an earlier life never undoes that of a later.

use cofail_model::scenario::Scenario;
use cofail_model::{Life, NodeId, Report, Seconds, Transfer};

#[derive(Debug, Default)]
pub struct Peers {
    /// The latest life of each that the node has heard of. Those past the end are in their first.
    lives: Vec<Life>,
    /// The peers for which the notice of that life has arrived.
    pub dead: Vec<NodeId>,
    pub reports: Vec<Report>,
}

impl Peers {
    #[inline]
    pub fn life(&self, peer: NodeId) -> Life {
        self.lives.get(peer).copied().unwrap_or(0)
    }

    /// If that life is new to the node, the peer is up again, with an empty queue.
    #[inline]
    pub fn hear_of_life(&mut self, now: Seconds, peer: NodeId, life: Life) {
        if life <= self.life(peer) {
            return;
        }
        self.lives.resize(self.lives.len().max(peer + 1), 0);
        self.lives[peer] = life;
        self.dead.retain(|&other| other != peer);
        self.reports.retain(|report| report.peer != peer);
        self.reports.push(Report { peer, queue: 0, heard: now });
    }

    /// False if the node has had this notice already.
    pub fn hear_of_crash(&mut self, now: Seconds, peer: NodeId, life: Life) -> bool {
        self.hear_of_life(now, peer, life);
        if life < self.life(peer) {
            return true;
        }
        let is_new = !self.dead.contains(&peer);
        if is_new {
            self.dead.push(peer);
        }
        is_new
    }

    #[inline]
    pub fn hear_report(&mut self, report: Report, life: Life, scenario: &Scenario) {
        self.hear_of_life(report.heard, report.peer, life);
        if life < self.life(report.peer) {
            return;
        }
        // In a first life, under a policy that runs once, there is no earlier report to look for.
        if life > 0 || scenario.policy.repeats() {
            self.reports.retain(|earlier| earlier.peer != report.peer);
        }
        self.reports.push(report);
    }

    /// A sender's view of a peer includes what it has sent there since (docs/model.md, "Reallocating more than once").
    #[inline]
    pub fn add_sent(&mut self, transfers: &[Transfer], scenario: &Scenario) {
        for &Transfer { to: peer, tasks } in transfers {
            match self.reports.iter_mut().find(|report| report.peer == peer) {
                Some(report) => report.queue = report.queue.saturating_add(tasks),
                None => {
                    self.reports.push(Report { peer, queue: scenario.nodes[peer].allocation() + tasks, heard: 0.0 })
                }
            }
        }
    }

    /// Frees what only a further decision would need. A large simulation cannot keep every node's view at once.
    pub fn forget_view(&mut self) {
        self.lives = Vec::new();
        self.reports = Vec::new();
    }
}
