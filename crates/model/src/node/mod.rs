//! One node in one trial, as a state machine without I/O.
//!
//! The driver passes events in with their time, in time order, and gets messages and records back through `Effects`.
//! Each event first serves the tasks that were due, so at equal times completions come before the event and starts of
//! service after it. A dead node ignores everything.

mod record;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use record::{Movement, Record, What};

use crate::clock::Clock;
use crate::draws::{Draws, Purpose, Stream};
use crate::policy::{self, Report, View};
use crate::scenario::{Scenario, Undelivered};
use crate::tasks::{Queue, TaskId, Tasks};
use crate::{NodeId, Seconds, no_later};

#[derive(Clone, Debug, PartialEq)]
pub enum Message {
    /// `batch` counts the sender's batches to this receiver.
    Batch {
        batch: u32,
        tasks: Tasks,
    },
    /// Lets the sender forget a batch.
    Ack {
        batch: u32,
    },
    Report {
        queue: u32,
    },
    /// The sender has crashed. It names the batches it had accepted, because their acks may still be under way.
    Notice {
        accepted: Vec<u32>,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub struct Envelope {
    pub from: NodeId,
    pub to: NodeId,
    /// When the link is to deliver it.
    pub due: Seconds,
    pub message: Message,
}

/// Where a node's output goes.
pub trait Effects {
    fn send(&mut self, envelope: Envelope);
    fn record(&mut self, record: Record);
}

#[derive(Debug)]
pub struct Node {
    scenario: Arc<Scenario>,
    me: NodeId,
    draws: Draws,
    /// None where tasks are real, and last until the driver says that they are done.
    service_times: Option<Stream>,
    /// The task in service stays at the head.
    queue: Queue,
    /// When the task at the head started, or can start.
    free_at: Clock,
    /// When the task in service ends.
    due: Option<Clock>,
    crashed: Option<Seconds>,
    /// The latest queue report: its time, the queue, and its round from 0.
    reported: Option<(Seconds, u32, u32)>,
    reports: Vec<Report>,
    dead: Vec<NodeId>,
    /// Sorted by receiver and number.
    sent: Vec<SentBatch>,
    accepted: Vec<(NodeId, u32)>,
}

#[derive(Debug)]
struct SentBatch {
    to: NodeId,
    batch: u32,
    /// Emptied once the receiver has them, or this node has taken them back.
    tasks: Tasks,
}

impl Node {
    /// A node that holds its initial allocation and may serve from `start` on.
    pub fn new(scenario: Arc<Scenario>, me: NodeId, draws: Draws, start: Seconds) -> Self {
        let mut queue = Queue::default();
        queue.push(scenario.nodes[me].tasks.clone());
        Self {
            scenario,
            me,
            draws,
            service_times: Some(draws.service(me)),
            queue,
            free_at: Clock::at(start),
            due: None,
            crashed: None,
            reported: None,
            reports: Vec::new(),
            dead: Vec::new(),
            sent: Vec::new(),
            accepted: Vec::new(),
        }
    }

    /// The same node, for a driver that runs its tasks for real.
    pub fn with_real_tasks(self) -> Self {
        Self { service_times: None, ..self }
    }

    /// The real task that should be running.
    pub fn in_service(&self) -> Option<TaskId> {
        let is_running = self.due.is_some_and(|due| due.time == f64::INFINITY) && !self.is_dead();
        self.queue.ranges().next().map(|head| head.start).filter(|_| is_running)
    }

    /// The real task in service has ended.
    pub fn handle_done(&mut self, now: Seconds, effects: &mut impl Effects) {
        self.due = self.due.map(|_| Clock::at(now));
        self.handle_time(now, effects);
    }

    pub fn is_dead(&self) -> bool {
        self.crashed.is_some()
    }

    pub fn has_work(&self) -> bool {
        !self.is_dead() && self.queue.len() > 0
    }

    /// When the node next has something to do by itself.
    pub fn wake_up(&self) -> Option<Seconds> {
        let next = self.due.unwrap_or(self.free_at).time;
        (self.has_work() && no_later(next, self.scenario.horizon())).then_some(next)
    }

    /// Serves what is due by `now`. Each task starts when the last one was due, so a late call adds no error.
    pub fn handle_time(&mut self, now: Seconds, effects: &mut impl Effects) {
        if self.is_dead() {
            return;
        }
        let now = now.min(self.scenario.horizon());
        loop {
            let Some(head) = self.queue.ranges().next() else { return };
            let start = self.free_at.time;
            let next = head.start + self.serve(head.len() as u32, now);
            if next > head.start {
                self.queue.drop_front(next - head.start);
                effects.record(Record::new(What::Served, start).until(self.free_at.time).tasks(head.start..next));
            }
            if next < head.end {
                return;
            }
        }
    }

    /// Serves up to `most` tasks back to back, and returns how many ended by `now`.
    fn serve(&mut self, most: u32, now: Seconds) -> u32 {
        let mut served = 0;
        if let Some(due) = self.due {
            if !(no_later(due.time, now) && due.time.is_finite()) {
                return 0;
            }
            (self.free_at, self.due, served) = (due, None, 1);
        }
        if served == most || no_later(now, self.free_at.time) {
            return served;
        }
        let Some(luck) = &mut self.service_times else {
            self.due = Some(Clock::at(f64::INFINITY));
            return served;
        };
        // This loop is most of a simulation, and locals stay in registers.
        let (mut free_at, mut due) = (self.free_at, None);
        // Without a deadline `now` can be infinite, and a task that never ends must not count as served even then.
        let limit = now.min(f64::MAX / 2.0);
        let law = &self.scenario.nodes[self.me].service;
        // Only a law of listed values can make times tie, so the others need not pay for an exact sum.
        let can_tie = law.is_discrete();
        law.sample_while(luck, |time| {
            let end = if can_tie { free_at.after(time) } else { Clock::at(free_at.time + time) };
            if !no_later(end.time, limit) {
                due = Some(end);
                return false;
            }
            (free_at, served) = (end, served + 1);
            served < most && !no_later(now, free_at.time)
        });
        (self.free_at, self.due) = (free_at, due);
        served
    }

    /// After this, the driver carries `notice_to` each peer.
    pub fn handle_crash(&mut self, now: Seconds, effects: &mut impl Effects) {
        if self.catch_up(now, effects) {
            self.declare_holdings(now, effects);
            self.crashed = Some(now);
            effects.record(Record::new(What::Crashed, now));
        }
    }

    /// After this, the driver carries `report_to` each peer.
    pub fn handle_report_time(&mut self, now: Seconds, effects: &mut impl Effects) {
        if self.catch_up(now, effects) {
            self.reported = Some((now, self.queue.len(), self.reported.map_or(0, |(.., round)| round + 1)));
            effects.record(Record::new(What::Reported, now));
        }
    }

    pub fn handle_trigger(&mut self, now: Seconds, effects: &mut impl Effects) {
        if !self.catch_up(now, effects) {
            return;
        }
        effects.record(Record::new(What::Triggered, now));
        self.reallocate(now, effects);
    }

    fn reallocate(&mut self, now: Seconds, effects: &mut impl Effects) {
        let queue = self.queue.len();
        let waiting = queue - u32::from(self.due.is_some());
        let view = View { me: self.me, time: now, queue, waiting, reports: &self.reports, dead: &self.dead };
        let transfers = policy::decide(&self.scenario, view);
        self.sent.reserve_exact(transfers.len());
        for transfer in transfers.iter() {
            let (from, to) = (self.me, transfer.to);
            let earlier = self.sent_to(to);
            let batch = earlier.len() as u32;
            let tasks = self.queue.take_back(transfer.tasks);
            let due = now + self.draws.batch_delay(&self.scenario, from, to, batch, transfer.tasks);
            for range in &tasks {
                effects.record(Record::new(What::Sent, now).until(due).peer(to).tasks(range.clone()));
            }
            self.sent.insert(earlier.end, SentBatch { to, batch, tasks: tasks.clone() });
            effects.send(Envelope { from, to, due, message: Message::Batch { batch, tasks } });
        }
        if !self.scenario.policy.repeats() {
            // A large simulation cannot keep every node's view at once.
            self.reports = Vec::new();
            return;
        }
        for &policy::Transfer { to: peer, tasks } in transfers.iter() {
            match self.reports.iter_mut().find(|report| report.peer == peer) {
                Some(report) => report.queue = report.queue.saturating_add(tasks),
                None => self.reports.push(Report {
                    peer,
                    queue: self.scenario.nodes[peer].allocation() + tasks,
                    heard: 0.0,
                }),
            }
        }
    }

    pub fn handle_message(&mut self, now: Seconds, from: NodeId, message: Message, effects: &mut impl Effects) {
        if !self.catch_up(now, effects) {
            return;
        }
        match message {
            Message::Batch { batch, tasks } => {
                self.enqueue(Record::new(What::Accepted, now).peer(from), tasks, effects);
                if from != self.scenario.scheduler() {
                    self.accepted.push((from, batch));
                    effects.send(Envelope { from: self.me, to: from, due: now, message: Message::Ack { batch } });
                }
            }
            Message::Ack { batch } => self.handle_ack(from, batch),
            Message::Report { queue } => {
                if self.scenario.policy.repeats() {
                    self.reports.retain(|report| report.peer != from);
                }
                self.reports.push(Report { peer: from, queue, heard: now });
            }
            Message::Notice { accepted } => self.handle_notice(now, from, &accepted, effects),
        }
    }

    /// An ack changes nothing that depends on time, so it may be handled out of turn.
    pub fn handle_ack(&mut self, from: NodeId, batch: u32) {
        let batches = self.sent_to(from);
        if let Some(sent) = self.sent[batches].get_mut(batch as usize) {
            sent.tasks.clear();
        }
    }

    /// The trial is over: a live node declares what it has left.
    pub fn handle_close(&mut self, now: Seconds, effects: &mut impl Effects) {
        if self.catch_up(now, effects) {
            self.declare_holdings(now, effects);
        }
    }

    /// This node's failure notice, once it has crashed.
    pub fn notice_to(&self, peer: NodeId) -> Option<Envelope> {
        let accepted = self.accepted.iter().filter(|(from, _)| *from == peer).map(|(_, batch)| *batch);
        let sent = self.crashed?;
        Some(self.signal(Purpose::NoticeJitter, 0, sent, peer, Message::Notice { accepted: accepted.collect() }))
    }

    /// This node's queue report, once it has made one.
    pub fn report_to(&self, peer: NodeId) -> Option<Envelope> {
        let (sent, queue, round) = self.reported?;
        Some(self.signal(Purpose::ReportJitter, round, sent, peer, Message::Report { queue }))
    }

    fn signal(&self, purpose: Purpose, round: u32, sent: Seconds, to: NodeId, message: Message) -> Envelope {
        let due = sent + self.draws.round(round).signal_delay(&self.scenario, purpose, self.me, to);
        Envelope { from: self.me, to, due, message }
    }

    fn handle_notice(&mut self, now: Seconds, from: NodeId, accepted: &[u32], effects: &mut impl Effects) {
        if self.dead.contains(&from) {
            return;
        }
        self.dead.push(from);
        effects.record(Record::new(What::Heard, now).peer(from));
        for index in self.sent_to(from) {
            let tasks = std::mem::take(&mut self.sent[index].tasks);
            if self.scenario.network.undelivered == Undelivered::Return && !accepted.contains(&self.sent[index].batch) {
                self.enqueue(Record::new(What::TookBack, now).peer(from), tasks, effects);
            }
        }
        if self.scenario.policy.on_notice && no_later(self.scenario.policy.at, now) {
            self.reallocate(now, effects);
        }
    }

    /// Serves up to `now`, and says whether the node is alive to handle an event.
    fn catch_up(&mut self, now: Seconds, effects: &mut impl Effects) -> bool {
        self.handle_time(now, effects);
        !self.is_dead()
    }

    fn enqueue(&mut self, record: Record, tasks: Tasks, effects: &mut impl Effects) {
        if self.queue.len() == 0 && self.free_at.time < record.time {
            self.free_at = Clock::at(record.time);
        }
        for range in tasks {
            effects.record(record.tasks(range.clone()));
            self.queue.push(range);
        }
    }

    fn declare_holdings(&self, now: Seconds, effects: &mut impl Effects) {
        for range in self.queue.ranges() {
            effects.record(Record::new(What::Holding, now).tasks(range));
        }
    }

    #[inline]
    fn sent_to(&self, peer: NodeId) -> std::ops::Range<usize> {
        // A policy sends in node order, so a first batch needs no search.
        if self.sent.last().is_none_or(|last| last.to < peer) {
            return self.sent.len()..self.sent.len();
        }
        self.sent.partition_point(|sent| sent.to < peer)..self.sent.partition_point(|sent| sent.to <= peer)
    }
}
