//! One node's part in one attempt at a trial: the state machine, its shaper and its journal.
//!
//! Only the session's task touches an attempt. A `handle_*` method sends nothing: what it leads to waits for `act` and
//! `poll_progress`, and comes out in the order in which it happened.
//!
//! Before a cue, the end of a real task or the close takes effect, everything that was due earlier does: the opening
//! reallocation, then the held messages in order of due time, with the tasks between them. An ack takes effect at once.
//!
//! Cues and late messages are stamped with the time at which they really came. Tasks and held messages keep the time at
//! which they were due, and how late the daemon got round to them is measured. A cue that comes ahead of time 0 is for
//! time 0, and goes before the opening reallocation.

use std::sync::Arc;
use std::time::Duration;

use cofail_model::draws::Draws;
use cofail_model::scenario::Scenario;
use cofail_model::tasks::TaskId;
use cofail_model::{Life, NodeId, Seconds};
use cofail_proto::{Cue, Memory, Progress, cue};
use cofail_tasks::node::{Announcement, Effects, Envelope, Message, Node, Record, What};
use cofail_tasks::policy;
use tonic::Status;

use crate::clock::{ModelTime, Timescale, WallTime};
use crate::deaths::{Deaths, Detection};
use crate::handle::SessionHandle;
use crate::mesh::Mesh;
use crate::shaper::Shaper;
use crate::wire::{self, ShapedTransfer};
use crate::work::RunningTask;

/// The next real task starts this long after one has ended, not at the same time.
const GAP_BETWEEN_TASKS: Duration = Duration::from_micros(1);

/// What the attempts that start together share.
#[derive(Clone)]
pub struct Cohort {
    pub scenario: Arc<Scenario>,
    pub me: NodeId,
    pub timescale: Timescale,
    /// The controller hears at once of a message that is later than this.
    pub tolerance: ModelTime,
    pub lane: u32,
    pub real_kills: bool,
}

pub struct Attempt {
    id: u64,
    cohort: Cohort,
    draws: Draws,
    node: Node,
    running: Option<RunningTask>,
    /// The time of a reallocation at the start that has not run yet.
    opening: Option<ModelTime>,
    shaper: Shaper,
    /// Of lives that have ended, until that is detected.
    unsent_notices: Vec<Announcement>,
    /// Only with real kills, where notices wait for a cue.
    deaths: Option<Deaths>,
    output: Output,
    /// Whether the journal has something that the controller waits for.
    has_news: bool,
    /// The furthest that a message, or the Start, has been from its due time.
    message_lateness: ModelTime,
    /// The latest that the timer has gone off while the node had something to do.
    timer_lateness: ModelTime,
    /// How many notices, queue reports and announcements of a new life have come.
    signals: u32,
    reported: Condition,
}

/// What the controller last heard of the node, or assumes at the start.
struct Condition {
    busy: bool,
    late: bool,
}

/// What the state machine has put out, and nobody has taken yet.
#[derive(Default)]
struct Output {
    outbox: Vec<Envelope>,
    journal: Vec<Record>,
}

impl Effects for Output {
    fn send(&mut self, envelope: Envelope) {
        self.outbox.push(envelope);
    }

    fn record(&mut self, record: Record) {
        match self.journal.last_mut() {
            Some(last) if is_served_back_to_back(last, &record) => {
                last.until = record.until;
                last.count += record.count;
            }
            _ => self.journal.push(record),
        }
    }
}

/// Whether one record can stand for both.
fn is_served_back_to_back(last: &Record, next: &Record) -> bool {
    last.what == What::Served && next.what == What::Served && last.range().end == next.first && last.until == next.time
}

impl Cohort {
    /// The model time of an event. One that comes before the start counts as coming at the start.
    fn stamp(&self, now: WallTime) -> ModelTime {
        self.timescale.model(now).max(ModelTime::ZERO)
    }

    fn peers(&self) -> impl Iterator<Item = NodeId> {
        (0..self.scenario.nodes.len()).filter(|&peer| peer != self.me)
    }

    fn has_real_tasks(&self) -> bool {
        self.scenario.nodes[self.me].work.is_some()
    }

