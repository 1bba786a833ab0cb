//! One node's part in one attempt at a trial: the state machine, its shaper and its journal.
//!
//! Cues and late messages are stamped with the time at which they really came. Tasks and held messages keep the time at
//! which they were due, and how late the daemon got round to them is measured.

use std::sync::Arc;
use std::time::Duration;

use cofail_model::draws::{Draws, Purpose};
use cofail_model::node::{Effects, Envelope, Message, Node, Record, What};
use cofail_model::scenario::Scenario;
use cofail_model::tasks::TaskId;
use cofail_model::{NodeId, Seconds, policy};
use cofail_proto::{Haul, Progress, cue};
use tonic::Status;

use crate::clock::{Timescale, WallTime};
use crate::link::Port;
use crate::mesh::Mesh;
use crate::shaper::Shaper;
use crate::wire;
use crate::work::Running;

/// What the attempts of one wave share.
#[derive(Clone)]
pub struct Terms {
    pub scenario: Arc<Scenario>,
    pub me: NodeId,
    pub time: Timescale,
    pub tolerance: Seconds,
    pub lane: u32,
    pub real_kills: bool,
}

pub struct Attempt {
    node: Node,
    running: Option<Running>,
    terms: Terms,
    draws: Draws,
    /// The time of a reallocation at the start that has not run yet.
    opening: Option<Seconds>,
    shaper: Shaper,
    output: Output,
    message_lateness: Seconds,
    timer_lateness: Seconds,
    signals: u32,
    /// Whether the controller last heard that the node was busy.
    said_busy: bool,
    said_late: bool,
}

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
            Some(last) if continues(last, &record) => {
                (last.until, last.count) = (record.until, last.count + record.count)
            }
            _ => self.journal.push(record),
        }
    }
}

fn continues(last: &Record, next: &Record) -> bool {
    [last.what, next.what] == [What::Served; 2] && last.range().end == next.first && last.until == next.time
}

impl Attempt {
    pub fn new(terms: &Terms, draws: Draws, now: WallTime) -> Self {
        let Terms { ref scenario, me, time, .. } = *terms;
        let lateness = time.model(now).seconds().max(0.0);
        // A timed task keeps the time at which it was due, the first one too. Real work and batches cannot be backdated.
        let may_send = scenario.policy.external.is_some() || !policy::opening(scenario, me).is_empty();
        let sends_at_once = may_send && scenario.policy.trigger() == Some(0.0);
        let start = if sends_at_once || scenario.nodes[me].work.is_some() { lateness } else { 0.0 };
        let node = Node::new(scenario.clone(), me, draws, start);
        Self {
            node: if scenario.nodes[me].work.is_some() { node.with_real_tasks() } else { node },
            running: None,
            terms: terms.clone(),
            draws,
            opening: (scenario.policy.trigger() == Some(0.0)).then_some(start),
            shaper: Shaper::default(),
            output: Output::default(),
            message_lateness: lateness,
            timer_lateness: 0.0,
            signals: 0,
            said_busy: scenario.nodes[me].allocation() > 0,
            said_late: false,
        }
    }

    /// The daemon's timer went off at `now` instead of `planned`. That counts if this attempt had something to do.
    pub fn handle_tick(&mut self, planned: WallTime, now: WallTime) {
        if let Some(due) = self.next_due() {
            self.timer_lateness = self
                .timer_lateness
                .max(self.terms.time.model(now).seconds() - due.max(self.terms.time.model(planned).seconds()));
            self.catch_up(now);
        }
    }

    fn next_due(&self) -> Option<Seconds> {
        [self.opening, self.node.wake_up(), self.shaper.next_due()].into_iter().flatten().reduce(f64::min)
    }

    /// Does everything that is due, and returns the model time.
    fn catch_up(&mut self, now: WallTime) -> Seconds {
        let now = self.terms.time.model(now).seconds();
        if now >= 0.0 {
            if let Some(start) = self.opening.take() {
                self.node.handle_trigger(start, &mut self.output);
            }
            while let Some(Envelope { from, due, message, .. }) = self.shaper.release(now) {
                self.node.handle_message(due, from, message, &mut self.output);
            }
            self.node.handle_time(now, &mut self.output);
        }
        now.max(0.0)
    }

