//! With `recovery = "resubmit"`: the batch system that issues lost tasks again. It cannot fail.
//!
//! It reads the nodes' records. Each node's come in order, but different nodes' may come in any order.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use crate::draws::{Draws, Purpose};
use crate::node::{Envelope, Message, Record, What};
use crate::scenario::{Scenario, Undelivered, apportion};
use crate::tasks::{Queue, TaskId};
use crate::{NodeId, Seconds, no_later};

/// Where tasks are: on the way from one party to another, or left on a dead node (from it to `Scenario::limbo`).
type Place = (NodeId, NodeId);

pub struct Scheduler {
    scenario: Arc<Scenario>,
    draws: Draws,
    /// For each dead node, when its notice reaches the scheduler.
    heard: Vec<Option<Seconds>>,
    /// For a place and a run of tasks: how often they entered less how often they left, and when they last entered.
    open: HashMap<(Place, TaskId, u32), (i32, Seconds)>,
    /// By when they can be issued again. The bits of a non-negative float sort as the float does.
    lost: BTreeMap<u64, Vec<(Place, TaskId, u32)>>,
    /// The batches issued to each node so far.
    issued: Vec<u32>,
}

/// What the scheduler does at one time.
#[derive(Default)]
pub struct Reissue {
    /// For the ledger, each with the party that it is about.
    pub records: Vec<(NodeId, Record)>,
    pub batches: Vec<Envelope>,
}

impl Scheduler {
    /// None if the scenario has no recovery.
    pub fn new(scenario: &Arc<Scenario>, draws: Draws) -> Option<Self> {
        let nodes = scenario.nodes.len();
        scenario.resubmits.then(|| Self {
            scenario: scenario.clone(),
            draws,
            heard: vec![None; nodes],
            open: HashMap::new(),
            lost: BTreeMap::new(),
            issued: vec![0; nodes],
        })
    }

    pub fn handle_record(&mut self, node: NodeId, record: Record) {
        let peer = record.peer as NodeId;
        let (place, change) = match record.what {
            What::Sent => ((node, peer), 1),
            What::Holding => ((node, self.scenario.limbo()), 1),
            What::Accepted => ((peer, node), -1),
            What::TookBack => ((node, peer), -1),
            What::Crashed => {
                let delay =
                    self.draws.signal_delay(&self.scenario, Purpose::NoticeJitter, node, self.scenario.scheduler());
                self.heard[node] = Some(record.time + delay);
                let touched: Vec<_> =
                    self.open.keys().copied().filter(|((from, to), ..)| [*from, *to].contains(&node)).collect();
                return touched.into_iter().for_each(|key| self.review(key));
            }
            _ => return,
        };
        let key = (place, record.first, record.count);
        let (count, since) = self.open.entry(key).or_default();
        *count += change;
        *since = if change > 0 { record.time } else { *since };
        self.review(key);
    }

    /// Tasks are lost once the scheduler has heard of the death of everyone who could still queue them.
    fn review(&mut self, key @ ((from, to), ..): (Place, TaskId, u32)) {
        let (count, since) = self.open[&key];
        let heard = |party: NodeId| self.heard.get(party).copied().unwrap_or(Some(0.0));
        let sender_takes_back = self.scenario.network.undelivered == Undelivered::Return || to == self.scenario.limbo();
        let hopeless = heard(to).zip(if sender_takes_back { heard(from) } else { Some(0.0) }).filter(|_| count > 0);
        if let Some((receiver, sender)) = hopeless {
            self.lost.entry(since.max(receiver).max(sender).to_bits()).or_default().push(key);
        }
        if count == 0 || hopeless.is_some() {
            self.open.remove(&key);
        }
    }

    pub fn next_due(&self) -> Option<Seconds> {
        self.lost.keys().next().copied().map(f64::from_bits)
    }

    /// Splits the tasks that are due next over the nodes believed alive, by speed. With no such node they stay lost.
    pub fn poll(&mut self) -> Reissue {
        let (mut reissue, me) = (Reissue::default(), self.scenario.scheduler());
        let Some((now, mut lost)) = self.lost.pop_first().map(|(bits, lost)| (f64::from_bits(bits), lost)) else {
            return reissue;
        };
        let speed = |(node, heard): (NodeId, &Option<Seconds>)| {
            f64::from(heard.is_none_or(|time| !no_later(time, now))) / self.scenario.nodes[node].service.mean()
        };
        let speeds: Vec<f64> = self.heard.iter().enumerate().map(speed).collect();
        if speeds.iter().all(|&speed| speed == 0.0) {
            return reissue;
        }
        lost.sort_unstable_by_key(|&(_, first, _)| first);
        let mut pool = Queue::default();
        for ((from, to), first, count) in lost {
            reissue.records.push((from, Record::new(What::Recovered, now).peer(to).tasks(first..first + count)));
            pool.push(first..first + count);
        }
        for (to, count) in apportion(pool.len(), &speeds).into_iter().enumerate().filter(|&(_, count)| count > 0) {
            let (batch, tasks) = (self.issued[to], pool.take_back(count));
            let due = now + self.draws.batch_delay(&self.scenario, me, to, batch, count);
            for range in &tasks {
                let sent = Record::new(What::Sent, now).until(due).peer(to).tasks(range.clone());
                self.handle_record(me, sent);
                reissue.records.push((me, sent));
            }
            self.issued[to] += 1;
            reissue.batches.push(Envelope { from: me, to, due, message: Message::Batch { batch, tasks } });
        }
        reissue
    }
}