    fn notices_wait_for_cue(&self) -> bool {
        self.scenario.beyond_plain_tasks().is_some()
    }

    fn reallocates_at_start(&self) -> bool {
        self.scenario.policy.trigger() == Some(0.0)
    }

    /// Whether the node can act as if a late Start had come on time. A timed task keeps the time at which it was due,
    /// the first one too. Real work and batches cannot be backdated.
    fn can_backdate_start(&self) -> bool {
        let may_send = self.scenario.policy.external.is_some() || !policy::opening(&self.scenario, self.me).is_empty();
        let sends_at_start = may_send && self.reallocates_at_start();
        !sends_at_start && !self.has_real_tasks()
    }
}

impl Attempt {
    /// The attempt's Start came at `now`.
    pub fn new(id: u64, cohort: &Cohort, draws: Draws, now: WallTime) -> Self {
        let lateness = cohort.stamp(now);
        let start = if cohort.can_backdate_start() { ModelTime::ZERO } else { lateness };

        let mut node = Node::new(cohort.scenario.clone(), cohort.me, draws, start.seconds());
        if cohort.has_real_tasks() {
            node = node.with_real_tasks();
        }

        Self {
            id,
            cohort: cohort.clone(),
            draws,
            node,
            running: None,
            opening: cohort.reallocates_at_start().then_some(start),
            shaper: Shaper::default(),
            unsent_notices: Vec::new(),
            deaths: (cohort.real_kills && cohort.notices_wait_for_cue())
                .then(|| Deaths::new(cohort.scenario.nodes.len())),
            output: Output::default(),
            has_news: false,
            message_lateness: lateness,
            timer_lateness: ModelTime::ZERO,
            signals: 0,
            reported: Condition { busy: cohort.scenario.nodes[cohort.me].allocation() > 0, late: false },
        }
    }

    /// For a process that takes the place of a killed one. Its node is down, until cues bring it up to date and repair it.
    pub fn joining(id: u64, cohort: &Cohort, draws: Draws) -> Self {
        let mut attempt = Self::new(id, cohort, draws, cohort.timescale.epoch);
        attempt.node.succeed(0);
        attempt.opening = None;
        attempt.reported.busy = false;
        attempt
    }

    /// The daemon's timer went off at `now` instead of `planned`. That counts if this attempt had something to do.
    pub fn handle_tick(&mut self, planned: WallTime, now: WallTime) {
        let Some(due) = self.next_due() else { return };

        let timescale = self.cohort.timescale;
        let expected = due.max(timescale.model(planned));
        self.timer_lateness = self.timer_lateness.max(timescale.model(now) - expected);
        self.catch_up(now);
    }

    fn next_due(&self) -> Option<ModelTime> {
        let task = self.node.wake_up().map(ModelTime::from_seconds);
        let message = self.shaper.next_due().map(ModelTime::from_seconds);
        [self.opening, task, message].into_iter().flatten().reduce(ModelTime::min)
    }

    /// Does everything that is due, and returns the model time.
    fn catch_up(&mut self, now: WallTime) -> ModelTime {
        let time = self.cohort.timescale.model(now);
        if time < ModelTime::ZERO {
            return ModelTime::ZERO;
        }

        if let Some(start) = self.opening.take() {
            self.node.handle_trigger(start.seconds(), &mut self.output);
        }
        while let Some(envelope) = self.shaper.release(time.seconds()) {
            self.node.handle_message(envelope.due, envelope, &mut self.output);
        }
        self.node.handle_time(time.seconds(), &mut self.output);
        time
    }

    /// A message has come off the wire. Unless it is an ack, the shaper holds it until it is due.
    pub fn handle_envelope(&mut self, now: WallTime, mut envelope: Envelope, shaped: Option<ShapedTransfer>) {
        match envelope.message {
            Message::Ack { .. } => return self.node.handle_ack(&envelope),
            Message::Notice { .. } | Message::Back | Message::Report { .. } => self.signals += 1,
            Message::Batch { .. } => {}
        }

        let arrival = self.cohort.stamp(now).seconds();
        if let Some(deaths) = &mut self.deaths {
            deaths.handle_life(arrival, envelope.from, envelope.lives.from);
            self.hold_notices_of_kills();
        }

        let meant = envelope.due;
        if let Some(transfer) = shaped {
            envelope.due = arrival + transfer.hold.max(0.0);
        }
        let release = self.shaper.hold(arrival, envelope);

        // A shaped transfer can also come too early, which distorts a trial just as much.
        let error = ModelTime::from_seconds((release - meant).abs());
        self.message_lateness = self.message_lateness.max(error);
    }

