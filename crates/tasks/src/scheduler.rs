//! With `recovery = "resubmit"`: the scheduler, which issues lost tasks again (docs/model.md, "Recovery").
//!
//! It reads the nodes' records. Each node's come in order, but different nodes' may come in any order, so a batch can be
//! seen to arrive before it is seen to leave. The scheduler therefore counts how often tasks enter and leave each place.

use std::collections::BTreeMap;
use std::sync::Arc;

use cofail_model::draws::{Draws, Purpose};
use cofail_model::scenario::{Scenario, Undelivered};
use cofail_model::tasks::{TaskId, Tasks, apportion, count};
use cofail_model::{NodeId, Party, PartyNumber, Place, Seconds, no_later};
use foldhash::HashMap;

use crate::node::{Envelope, Message, Movement, Record, What};
use crate::queue::Queue;

pub struct Scheduler {
    scenario: Arc<Scenario>,
    draws: Draws,
    /// For each dead node, when its notice reaches the scheduler.
    heard: Vec<Option<Seconds>>,
    /// The tasks that are in no queue, and not yet known to be lost.
    open: HashMap<Unqueued, Balance>,
    /// By when they can be issued again. The bits of a non-negative float sort as the float does.
    lost: BTreeMap<u64, Vec<Unqueued>>,
    /// How many batches have been issued to each node.
    issued: Vec<u32>,
}

/// The tasks of one record, on a link or left on a node.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Unqueued {
    place: Place,
    first: TaskId,
    count: u32,
}

#[derive(Clone, Copy, Default)]
struct Balance {
    /// How often the tasks have entered their place, less how often they have left it.
    net_entries: i32,
    last_entry: Seconds,
}

/// What the scheduler does at one time.
#[derive(Default)]
pub struct Reissue {
    /// For the ledger, each with the party that it is about.
    pub records: Vec<(PartyNumber, Record)>,
    pub batches: Vec<Envelope>,
}

impl Reissue {
    /// How many tasks are issued again.
    pub fn tasks(&self) -> u64 {
        let recovered = self.records.iter().filter(|(_, record)| record.what == What::Recovered);
        recovered.map(|(_, record)| u64::from(record.count)).sum()
    }
}

impl Scheduler {
    /// None if the scenario has no recovery.
    pub fn new(scenario: &Arc<Scenario>, draws: Draws) -> Option<Self> {
        let nodes = scenario.nodes.len();
        scenario.resubmits.then(|| Self {
            scenario: scenario.clone(),
            draws,
            heard: vec![None; nodes],
            open: HashMap::default(),
            lost: BTreeMap::new(),
            issued: vec![0; nodes],
        })
    }

    pub fn handle_record(&mut self, node: NodeId, record: Record) {
        if record.what == What::Crashed {
            self.handle_crash(node, record.time);
        } else {
            self.follow_tasks(Party::Node(node), record);
        }
    }

    /// When `poll` next has something to do.
    pub fn next_due(&self) -> Option<Seconds> {
        self.lost.keys().next().copied().map(f64::from_bits)
    }

    /// Splits the tasks that are due next over the nodes believed alive, by speed. With no such node they stay lost.
    pub fn poll(&mut self) -> Reissue {
        let mut reissue = Reissue::default();
        let Some((due, mut lost)) = self.lost.pop_first() else { return reissue };
        let now = f64::from_bits(due);
        let speeds = self.believed_speeds(now);
        if speeds.iter().all(|&speed| speed == 0.0) {
            return reissue;
        }

        // The order in which they were found to be lost depends on a hash map's.
        lost.sort_unstable_by_key(|tasks| tasks.first);
        let mut pool = Queue::default();
        for Unqueued { place, first, count } in lost {
            let (party, record) = Record::recovered(place, now);
            reissue.records.push((party.number(self.nodes()), record.tasks(first..first + count)));
            pool.push(first..first + count);
        }

        for (to, share) in apportion(pool.len(), &speeds).into_iter().enumerate() {
            if share > 0 {
                self.issue(now, to, pool.take_back(share), &mut reissue);
            }
        }
        reissue
    }

