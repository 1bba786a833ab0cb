//! How many tasks are at each place, from the daemons' records alone.
//!
//! One node's records come in order, but different nodes' in any order, so a count can be negative for a while. The
//! counts tell when an attempt is settled. The `audit` then checks it task by task.

use std::sync::Arc;

use cofail_model::scenario::{Scenario, Undelivered};
use cofail_model::{Life, NodeId, Party, PartyNumber, Place, Seconds};
use cofail_tasks::node::{Record, What};

use crate::site::{Site, SiteKey};
use crate::strike::Strike;
use crate::sums::Sums;

pub struct Ledger {
    /// Each with the party that it is about, in the order in which they were entered.
    records: Vec<(PartyNumber, Record)>,
    nodes: Vec<Account>,
    /// How many live nodes have tasks in their queues.
    busy_nodes: usize,
    /// The tasks that are neither served nor in a queue.
    unqueued: Sums<SiteKey>,
}

struct Account {
    queued: i64,
    /// Never empty.
    lives: Vec<LifeTimes>,
    /// The partitions without an end that the node has begun to keep. Its earlier records are all in.
    walls: Vec<Arc<Strike>>,
}

#[derive(Clone, Copy, Default)]
pub struct LifeTimes {
    pub began: Seconds,
    pub crashed: Option<Seconds>,
    /// When the node recorded that its notice left.
    pub detected: Option<Seconds>,
}

/// Why no node can queue some tasks any more, unless the scheduler issues them again.
pub enum Loss<'a> {
    /// That life ended with them.
    Crash { node: NodeId, life: Life },
    /// They were for `node`, and the partition stops them, or the notice that would hand them back.
    Partition { node: NodeId, partition: &'a Strike },
}

impl Loss<'_> {
    pub fn node(&self) -> NodeId {
        let (Self::Crash { node, .. } | Self::Partition { node, .. }) = *self;
        node
    }
}

impl Account {
    fn is_down(&self) -> bool {
        self.lives.last().is_some_and(|life| life.crashed.is_some())
    }

    fn is_busy(&self) -> bool {
        self.queued > 0 && !self.is_down()
    }

    fn note_life(&mut self, me: NodeId, record: &Record) {
        let present = self.lives.len() - 1;
        match record.what {
            What::Crashed => self.lives[present].crashed = Some(record.time),
            What::Repaired => self.lives.push(LifeTimes { began: record.time, ..LifeTimes::default() }),
            What::Detected if record.peer as NodeId == me => {
                if let Some(life) = self.lives.get_mut(record.lives.from as usize) {
                    life.detected = Some(record.time);
                }
            }
            _ => {}
        }
    }
}

impl Ledger {
    pub fn new(scenario: &Scenario) -> Self {
        let allocations = scenario.nodes.iter().map(|node| node.allocation().into());
        let nodes: Vec<Account> = allocations
            .map(|queued| Account { queued, lives: vec![LifeTimes::default()], walls: Vec::new() })
            .collect();
        let busy_nodes = nodes.iter().filter(|account| account.is_busy()).count();
        Self { records: Vec::new(), nodes, busy_nodes, unqueued: Sums::new() }
    }

    pub fn enter(&mut self, party: PartyNumber, record: Record) {
        let nodes = self.nodes.len();
        if let Some(movement) = record.movement(Party::from_number(party, nodes), nodes) {
            let tasks = i64::from(record.count);
            self.add(Site { place: movement.from, lives: record.lives }, -tasks);
            if let Some(to) = movement.to {
                self.add(Site { place: to, lives: record.lives }, tasks);
            }
        } else {
            self.change_account(party, |account| account.note_life(party, &record));
        }
        self.records.push((party, record));
    }

    /// The node has recorded the start of a partition that never ends.
    pub fn enter_wall(&mut self, node: NodeId, partition: Arc<Strike>) {
        self.nodes[node].walls.push(partition);
    }

    fn add(&mut self, site: Site, tasks: i64) {
        match site.place {
            Place::Queue(Party::Node(node)) => self.change_account(node, |account| account.queued += tasks),
            // The scheduler passes on at once whatever it takes.
            Place::Queue(Party::Scheduler) => {}
            Place::Link { .. } | Place::LeftOn(_) => self.unqueued.add(site.into(), tasks),
        }
    }

