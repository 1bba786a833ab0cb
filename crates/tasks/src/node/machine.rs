//! What a node does on each event. The module above states the order that the driver must keep.

use std::sync::Arc;

use cofail_model::draws::{Draws, Purpose};
use cofail_model::scenario::{Scenario, Undelivered};
use cofail_model::tasks::{TaskId, Tasks};
use cofail_model::{Life, NodeId, Party, PartyNumber, Report, Seconds, Transfer, View, no_later};

use super::announcement::{AcceptedBatch, Announcement, AnnouncementKind};
use super::message::{Envelope, Lives, Message};
use super::peers::Peers;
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
    /// Those of the trial.
    draws: Draws,
    life: Life,
    /// The task in service stays at the head.
    queue: Queue,
    service: Service,
    crashed_at: Option<Seconds>,
    own_report: Option<OwnReport>,
    /// This outlasts a crash.
    peers: Peers,
    sent: SentBatches,
    accepted: Vec<AcceptedBatch>,
}

/// The latest queue report that the node has made.
#[derive(Clone, Copy, Debug)]
struct OwnReport {
    time: Seconds,
    queue: u32,
    life: Life,
    /// From 0 in each life.
    round: u32,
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
            life: 0,
            queue,
            service: Service::new(draws.service(me), start),
            crashed_at: None,
            own_report: None,
            peers: Peers::default(),
            sent: SentBatches::default(),
            accepted: Vec::new(),
        }
    }

    /// The same node, for a driver that runs its tasks for real.
    pub fn with_real_tasks(self) -> Self {
        Self { service: self.service.with_real_tasks(), ..self }
    }

    /// Puts a new node in the place of one whose process was killed in that `life`. It is dead until it is repaired.
    pub fn succeed(&mut self, life: Life) {
        self.life = life;
        self.queue = Queue::default();
        self.crashed_at = Some(0.0);
    }

    /// The present one, or the last if the node is dead.
    pub fn life(&self) -> Life {
        self.life
    }

    pub fn is_dead(&self) -> bool {
        self.crashed_at.is_some()
    }

    #[inline]
    pub fn has_work(&self) -> bool {
        !self.is_dead() && !self.queue.is_empty()
    }

    /// Whether a notice could bring it work: it has a batch out without an ack.
    pub fn may_take_back(&self) -> bool {
        !self.is_dead() && self.scenario.network.undelivered == Undelivered::Return && self.sent.holds_tasks()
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

    /// After this, the driver carries its `notice` to every party.
    pub fn handle_crash(&mut self, now: Seconds, effects: &mut impl Effects) {
        if !self.catch_up(now, effects) {
            return;
        }
        self.declare_holdings(now, effects);
        self.crashed_at = Some(now);
        effects.record(Record::new(What::Crashed, now));
    }

    /// Nothing holds a dead node any more, so it begins a new life. The driver carries the announcement to every party.
    pub fn handle_repair(&mut self, now: Seconds) -> Option<Announcement> {
        self.crashed_at.take()?;
        self.life += 1;
        self.queue = Queue::default();
        self.service.restart(self.own_draws().service(self.me), now);
        self.sent = SentBatches::default();
        self.accepted.clear();
        Some(self.announcement(now, AnnouncementKind::Back))
    }

    /// After this, the driver carries `report_to` each peer.
    pub fn handle_report_time(&mut self, now: Seconds, effects: &mut impl Effects) {
        if !self.catch_up(now, effects) {
            return;
        }
        let round = self.own_report.filter(|last| last.life == self.life).map_or(0, |last| last.round + 1);
        self.own_report = Some(OwnReport { time: now, queue: self.queue.len(), life: self.life, round });
        effects.record(Record { count: self.queue.len(), ..Record::new(What::Reported, now) });
    }

    /// It is time to run the policy.
    pub fn handle_trigger(&mut self, now: Seconds, effects: &mut impl Effects) {
        if !self.catch_up(now, effects) {
            return;
        }
        effects.record(Record::new(What::Triggered, now));
        self.reallocate(now, effects);
    }

    pub fn handle_message(&mut self, now: Seconds, envelope: Envelope, effects: &mut impl Effects) {
        let Envelope { from, lives, .. } = envelope;
        let is_alive = self.catch_up(now, effects);
        if from == self.me || !(is_alive || self.scenario.has_recurring_failures()) {
            return;
        }
        match envelope.message {
            Message::Batch { batch, tasks } if is_alive && lives.to == self.life => {
                self.handle_batch(now, from, lives, batch, tasks, effects);
            }
            // It is undelivered. Its sender learns that from the notice of the life that it was for.
            Message::Batch { .. } => {}
            Message::Ack { .. } => self.handle_ack(&envelope),
            Message::Report { queue } => {
                self.peers.hear_report(Report { peer: from, queue, heard: now }, lives.from, &self.scenario);
            }
            Message::Notice { accepted } => {
                if self.peers.hear_of_crash(now, from, lives.from) && is_alive {
                    let accepted = if lives.to == self.life { &accepted[..] } else { &[] };
                    self.handle_notice(now, from, lives.from, accepted, effects);
                }
            }
            Message::Back => self.peers.hear_of_life(now, from, lives.from),
        }
    }

    /// An ack changes nothing that depends on time, so it may be handled out of turn.
    pub fn handle_ack(&mut self, ack: &Envelope) {
        if let Message::Ack { batch } = ack.message
            && ack.lives.to == self.life
        {
            self.sent.take(ack.from, batch);
        }
    }

    /// The trial is over: a live node declares what it has left.
    pub fn handle_close(&mut self, now: Seconds, effects: &mut impl Effects) {
        if self.catch_up(now, effects) {
            self.declare_holdings(now, effects);
        }
    }

    /// A dead node's failure notice, which `leaves` once the crash is detected.
    pub fn notice(&self, leaves: Seconds) -> Option<Announcement> {
        self.is_dead().then(|| self.announcement(leaves, AnnouncementKind::Notice { accepted: self.accepted.clone() }))
    }

    /// The same for one peer, where a crash is detected at once.
    pub fn notice_to(&self, peer: NodeId) -> Option<Envelope> {
        Some(self.notice(self.crashed_at?)?.to(&self.scenario, peer))
    }

    /// This node's latest queue report, once it has made one.
    pub fn report_to(&self, peer: NodeId) -> Option<Envelope> {
        let OwnReport { time, queue, life, round } = self.own_report?;
        let draws = self.draws.life(life).round(round);
        let due = time + draws.signal_delay(&self.scenario, Purpose::ReportJitter, self.me, peer);
        let lives = Lives { from: life, to: 0 };
        Some(Envelope { from: self.me, to: peer, lives, due, message: Message::Report { queue } })
    }

    #[inline]
    fn own_draws(&self) -> Draws {
        self.draws.life(self.life)
    }

    fn announcement(&self, leaves: Seconds, kind: AnnouncementKind) -> Announcement {
        Announcement { from: self.me, life: self.life, leaves, draws: self.own_draws(), kind }
    }

    /// Serves up to `now`, and says whether the node is alive to handle an event.
    fn catch_up(&mut self, now: Seconds, effects: &mut impl Effects) -> bool {
        self.handle_time(now, effects);
        !self.is_dead()
    }

    fn handle_batch(
        &mut self,
        now: Seconds,
        from: PartyNumber,
        lives: Lives,
        batch: u32,
        tasks: Tasks,
        effects: &mut impl Effects,
    ) {
        self.enqueue(Record::new(What::Accepted, now).peer(from).lives(lives), tasks, effects);
        // The scheduler reads the records, so it needs no ack.
        if let Party::Node(sender) = Party::from_number(from, self.scenario.nodes.len()) {
            self.accepted.push(AcceptedBatch { from: sender, life: lives.from, batch });
            let message = Message::Ack { batch };
            effects.send(Envelope { from: self.me, to: sender, lives: lives.reversed(), due: now, message });
        }
    }

    /// One `life` of `peer` has ended, having `accepted` those of this node's batches (docs/model.md, "A trial", rule 7).
    fn handle_notice(&mut self, now: Seconds, peer: NodeId, life: Life, accepted: &[u32], effects: &mut impl Effects) {
        effects.record(Record::new(What::Heard, now).about(peer, life));

        let took_back = Record::new(What::TookBack, now).peer(peer).lives(Lives { from: self.life, to: life });
        for batch in self.sent.numbers(peer, life) {
            let tasks = self.sent.take(peer, batch);
            if self.scenario.network.undelivered == Undelivered::Return && !accepted.contains(&batch) {
                self.enqueue(took_back, tasks, effects);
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
        let view =
            View { me: self.me, time: now, queue, waiting, reports: &self.peers.reports, dead: &self.peers.dead };
        let transfers = policy::decide(&self.scenario, view);

        self.sent.reserve(transfers.len());
        for &Transfer { to, tasks: count } in transfers.iter() {
            let tasks = self.queue.take_back(count);
            let lives = Lives { from: self.life, to: self.peers.life(to) };
            let batch = self.sent.add(to, lives.to, tasks.clone());
            let due = now + self.own_draws().batch_delay(&self.scenario, self.me, to, batch, count);
            for range in &tasks {
                effects.record(Record::new(What::Sent, now).until(due).peer(to).lives(lives).tasks(range.clone()));
            }
            effects.send(Envelope { from: self.me, to, lives, due, message: Message::Batch { batch, tasks } });
        }

        if self.scenario.policy.repeats() {
            self.peers.add_sent(&transfers, &self.scenario);
        } else {
            self.peers.forget_view();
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
        let lives = Lives { from: self.life, to: self.life };
        for range in self.queue.ranges() {
            effects.record(Record::new(What::Holding, now).lives(lives).tasks(range));
        }
    }
}