    /// A peer was found dead at `found`. Its notice then takes the link's latency, as if it had sent one.
    pub fn handle_death(&mut self, found: WallTime, dead: NodeId) {
        let time = self.cohort.stamp(found).seconds();
        let Some(deaths) = &mut self.deaths else {
            return self.handle_envelope(found, self.notice_of_kill(dead, 0, time), None);
        };
        if let Some(life) = deaths.handle_death(time, dead) {
            self.output.record(Record::new(What::Found, time).about(dead, life));
            self.hold_notices_of_kills();
        }
    }

    /// A death that is found only after it was to be detected makes its notice late.
    fn hold_notices_of_kills(&mut self) {
        while let Some((Detection { peer, life, cued }, leaves)) = self.deaths.as_mut().and_then(Deaths::poll) {
            self.message_lateness = self.message_lateness.max(ModelTime::from_seconds(leaves - cued));
            self.shaper.hold(leaves, self.notice_of_kill(peer, life, leaves));
        }
    }

    /// It names no batch, because the acks of a killed process are all in.
    fn notice_of_kill(&self, dead: NodeId, life: Life, leaves: Seconds) -> Envelope {
        Announcement::bare_notice(self.draws, dead, life, leaves).to(&self.cohort.scenario, self.cohort.me)
    }

    pub fn handle_cue(&mut self, now: WallTime, cue: &Cue) {
        let time = self.catch_up(now).seconds();
        match cue.kind() {
            cue::Kind::Crash => self.crash(time),
            cue::Kind::Detect => self.detect(time, cue.node as NodeId, cue.life),
            cue::Kind::Repair => self.repair(time),
            cue::Kind::Report => self.report(time),
            cue::Kind::Reallocate => self.node.handle_trigger(time, &mut self.output),
            cue::Kind::Partition => {
                self.shaper.begin_partition(cue.partition, cue.inside.iter().map(|&node| node as NodeId).collect());
                self.tell_at_once(Record::new(What::Partitioned, time));
            }
            cue::Kind::Heal => {
                self.shaper.end_partition(cue.partition, time);
                self.output.record(Record::new(What::Healed, time));
                self.catch_up(now);
            }
            cue::Kind::Recall => {
                self.node.succeed(cue.life);
                cue.memory.iter().for_each(|memory| self.recall(time, memory));
                self.catch_up(now);
            }
            cue::Kind::Unspecified => {}
        }
    }

    fn crash(&mut self, time: Seconds) {
        if self.node.is_dead() {
            return;
        }
        self.node.handle_crash(time, &mut self.output);
        let Some(notice) = self.node.notice(time).filter(|_| !self.cohort.real_kills) else { return };
        if self.cohort.notices_wait_for_cue() {
            self.unsent_notices.push(notice);
        } else {
            self.announce(&notice);
        }
    }

    fn detect(&mut self, time: Seconds, dead: NodeId, life: Life) {
        let record = Record::new(What::Detected, time).about(dead, life);
        if let Some(deaths) = &mut self.deaths {
            deaths.handle_cue(Detection { peer: dead, life, cued: time });
            self.output.record(record);
            self.hold_notices_of_kills();
        } else if let Some(position) = self.unsent_notices.iter().position(|notice| notice.life == life) {
            let mut notice = self.unsent_notices.remove(position);
            notice.leaves = time;
            self.announce(&notice);
            self.tell_at_once(record);
        }
    }

    fn repair(&mut self, time: Seconds) {
        if let Some(back) = self.node.handle_repair(time) {
            self.announce(&back);
            self.tell_at_once(Record::new(What::Repaired, time));
        }
    }