    fn nodes(&self) -> usize {
        self.scenario.nodes.len()
    }

    fn handle_crash(&mut self, node: NodeId, time: Seconds) {
        let me = Party::Scheduler.number(self.nodes());
        self.heard[node] = Some(time + self.draws.signal_delay(&self.scenario, Purpose::NoticeJitter, node, me));

        let affected: Vec<Unqueued> = self.open.keys().copied().filter(|tasks| tasks.place.involves(node)).collect();
        for tasks in affected {
            self.review(tasks);
        }
    }

    /// Counts the tasks of a record that have left a queue unserved, or have gone from a link into one.
    fn follow_tasks(&mut self, party: Party, record: Record) {
        let Record { first, count, time, .. } = record;
        match record.movement(party, self.nodes()) {
            Some(Movement { from: Place::Queue(_), to: Some(place) }) => {
                let tasks = Unqueued { place, first, count };
                let balance = self.open.entry(tasks).or_default();
                balance.net_entries += 1;
                balance.last_entry = time;
                self.review(tasks);
            }
            Some(Movement { from: place, to: Some(Place::Queue(Party::Node(_))) }) => {
                let tasks = Unqueued { place, first, count };
                self.open.entry(tasks).or_default().net_entries -= 1;
                self.review(tasks);
            }
            _ => {}
        }
    }

    /// Forgets open tasks that have been queued, and moves those that are lost to `lost`.
    fn review(&mut self, tasks: Unqueued) {
        let Balance { net_entries, last_entry } = self.open[&tasks];
        if net_entries == 0 {
            self.open.remove(&tasks);
        } else if net_entries > 0
            && let Some(known) = self.loss_known_at(tasks.place)
        {
            self.open.remove(&tasks);
            self.lost.entry(last_entry.max(known).to_bits()).or_default().push(tasks);
        }
    }

    /// When the scheduler has the notice of every node that could still queue the tasks at `place` (rule 2).
    fn loss_known_at(&self, place: Place) -> Option<Seconds> {
        let senders_take_back = self.scenario.network.undelivered == Undelivered::Return;
        match place {
            Place::Queue(_) => None,
            Place::LeftOn(node) => self.heard_of(node),
            Place::Link { from: Party::Node(sender), to } if senders_take_back => {
                Some(self.heard_of(to)?.max(self.heard_of(sender)?))
            }
            Place::Link { to, .. } => self.heard_of(to),
        }
    }

    fn heard_of(&self, node: NodeId) -> Option<Seconds> {
        *self.heard.get(node)?
    }

    /// Each node's speed, or 0 if its notice has arrived by `now`.
    fn believed_speeds(&self, now: Seconds) -> Vec<f64> {
        let speeds = self.scenario.nodes.iter().zip(&self.heard).map(|(node, heard)| match *heard {
            Some(time) if no_later(time, now) => 0.0,
            _ => node.speed(),
        });
        speeds.collect()
    }

    fn issue(&mut self, now: Seconds, to: NodeId, tasks: Tasks, reissue: &mut Reissue) {
        let me = Party::Scheduler.number(self.nodes());
        let batch = self.issued[to];
        self.issued[to] += 1;
        let due = now + self.draws.batch_delay(&self.scenario, me, to, batch, count(&tasks));

        for range in &tasks {
            let sent = Record::new(What::Sent, now).until(due).peer(to).tasks(range.clone());
            // The receiver may be dead by the time that the batch arrives.
            self.follow_tasks(Party::Scheduler, sent);
            reissue.records.push((me, sent));
        }
        reissue.batches.push(Envelope { from: me, to, due, message: Message::Batch { batch, tasks } });
    }
}
