//! With `recovery = "resubmit"`: the scheduler, which issues lost tasks again (docs/model.md, "Recovery").
//!
//! It reads the nodes' records. Each node's come in order, but different nodes' may come in any order, so a batch can be
//! seen to arrive before it is seen to leave. The scheduler therefore counts how often tasks enter and leave each place.
//! It is given a node's announcement ahead of its arrival, and after the records of the life that the announcement ends.

use std::collections::BTreeMap;
use std::iter;
use std::sync::Arc;

use cofail_model::draws::Draws;
use cofail_model::scenario::{Scenario, Undelivered};
use cofail_model::tasks::{TaskId, Tasks, apportion, count};
use cofail_model::{Life, NodeId, Party, PartyNumber, Place, Seconds};
use foldhash::HashMap;

use crate::node::{Envelope, Lives, Message, Movement, Record, What};
use crate::queue::Queue;
use crate::roll::Roll;

pub struct Scheduler {
    scenario: Arc<Scenario>,
    draws: Draws,
    roll: Roll,
    /// The tasks that are in no queue, and not yet known to be lost.
    open: HashMap<Unqueued, Balance>,
    /// By when they can be issued again. The bits of a non-negative float sort as the float does.
    lost: BTreeMap<u64, Vec<Unqueued>>,
    /// Lost tasks for which no node was believed up.
    kept: Vec<Unqueued>,
    /// When to try those again: a node is then heard to be back. Infinite while no such announcement has left.
    retry_at: Seconds,
    /// How many batches have been issued to each node.
    issued: Vec<u32>,
    keeps_ids: bool,
}