    fn report(&mut self, time: Seconds) {
        if self.node.is_dead() {
            return;
        }
        self.node.handle_report_time(time, &mut self.output);
        self.output.outbox.extend(self.cohort.peers().filter_map(|peer| self.node.report_to(peer)));
        // The controller passes it on to the successor of a peer that is dead now.
        self.has_news |= self.deaths.is_some();
    }

    /// The node is down and acts on none of it, so each signal keeps the time at which it was due.
    fn recall(&mut self, time: Seconds, memory: &Memory) {
        let Cohort { scenario, me, .. } = &self.cohort;
        let Some(deaths) = &mut self.deaths else { return };
        for (peer, &lives) in memory.ended_lives.iter().enumerate() {
            deaths.handle_ended_lives(time, peer, lives);
        }
        for signal in memory.signals.iter().filter_map(|signal| wire::read_recalled(signal, *me, scenario)) {
            deaths.handle_life(time, signal.from, signal.lives.from);
            self.shaper.hold(signal.due, signal);
        }
    }

    fn announce(&mut self, announcement: &Announcement) {
        self.output.outbox.extend(self.cohort.peers().map(|peer| announcement.to(&self.cohort.scenario, peer)));
    }

    fn tell_at_once(&mut self, record: Record) {
        self.output.record(record);
        self.has_news = true;
    }

    /// A real task has ended. One that the node has given up meanwhile does not count.
    pub fn handle_done(&mut self, now: WallTime, task: TaskId) {
        if self.running_task() != Some(task) {
            return;
        }
        self.running = None;

        let done = self.catch_up(now);
        self.node.handle_done(done.seconds(), &mut self.output);
        self.catch_up(now + GAP_BETWEEN_TASKS);
    }

    fn running_task(&self) -> Option<TaskId> {
        self.running.as_ref().map(|running| running.task)
    }

    /// Does what the node wants done: starts or ends its real task, and hands its messages to `mesh`.
    pub fn act(&mut self, session: &SessionHandle, mesh: &mut Mesh) -> Result<(), Status> {
        if let Some(work) = &session.scenario.nodes[session.me].work
            && self.running_task() != self.node.in_service()
        {
            self.running = self.node.in_service().map(|task| RunningTask::start(session, work, self.id, task));
        }

        for envelope in std::mem::take(&mut self.output.outbox) {
            let draws = self.draws.life(envelope.lives.from);
            mesh.post(self.id, envelope, self.cohort.lane, draws)?;
        }
        Ok(())
    }

    /// The journal so far, if the controller needs it. It does not while the node stays busy: no trial can end before
    /// the node stops.
    pub fn poll_progress(&mut self) -> Option<Progress> {
        let busy = self.node.wake_up().is_some() || self.running.is_some();
        let late = self.message_lateness > self.cohort.tolerance;

        let stays_busy = busy && self.reported.busy;
        let may_end_trial = !stays_busy && !self.output.journal.is_empty();
        if !may_end_trial && !self.has_news && late == self.reported.late && !self.has_batch_to_announce() {
            return None;
        }

        self.reported = Condition { busy, late };
        self.has_news = false;
        Some(self.take_progress())
    }

    /// A scheduler that resubmits must know of every batch, in case it is lost.
    fn has_batch_to_announce(&self) -> bool {
        self.cohort.scenario.resubmits && self.output.journal.iter().any(|record| record.what == What::Sent)
    }

    pub fn close(mut self, now: WallTime) -> Progress {
        let time = self.catch_up(now);
        if let Some(cued) = self.deaths.as_ref().and_then(Deaths::awaited_since) {
            self.message_lateness = self.message_lateness.max(time - ModelTime::from_seconds(cued));
        }
        self.node.handle_close(time.seconds(), &mut self.output);
        Progress { last: true, ..self.take_progress() }
    }

    fn take_progress(&mut self) -> Progress {
        Progress {
            attempt: self.id,
            records: std::mem::take(&mut self.output.journal).into_iter().map(wire::write_record).collect(),
            message_lateness: self.message_lateness.seconds(),
            timer_lateness: self.timer_lateness.seconds(),
            signals: self.signals,
            ..Progress::default()
        }
    }
}
