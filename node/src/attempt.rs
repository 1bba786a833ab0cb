//! One node's part in one attempt at a trial: the state machine, its shaper and its journal.
//!
//! Only the session's task touches an attempt. A `handle_*` method sends nothing: what it leads to waits for `act` and
//! `poll_progress`, and comes out in the order in which it happened.
//!
//! Before a cue, the end of a real task or the close takes effect, everything that was due earlier does: the opening
//! reallocation, then the held messages in order of due time, with the tasks between them. An ack takes effect at once.
//!
//! Cues and late messages are stamped with the time at which they really came. Tasks and held messages keep the time at
//! which they were due, and how late the daemon got round to them is measured.

use std::sync::Arc;
use std::time::Duration;

use cofail_model::NodeId;
use cofail_model::draws::{Draws, Purpose};
use cofail_model::scenario::Scenario;
use cofail_model::tasks::TaskId;
use cofail_proto::{Cue, Progress, cue};
use cofail_tasks::node::{Effects, Envelope, Lives, Message, Node, Record, What};
use cofail_tasks::policy;
use tonic::Status;

use crate::clock::{ModelTime, Timescale, WallTime};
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
    output: Output,
    /// The furthest that a message, or the Start, has been from its due time.
    message_lateness: ModelTime,
    /// The latest that the timer has gone off while the node had something to do.
    timer_lateness: ModelTime,
    /// How many notices and queue reports have come.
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

    fn has_real_tasks(&self) -> bool {
        self.scenario.nodes[self.me].work.is_some()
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
            output: Output::default(),
            message_lateness: lateness,
            timer_lateness: ModelTime::ZERO,
            signals: 0,
            reported: Condition { busy: cohort.scenario.nodes[cohort.me].allocation() > 0, late: false },
        }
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
        let me = self.cohort.me;
        let delay = self.draws.signal_delay(&self.cohort.scenario, Purpose::NoticeJitter, dead, me);
        let due = self.cohort.stamp(found).seconds() + delay;

        let message = Message::Notice { accepted: Vec::new() };
        let notice = Envelope { from: dead, to: me, lives: Lives::FIRST, due, message };
        self.handle_envelope(found, notice, None);
    }

    pub fn handle_cue(&mut self, now: WallTime, cue: &Cue) {
        let time = self.catch_up(now.max(self.cohort.timescale.epoch)).seconds();
        if self.node.is_dead() {
            return;
        }
        match cue.kind() {
            cue::Kind::Crash => {
                self.node.handle_crash(time, &mut self.output);
                if !self.cohort.real_kills {
                    self.broadcast(Node::notice_to);
                }
            }
            cue::Kind::Report => {
                self.node.handle_report_time(time, &mut self.output);
                self.broadcast(Node::report_to);
            }
            cue::Kind::Reallocate => self.node.handle_trigger(time, &mut self.output),
            cue::Kind::Unspecified => {}
        }
    }

    fn broadcast(&mut self, signal_to: fn(&Node, NodeId) -> Option<Envelope>) {
        let peers = (0..self.cohort.scenario.nodes.len()).filter(|&peer| peer != self.cohort.me);
        self.output.outbox.extend(peers.filter_map(|peer| signal_to(&self.node, peer)));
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
            mesh.post(self.id, envelope, self.cohort.lane, self.draws)?;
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
        if !may_end_trial && late == self.reported.late && !self.has_batch_to_announce() {
            return None;
        }

        self.reported = Condition { busy, late };
        Some(self.take_progress())
    }

    /// A scheduler that resubmits must know of every batch, in case it is lost.
    fn has_batch_to_announce(&self) -> bool {
        self.cohort.scenario.resubmits && self.output.journal.iter().any(|record| record.what == What::Sent)
    }

    pub fn close(mut self, now: WallTime) -> Progress {
        let time = self.catch_up(now);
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