/// The tasks of one record, on a link or left on a node.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Unqueued {
    place: Place,
    lives: Lives,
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
            roll: Roll::new(nodes),
            open: HashMap::default(),
            lost: BTreeMap::new(),
            kept: Vec::new(),
            retry_at: f64::INFINITY,
            issued: vec![0; nodes],
            keeps_ids: true,
        })
    }

    /// The same scheduler, for a driver that only counts tasks. It numbers the tasks of each split from 0.
    ///
    /// Real ids fall into ever more ranges with each split, until a crash costs a step for every task that it loses.
    pub fn without_ids(self) -> Self {
        Self { keeps_ids: false, ..self }
    }

    pub fn handle_record(&mut self, node: NodeId, record: Record) {
        self.follow_tasks(Party::Node(node), record);
    }

    /// A node's notice, or word that it is back, will arrive when it is due.
    pub fn handle_announcement(&mut self, announcement: &Envelope) {
        let &Envelope { from: node, lives, due, .. } = announcement;
        match announcement.message {
            Message::Notice { .. } => {
                self.roll.enter_notice(node, lives.from, due);
                let affected = self.open.keys().copied().filter(|tasks| tasks.place.involves(node));
                for tasks in affected.collect::<Vec<_>>() {
                    self.review(tasks);
                }
            }
            Message::Back => {
                self.roll.enter_back(node, lives.from, due);
                if !self.kept.is_empty() {
                    self.retry_at = self.retry_at.min(due);
                }
            }
            Message::Batch { .. } | Message::Ack { .. } | Message::Report { .. } => {}
        }
    }

    /// When `poll` next has something to do.
    pub fn next_due(&self) -> Option<Seconds> {
        let next_loss = self.lost.keys().next().map_or(f64::INFINITY, |&bits| f64::from_bits(bits));
        Some(next_loss.min(self.retry_at)).filter(|due| due.is_finite())
    }

    /// Whether a task that is in no queue may yet be issued again, if further announcements come only from nodes that `may_announce`.
    pub fn may_reissue(&self, may_announce: impl Fn(NodeId) -> bool) -> bool {
        let may_be_heard = |(node, life)| self.roll.notice(node, life).is_some() || may_announce(node);
        self.next_due().is_some()
            || (!self.kept.is_empty() && (0..self.nodes()).any(&may_announce))
            || self.open.keys().any(|&tasks| self.possible_holders(tasks).all(may_be_heard))
    }

    /// Splits all the tasks that are due next over the nodes believed up, by speed. With no such node it keeps them.
    pub fn poll(&mut self) -> Reissue {
        let mut reissue = Reissue::default();
        let Some(now) = self.next_due() else { return reissue };
        self.kept.extend(self.lost.remove(&now.to_bits()).unwrap_or_default());

        let lives: Vec<Option<Life>> = (0..self.nodes()).map(|node| self.roll.life_up(node, now)).collect();
        if lives.iter().all(Option::is_none) {
            self.retry_at = self.roll.next_back(now);
            return reissue;
        }
        self.retry_at = f64::INFINITY;

        // The order in which they were found to be lost depends on a hash map's.
        let mut lost = std::mem::take(&mut self.kept);
        lost.sort_unstable_by_key(|tasks| tasks.first);
        let mut pool = Queue::default();
        for Unqueued { place, lives, first, count } in lost {
            let (party, record) = Record::recovered(place, now);
            reissue.records.push((party.number(self.nodes()), record.lives(lives).tasks(first..first + count)));
            pool.push(first..first + count);
        }
        if !self.keeps_ids {
            let count = std::mem::take(&mut pool).len();
            pool.push(0..count);
        }

        let nodes = self.scenario.nodes.iter().zip(&lives);
        let speeds: Vec<f64> = nodes.map(|(node, life)| life.map_or(0.0, |_| node.speed())).collect();
        for (to, share) in apportion(pool.len(), &speeds).into_iter().enumerate() {
            if let Some(life) = lives[to].filter(|_| share > 0) {
                self.issue(now, to, life, pool.take_back(share), &mut reissue);
            }
        }
        reissue
    }

    fn nodes(&self) -> usize {
        self.scenario.nodes.len()
    }

    /// Counts the tasks of a record that have left a queue unserved, or have gone from a link into one.
    fn follow_tasks(&mut self, party: Party, record: Record) {
        let Record { first, count, time, lives, .. } = record;
        match record.movement(party, self.nodes()) {
            Some(Movement { from: Place::Queue(_), to: Some(place) }) => {
                let tasks = Unqueued { place, lives, first, count };
                let balance = self.open.entry(tasks).or_default();
                balance.net_entries += 1;
                balance.last_entry = time;
                self.review(tasks);
            }
            Some(Movement { from: place, to: Some(Place::Queue(Party::Node(_))) }) => {
                let tasks = Unqueued { place, lives, first, count };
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
            && let Some(known) = self.loss_known_at(tasks)
        {
            self.open.remove(&tasks);
            // Without ids, other tasks can have the same numbers.
            let copies = iter::repeat_n(tasks, net_entries as usize);
            self.lost.entry(last_entry.max(known).to_bits()).or_default().extend(copies);
        }
    }

    /// When the scheduler has the notice of every life that could still queue the tasks (rule 2).
    fn loss_known_at(&self, tasks: Unqueued) -> Option<Seconds> {
        self.possible_holders(tasks)
            .try_fold(0.0, |latest, (node, life)| Some(self.roll.notice(node, life)?.max(latest)))
    }

    /// The nodes that could still queue the tasks, each in one life.
    fn possible_holders(&self, Unqueued { place, lives, .. }: Unqueued) -> impl Iterator<Item = (NodeId, Life)> {
        let senders_take_back = self.scenario.network.undelivered == Undelivered::Return;
        let (receiver, sender) = match place {
            Place::Queue(_) => unreachable!("the scheduler does not follow tasks that are in a queue"),
            Place::LeftOn(node) => (node, None),
            Place::Link { from: Party::Node(sender), to } if senders_take_back => (to, Some((sender, lives.from))),
            Place::Link { to, .. } => (to, None),
        };
        sender.into_iter().chain([(receiver, lives.to)])
    }

    fn issue(&mut self, now: Seconds, to: NodeId, life: Life, tasks: Tasks, reissue: &mut Reissue) {
        let lives = Lives { from: 0, to: life };
        let me = Party::Scheduler.number(self.nodes());
        let batch = self.issued[to];
        self.issued[to] += 1;
        let due = now + self.draws.batch_delay(&self.scenario, me, to, batch, count(&tasks));

        for range in &tasks {
            let sent = Record::new(What::Sent, now).until(due).peer(to).lives(lives).tasks(range.clone());
            // The receiver may be dead by the time that the batch arrives.
            self.follow_tasks(Party::Scheduler, sent);
            reissue.records.push((me, sent));
        }
        reissue.batches.push(Envelope { from: me, to, lives, due, message: Message::Batch { batch, tasks } });
    }
}
