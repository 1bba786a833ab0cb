//! How many tasks are at each place, from the daemons' records alone.
//!
//! One node's records come in order, but different nodes' in any order, so a count can be negative for a while. The
//! counts tell when an attempt is settled. The `audit` then checks it task by task.

use cofail_model::scenario::{Scenario, Undelivered};
use cofail_model::{NodeId, Party, PartyNumber, Place, Seconds};
use cofail_tasks::node::{Record, What};

use crate::place_key::PlaceKey;
use crate::sums::Sums;

pub struct Ledger {
    /// Each with the party that it is about, in the order in which they were entered.
    records: Vec<(PartyNumber, Record)>,
    nodes: Vec<Account>,
    /// How many live nodes have tasks in their queues.
    busy_nodes: usize,
    /// The tasks that are neither served nor in a queue.
    unqueued: Sums<PlaceKey>,
}

struct Account {
    queued: i64,
    crash_time: Option<Seconds>,
}

impl Account {
    fn is_busy(&self) -> bool {
        self.queued > 0 && self.crash_time.is_none()
    }
}

impl Ledger {
    pub fn new(scenario: &Scenario) -> Self {
        let nodes: Vec<Account> =
            scenario.nodes.iter().map(|node| Account { queued: node.allocation().into(), crash_time: None }).collect();
        let busy_nodes = nodes.iter().filter(|account| account.is_busy()).count();
        Self { records: Vec::new(), nodes, busy_nodes, unqueued: Sums::new() }
    }

    pub fn enter(&mut self, party: PartyNumber, record: Record) {
        let nodes = self.nodes.len();
        if record.what == What::Crashed {
            self.change_account(party, |account| account.crash_time = Some(record.time));
        }
        if let Some(movement) = record.movement(Party::from_number(party, nodes), nodes) {
            let tasks = i64::from(record.count);
            self.add(movement.from, -tasks);
            if let Some(to) = movement.to {
                self.add(to, tasks);
            }
        }
        self.records.push((party, record));
    }

    fn add(&mut self, place: Place, tasks: i64) {
        match place {
            Place::Queue(Party::Node(node)) => self.change_account(node, |account| account.queued += tasks),
            // The scheduler passes on at once whatever it takes.
            Place::Queue(Party::Scheduler) => {}
            Place::Link { .. } | Place::LeftOn(_) => self.unqueued.add(place.into(), tasks),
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

    pub fn crash_time(&self, node: NodeId) -> Option<Seconds> {
        self.nodes.get(node)?.crash_time
    }

    /// Whether no live node has tasks in its queue.
    pub fn is_idle(&self) -> bool {
        self.busy_nodes == 0
    }

    /// A place outside the queues whose tasks a live node may still get, or whose records have not all come.
    pub fn open_place(&self, scenario: &Scenario) -> Option<Place> {
        let mut places = self.unqueued.iter().map(|(key, tasks)| (Place::from(key), tasks));
        let (place, _) = places.find(|&(place, tasks)| tasks < 0 || self.lost_on(place, scenario).is_none())?;
        Some(place)
    }

    /// Whether every task is served or on a dead node.
    pub fn is_settled(&self, scenario: &Scenario) -> bool {
        self.is_idle() && self.open_place(scenario).is_none()
    }

    /// The dead node that holds for good whatever is left at `place`, if one does.
    pub fn lost_on(&self, place: Place, scenario: &Scenario) -> Option<NodeId> {
        let holder = match place {
            Place::Queue(_) => return None,
            Place::LeftOn(node) => node,
            Place::Link { to, .. } if self.is_alive(to) => return None,
            Place::Link { from: Party::Node(from), .. } if scenario.network.undelivered == Undelivered::Return => from,
            Place::Link { to, .. } => to,
        };
        let can_be_reissued = scenario.resubmits && self.nodes.iter().any(|account| account.crash_time.is_none());
        if self.is_alive(holder) || can_be_reissued { None } else { Some(holder) }
    }

    fn is_alive(&self, node: NodeId) -> bool {
        self.nodes.get(node).is_some_and(|account| account.crash_time.is_none())
    }
}