    fn change_account(&mut self, node: NodeId, change: impl FnOnce(&mut Account)) {
        let account = &mut self.nodes[node];
        let was_busy = account.is_busy();
        change(account);
        match (was_busy, account.is_busy()) {
            (false, true) => self.busy_nodes += 1,
            (true, false) => self.busy_nodes -= 1,
            _ => {}
        }
    }

    pub fn records(&self) -> &[(PartyNumber, Record)] {
        &self.records
    }

    /// The `Sent` records whose tasks the receiver has not accepted, each with its sender.
    pub fn unaccepted(&self) -> Vec<(PartyNumber, Record)> {
        let journey = |party: PartyNumber, record: &Record| match record.what {
            What::Sent => Some(((party as u32, record.peer, record.lives.from, record.lives.to, record.first), 1)),
            What::Accepted => Some(((record.peer, party as u32, record.lives.from, record.lives.to, record.first), -1)),
            _ => None,
        };
        let mut under_way = Sums::new();
        for (key, change) in self.records.iter().filter_map(|(party, record)| journey(*party, record)) {
            under_way.add(key, change);
        }

        // A task that made the same journey twice must have arrived the first time.
        let mut unaccepted = Vec::new();
        for &(party, record) in self.records.iter().rev() {
            if let Some((key, 1)) = journey(party, &record)
                && under_way.get(key) > 0
            {
                under_way.add(key, -1);
                unaccepted.push((party, record));
            }
        }
        unaccepted
    }

    /// None if it has not been recorded to begin.
    pub fn life(&self, node: NodeId, life: Life) -> Option<LifeTimes> {
        self.nodes.get(node)?.lives.get(life as usize).copied()
    }

    /// The last that has been recorded to begin.
    pub fn present_life(&self, node: NodeId) -> Life {
        self.nodes[node].lives.len() as Life - 1
    }

    pub fn crash_time(&self, node: NodeId, life: Life) -> Option<Seconds> {
        self.life(node, life)?.crashed
    }

    pub fn is_down(&self, node: NodeId) -> bool {
        self.nodes[node].is_down()
    }

    /// Whether no live node has tasks in its queue.
    pub fn is_idle(&self) -> bool {
        self.busy_nodes == 0
    }

    /// A site outside the queues whose tasks a node may still queue, or whose records have not all come.
    pub fn open_site(&self, scenario: &Scenario) -> Option<Site> {
        let mut sites = self.unqueued.iter().map(|(key, tasks)| (Site::from(key), tasks));
        let (site, _) = sites.find(|&(site, tasks)| tasks < 0 || self.loss(site, scenario).is_none())?;
        Some(site)
    }

    /// Whether the nodes can do no more by themselves: every task is served or lost to them.
    pub fn is_at_rest(&self, scenario: &Scenario) -> bool {
        self.is_idle() && self.open_site(scenario).is_none()
    }

    /// None while a node may still queue what is left at `site` (docs/model.md, "Tasks with repair", rules 3 and 5).
    pub fn loss(&self, Site { place, lives }: Site, scenario: &Scenario) -> Option<Loss<'_>> {
        let (from, to) = match place {
            Place::Queue(_) => return None,
            Place::LeftOn(node) => return self.crash(node, lives.to),
            Place::Link { from, to } => (from, to),
        };
        let Some(receivers_crash) = self.crash(to, lives.to) else {
            let partition = self.wall(to, from.number(self.nodes.len()))?;
            return Some(Loss::Partition { node: to, partition });
        };
        match from {
            Party::Node(sender) if scenario.network.undelivered == Undelivered::Return => self
                .crash(sender, lives.from)
                .or_else(|| Some(Loss::Partition { node: to, partition: self.wall(sender, to)? })),
            _ => Some(receivers_crash),
        }
    }

    fn crash(&self, node: NodeId, life: Life) -> Option<Loss<'_>> {
        self.crash_time(node, life).map(|_| Loss::Crash { node, life })
    }

    /// What keeps everything from `sender` away from `receiver` for good.
    fn wall(&self, receiver: NodeId, sender: PartyNumber) -> Option<&Strike> {
        self.nodes.get(receiver)?.walls.iter().find(|wall| wall.separates(receiver, sender)).map(|wall| &**wall)
    }
}
