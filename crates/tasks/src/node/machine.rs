//! What a node does on each event. The module above states the order that the driver must keep.

use std::sync::Arc;

use cofail_model::draws::{Draws, Purpose};
use cofail_model::scenario::{Scenario, Undelivered};
use cofail_model::tasks::{TaskId, Tasks};
use cofail_model::{NodeId, Party, PartyNumber, Report, Seconds, Transfer, View, no_later};

use super::message::{Envelope, Message};
use super::record::{Record, What};
use super::sent::SentBatches;
use super::service::Service;
use crate::policy;
use crate::queue::Queue;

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
    /// The task in service stays at the head.
    queue: Queue,
    service: Service,
    crashed_at: Option<Seconds>,
    own_report: Option<OwnReport>,
    /// What the node knows of its peers' queues.
    reports: Vec<Report>,
    /// The peers whose notice has arrived.
    dead: Vec<NodeId>,
    sent: SentBatches,
    accepted: Vec<AcceptedBatch>,
}

/// The latest queue report that the node has made.
#[derive(Clone, Copy, Debug)]
struct OwnReport {
    time: Seconds,
    queue: u32,
    /// From 0.
    round: u32,
}

#[derive(Debug)]
struct AcceptedBatch {
    from: NodeId,
    batch: u32,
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
            queue,
            service: Service::new(draws.service(me), start),
            crashed_at: None,
            own_report: None,
            reports: Vec::new(),
            dead: Vec::new(),
            sent: SentBatches::default(),
            accepted: Vec::new(),
        }
    }

    /// The same node, for a driver that runs its tasks for real.
    pub fn with_real_tasks(self) -> Self {
        Self { service: self.service.with_real_tasks(), ..self }
    }

    pub fn is_dead(&self) -> bool {
        self.crashed_at.is_some()
    }

    #[inline]
    pub fn has_work(&self) -> bool {
        !self.is_dead() && !self.queue.is_empty()
    }

    /// The real task that should be running.
    pub fn in_service(&self) -> Option<TaskId> {
        if self.is_dead() || !self.service.is_running_real_task() {
            return None;
        }
        self.queue.first_range().map(|head| head.start)
    }

    /// When the node next has something to do by itself.
    pub fn wake_up(&self) -> Option<Seconds> {
        let next = self.service.next_change();
        (self.has_work() && no_later(next, self.scenario.horizon())).then_some(next)
    }

    /// Serves what is due by `now`. Each task starts when the last one was due, so a late call adds no error.
    pub fn handle_time(&mut self, now: Seconds, effects: &mut impl Effects) {
        if self.is_dead() {
            return;
        }
        let now = now.min(self.scenario.horizon());
        let law = self.scenario.nodes[self.me].service();
        while let Some(head) = self.queue.first_range() {
            let start = self.service.free_at();
            let in_head = head.len() as u32;
            let served = self.service.serve(law, in_head, now);
            if served > 0 {
                self.queue.drop_front(served);
                let tasks = head.start..head.start + served;
                effects.record(Record::new(What::Served, start).until(self.service.free_at()).tasks(tasks));
            }
            if served < in_head {
                return;
            }
        }
    }

    /// The real task in service has ended.
    pub fn handle_done(&mut self, now: Seconds, effects: &mut impl Effects) {
        self.service.end_task_at(now);
        self.handle_time(now, effects);
    }

    /// After this, the driver carries `notice_to` each peer.
    pub fn handle_crash(&mut self, now: Seconds, effects: &mut impl Effects) {
        if !self.catch_up(now, effects) {
            return;
        }
        self.declare_holdings(now, effects);
        self.crashed_at = Some(now);
        effects.record(Record::new(What::Crashed, now));
    }

    /// After this, the driver carries `report_to` each peer.
    pub fn handle_report_time(&mut self, now: Seconds, effects: &mut impl Effects) {
        if !self.catch_up(now, effects) {
            return;
        }
        let round = self.own_report.map_or(0, |last| last.round + 1);
        self.own_report = Some(OwnReport { time: now, queue: self.queue.len(), round });
        effects.record(Record::new(What::Reported, now));
    }

    /// It is time to run the policy.
    pub fn handle_trigger(&mut self, now: Seconds, effects: &mut impl Effects) {
        if !self.catch_up(now, effects) {
            return;
        }
        effects.record(Record::new(What::Triggered, now));
        self.reallocate(now, effects);
    }

    pub fn handle_message(&mut self, now: Seconds, from: PartyNumber, message: Message, effects: &mut impl Effects) {
        if !self.catch_up(now, effects) {
            return;
        }
        match message {
            Message::Batch { batch, tasks } => self.handle_batch(now, from, batch, tasks, effects),
            Message::Ack { batch } => self.handle_ack(from, batch),
            Message::Report { queue } => self.handle_report(Report { peer: from, queue, heard: now }),
            Message::Notice { accepted } => self.handle_notice(now, from, &accepted, effects),
        }
    }

    /// An ack changes nothing that depends on time, so it may be handled out of turn.
    pub fn handle_ack(&mut self, from: NodeId, batch: u32) {
        self.sent.take(from, batch);
    }

    /// The trial is over: a live node declares what it has left.
    pub fn handle_close(&mut self, now: Seconds, effects: &mut impl Effects) {
        if self.catch_up(now, effects) {
            self.declare_holdings(now, effects);
        }
    }

    /// This node's failure notice, once it has crashed.
    pub fn notice_to(&self, peer: NodeId) -> Option<Envelope> {
        let crashed_at = self.crashed_at?;
        let due = crashed_at + self.draws.signal_delay(&self.scenario, Purpose::NoticeJitter, self.me, peer);
        let accepted = self.accepted.iter().filter(|it| it.from == peer).map(|it| it.batch).collect();
        Some(Envelope { from: self.me, to: peer, due, message: Message::Notice { accepted } })
    }

    /// This node's latest queue report, once it has made one.
    pub fn report_to(&self, peer: NodeId) -> Option<Envelope> {
        let OwnReport { time, queue, round } = self.own_report?;
        let due = time + self.draws.round(round).signal_delay(&self.scenario, Purpose::ReportJitter, self.me, peer);
        Some(Envelope { from: self.me, to: peer, due, message: Message::Report { queue } })
    }

    /// Serves up to `now`, and says whether the node is alive to handle an event.
    fn catch_up(&mut self, now: Seconds, effects: &mut impl Effects) -> bool {
        self.handle_time(now, effects);
        !self.is_dead()
    }

    fn handle_batch(&mut self, now: Seconds, from: PartyNumber, batch: u32, tasks: Tasks, effects: &mut impl Effects) {
        self.enqueue(Record::new(What::Accepted, now).peer(from), tasks, effects);
        // The scheduler reads the records, so it needs no ack.
        if let Party::Node(sender) = Party::from_number(from, self.scenario.nodes.len()) {
            self.accepted.push(AcceptedBatch { from: sender, batch });
            effects.send(Envelope { from: self.me, to: sender, due: now, message: Message::Ack { batch } });
        }
    }

    #[inline]
    fn handle_report(&mut self, report: Report) {
        // Under a policy that runs once there is no earlier report to look for.
        if self.scenario.policy.repeats() {
            self.reports.retain(|earlier| earlier.peer != report.peer);
        }
        self.reports.push(report);
    }

    /// `peer` has crashed, having `accepted` those of this node's batches (docs/model.md, "A trial", rule 7).
    fn handle_notice(&mut self, now: Seconds, peer: NodeId, accepted: &[u32], effects: &mut impl Effects) {
        if self.dead.contains(&peer) {
            return;
        }
        self.dead.push(peer);
        effects.record(Record::new(What::Heard, now).peer(peer));

        for batch in 0..self.sent.count(peer) {
            let tasks = self.sent.take(peer, batch);
            if self.scenario.network.undelivered == Undelivered::Return && !accepted.contains(&batch) {
                self.enqueue(Record::new(What::TookBack, now).peer(peer), tasks, effects);
            }
        }
        if self.scenario.policy.on_notice && no_later(self.scenario.policy.at, now) {
            self.reallocate(now, effects);
        }
    }

    /// Applies the policy to the node's own view (docs/model.md, "A trial", rule 6).
    fn reallocate(&mut self, now: Seconds, effects: &mut impl Effects) {
        let queue = self.queue.len();
        let waiting = if self.service.is_busy() { queue - 1 } else { queue };
        let view = View { me: self.me, time: now, queue, waiting, reports: &self.reports, dead: &self.dead };
        let transfers = policy::decide(&self.scenario, view);

        self.sent.reserve(transfers.len());
        for &Transfer { to, tasks: count } in transfers.iter() {
            let tasks = self.queue.take_back(count);
            let batch = self.sent.add(to, tasks.clone());
            let due = now + self.draws.batch_delay(&self.scenario, self.me, to, batch, count);
            for range in &tasks {
                effects.record(Record::new(What::Sent, now).until(due).peer(to).tasks(range.clone()));
            }
            effects.send(Envelope { from: self.me, to, due, message: Message::Batch { batch, tasks } });
        }

        if self.scenario.policy.repeats() {
            add_to_reports(&mut self.reports, &transfers, &self.scenario);
        } else {
            // A large simulation cannot keep every node's view at once.
            self.reports = Vec::new();
        }
    }

    /// Queues `tasks`, with a copy of `record` for each range of them.
    fn enqueue(&mut self, record: Record, tasks: Tasks, effects: &mut impl Effects) {
        if self.queue.is_empty() {
            self.service.idle_until(record.time);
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
}

/// A sender's view of a peer includes what it has sent there since (docs/model.md, "Reallocating more than once").
#[inline]
fn add_to_reports(reports: &mut Vec<Report>, transfers: &[Transfer], scenario: &Scenario) {
    for &Transfer { to: peer, tasks } in transfers {
        match reports.iter_mut().find(|report| report.peer == peer) {
            Some(report) => report.queue = report.queue.saturating_add(tasks),
            None => reports.push(Report { peer, queue: scenario.nodes[peer].allocation() + tasks, heard: 0.0 }),
        }
    }
}