    pub fn handle_envelope(&mut self, now: WallTime, mut envelope: Envelope, haul: Option<Haul>) {
        match envelope.message {
            Message::Ack { batch } => return self.node.handle_ack(envelope.from, batch),
            Message::Notice { .. } | Message::Report { .. } => self.signals += 1,
            Message::Batch { .. } => {}
        }
        let (now, meant) = (self.terms.time.model(now).seconds().max(0.0), envelope.due);
        if let Some(haul) = haul {
            envelope.due = now + haul.hold.max(0.0);
        }
        // A kernel can also deliver too early, which distorts a trial just as much.
        self.message_lateness = self.message_lateness.max((self.shaper.hold(now, envelope) - meant).abs());
    }

    /// A peer was found dead at `found`. Its notice then takes the link's latency, as if it had sent one.
    pub fn handle_death(&mut self, found: WallTime, dead: NodeId) {
        let Terms { ref scenario, me, time, .. } = self.terms;
        let due =
            time.model(found).seconds().max(0.0) + self.draws.signal_delay(scenario, Purpose::NoticeJitter, dead, me);
        self.handle_envelope(
            found,
            Envelope { from: dead, to: me, due, message: Message::Notice { accepted: Vec::new() } },
            None,
        );
    }

    pub fn handle_cue(&mut self, now: WallTime, kind: cue::Kind) {
        let now = self.catch_up(now.max(self.terms.time.epoch));
        if self.node.is_dead() {
            return;
        }
        match kind {
            cue::Kind::Crash => {
                self.node.handle_crash(now, &mut self.output);
                if !self.terms.real_kills {
                    self.broadcast(Node::notice_to);
                }
            }
            cue::Kind::Report => {
                self.node.handle_report_time(now, &mut self.output);
                self.broadcast(Node::report_to);
            }
            cue::Kind::Reallocate => self.node.handle_trigger(now, &mut self.output),
            cue::Kind::Unspecified => {}
        }
    }

    fn broadcast(&mut self, signal: fn(&Node, NodeId) -> Option<Envelope>) {
        let peers = (0..self.terms.scenario.nodes.len()).filter(|&peer| peer != self.terms.me);
        self.output.outbox.extend(peers.filter_map(|peer| signal(&self.node, peer)));
    }

    pub fn handle_done(&mut self, now: WallTime, task: TaskId) {
        if self.running.take_if(|running| running.task == task).is_some() {
            let done = self.catch_up(now);
            self.node.handle_done(done, &mut self.output);
            // The next task starts a moment after, not at the same time.
            self.catch_up(now + Duration::from_micros(1));
        }
    }

    /// Does what the node wants done: starts or ends its real task, and hands its messages to `mesh`.
    pub fn act(&mut self, attempt: u64, port: &Port, mesh: &mut Mesh) -> Result<(), Status> {
        if let Some(work) = &port.scenario.nodes[port.me].work
            && self.running.as_ref().map(|running| running.task) != self.node.in_service()
        {
            self.running = self.node.in_service().map(|task| Running::start(port, work, attempt, task));
        }
        let outbox = std::mem::take(&mut self.output.outbox);
        outbox.into_iter().try_for_each(|envelope| mesh.post(attempt, envelope, self.terms.lane, self.draws))
    }

    /// News for the controller. A node that stays busy has none: no trial can end before it stops.
    pub fn poll_progress(&mut self, attempt: u64) -> Option<Progress> {
        let busy = self.node.wake_up().is_some() || self.running.is_some();
        let late = self.message_lateness > self.terms.tolerance;
        let stays_busy = busy && self.said_busy;
        // The scheduler must know of every batch, in case it is lost.
        let is_urgent =
            self.terms.scenario.resubmits && self.output.journal.iter().any(|record| record.what == What::Sent);
        let has_news = is_urgent || (!stays_busy && !self.output.journal.is_empty());
        (has_news || late != self.said_late).then(|| {
            (self.said_busy, self.said_late) = (busy, late);
            self.progress(attempt, false)
        })
    }

    pub fn close(mut self, now: WallTime, attempt: u64) -> Progress {
        let now = self.catch_up(now);
        self.node.handle_close(now, &mut self.output);
        self.progress(attempt, true)
    }

    fn progress(&mut self, attempt: u64, last: bool) -> Progress {
        Progress {
            attempt,
            records: std::mem::take(&mut self.output.journal).into_iter().map(wire::write_record).collect(),
            message_lateness: self.message_lateness,
            timer_lateness: self.timer_lateness,
            signals: self.signals,
            last,
        }
    }
}
