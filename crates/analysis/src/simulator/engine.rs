//! One trial.
//!
//! Under a policy that runs once, an announcement or report is delivered only where it can matter: to a node about to decide, or
//! to one with a batch bound for the dead. So the event queue holds no broadcasts, and thousands of nodes fit in memory.
//! Under a policy that repeats, every node gets every one.

use std::iter;
use std::sync::Arc;

use cofail_hazards::{Outages, Source};
use cofail_model::draws::Draws;
use cofail_model::scenario::{Effect, Scenario};
use cofail_model::{NodeId, Party, Seconds, no_later};
use cofail_tasks::node::{Announcement, Envelope, Message, Node, Record};
use cofail_tasks::scheduler::Scheduler;

use super::effort::{Effort, Progress};
use super::events::{Event, EventQueue, Lateness};
use super::output::Output;
use super::partitions::{Partitions, Passage};
use crate::outcome::Outcome;

/// With room for this many, the event queue of a small fleet seldom has to grow.
const EVENTS_PER_NODE: usize = 8;

#[derive(Clone, Copy, Debug)]
pub struct Trial {
    pub outcome: Outcome,
    /// When the last task was served, or was left on a node by a crash or the deadline. Where failures recur, it is the
    /// deadline also if tasks are then on their way, or wait for a node.
    pub length: Seconds,
    /// How many tasks the policy sent.
    pub moved: u64,
    /// What it cost to simulate, in about the time of one event.
    pub steps: u64,
}

pub fn trial(scenario: &Arc<Scenario>, draws: Draws) -> Trial {
    Simulator::new(scenario).trial(draws)
}

/// What the trials of a scenario share.
pub struct Simulator<'a> {
    scenario: &'a Arc<Scenario>,
    /// None where a node crashes once at most. The crashes are then all known at the start.
    source: Option<Source<'a>>,
}

impl<'a> Simulator<'a> {
    pub fn new(scenario: &'a Arc<Scenario>) -> Self {
        Self { scenario, source: scenario.has_recurring_failures().then(|| Source::new(scenario)) }
    }

    pub fn trial(&self, draws: Draws) -> Trial {
        Simulation::new(self, draws, Lateness::default()).finish()
    }

    /// A trial on a testbed that is always so late.
    pub fn late_trial(&self, draws: Draws, lateness: Lateness) -> Trial {
        Simulation::new(self, draws, lateness).finish()
    }

    /// The trial, and every record of the nodes and the scheduler in the order in which it was made.
    pub fn recorded_trial(&self, draws: Draws) -> (Trial, Vec<(Party, Record)>) {
        let mut simulation = Simulation::new(self, draws, Lateness::default());
        simulation.output.journal = Some(Vec::new());
        simulation.output.scheduler = Scheduler::new(self.scenario, draws);
        (simulation.finish(), simulation.output.journal.unwrap_or_default())
    }
}

struct Simulation<'a> {
    scenario: &'a Scenario,
    lateness: Lateness,
    nodes: Vec<Node>,
    events: EventQueue,
    output: Output,
    /// Only where failures recur.
    outages: Option<Outages<'a>>,
    partitions: Option<Partitions<'a>>,
    /// For each node, the latest end of the strikes on it so far. Empty unless failures recur.
    held_until: Vec<Seconds>,
    /// Whether each node may crash in this trial.
    may_crash: Vec<bool>,
    /// For each of those, who has sent it a batch, and so needs its notice.
    senders: Vec<Vec<NodeId>>,
    /// The announcements that have left, while a policy that runs once has yet to.
    skipped_announcements: Option<Vec<Announcement>>,
    /// The latest time at which a batch meets a partition that never ends. Such a batch is no event.
    last_batch_stopped: Seconds,
    /// When the nodes last made their queue reports.
    reported_at: Option<Seconds>,
    /// Nothing can be served any more, so a periodic policy stops.
    is_over: bool,
    /// The node that was last found to have work. It most likely still has.
    last_busy: NodeId,
    /// How often a lost task has been issued again.
    reissued: u64,
    effort: Effort,
}

impl<'a> Simulation<'a> {
    fn new(simulator: &'a Simulator, draws: Draws, lateness: Lateness) -> Self {
        let Simulator { scenario, source } = simulator;
        let count = scenario.nodes.len();
        let decides = scenario.policy.trigger().is_some_and(|at| no_later(at, scenario.horizon()));
        let decides_once = decides && !scenario.policy.repeats();
        let mut simulation = Self {
            scenario,
            lateness,
            nodes: (0..count).map(|me| Node::new(Arc::clone(scenario), me, draws, 0.0)).collect(),
            events: EventQueue::with_capacity(EVENTS_PER_NODE * count),
            output: Output {
                scheduler: Scheduler::new(scenario, draws).map(Scheduler::without_ids),
                keeps_acks: scenario.cutoff.is_finite(),
                ..Output::default()
            },
            outages: None,
            partitions: None,
            held_until: Vec::new(),
            may_crash: vec![source.is_some(); count],
            senders: vec![Vec::new(); count],
            skipped_announcements: decides_once.then(Vec::new),
            last_batch_stopped: f64::NEG_INFINITY,
            reported_at: None,
            is_over: false,
            last_busy: 0,
            reissued: 0,
            effort: Effort::new(scenario),
        };
        match source {
            Some(source) => simulation.follow_outages(source, draws),
            None => simulation.schedule_crashes(draws),
        }
        simulation.schedule_report(0);
        simulation.schedule_trigger(0);
        simulation
    }

    fn follow_outages(&mut self, source: &'a Source, draws: Draws) {
        self.outages = Some(source.outages(draws));
        self.held_until = vec![0.0; self.nodes.len()];
        if Partitions::can_occur(self.scenario) {
            self.partitions = Some(Partitions::new(self.scenario, source.outages(draws), self.lateness));
        }
        self.schedule_strike();
    }

    fn schedule_crashes(&mut self, draws: Draws) {
        for crash in draws.crash_schedule(self.scenario).crashes {
            self.may_crash[crash.node] = true;
            self.events.push(crash.time + self.lateness.fixed, Event::Crash(crash.node));
        }
    }

    fn finish(&mut self) -> Trial {
        let end = self.run();
        self.close(end)
    }

    /// Handles every event that can matter, and returns the time at which the trial ends.
    fn run(&mut self) -> Seconds {
        let horizon = self.scenario.horizon();
        loop {
            let next_reissue = self.next_reissue().filter(|&due| due <= horizon);
            if let Some((now, event)) = self.events.pop_until(next_reissue.unwrap_or(horizon)) {
                // Strikes never run out, and neither do the rounds of a policy among them.
                let may_stop = self.outages.is_some() && matches!(event, Event::Strike | Event::Trigger { .. });
                if may_stop && (!self.may_serve_more(now) || self.costs_too_much(now)) {
                    return now;
                }
                self.handle(now, event);
            } else if let Some(now) = next_reissue {
                self.reissue(now);
            } else {
                return horizon;
            }
        }
    }

    /// Lets the nodes serve what they still can by `end`.
    fn close(&mut self, end: Seconds) -> Trial {
        for node in 0..self.nodes.len() {
            self.step(node, end, Node::handle_close);
        }
        let Output { served, moved, last_completion, last_loss, .. } = self.output;
        let is_decided = no_later(self.scenario.deadline.unwrap_or(f64::INFINITY), end);
        let outcome = Outcome {
            reissued: self.reissued,
            is_cut: !is_decided && self.may_serve_more(end),
            ..Outcome::new(self.scenario.tasks, served, last_completion)
        };
        let lasts_to_deadline = is_decided && self.outages.is_some() && self.may_serve_more(end);
        let length = if lasts_to_deadline { end } else { last_completion.max(last_loss) };
        Trial { outcome, length, moved, steps: self.effort.steps }
    }

    /// False only if no task can be served after `now`, whatever strikes come.
    fn may_serve_more(&mut self, now: Seconds) -> bool {
        if self.output.served == self.scenario.tasks {
            return false;
        }
        // A node that is down or cut off for good sends no further announcement.
        let may_announce = |node: NodeId| self.held_until.get(node).is_some_and(|until| until.is_finite());
        // Until a partition stops a batch, its receiver can still crash and get a notice through.
        let notice_may_come = self.events.has_notices() || now < self.last_batch_stopped;
        self.events.has_batches()
            || self.output.scheduler.as_ref().is_some_and(|scheduler| scheduler.may_reissue(may_announce))
            || self.some_node_has_work(now)
            || (notice_may_come && self.nodes.iter().any(Node::may_take_back))
    }

    /// Nodes serve only when they are asked to, so one that seems to have work may have finished long ago.
    fn some_node_has_work(&mut self, now: Seconds) -> bool {
        for node in (self.last_busy..self.nodes.len()).chain(0..self.last_busy) {
            if self.nodes[node].has_work() {
                self.step(node, now, Node::handle_time);
            }
            if self.nodes[node].has_work() {
                self.last_busy = node;
                return true;
            }
        }
        false
    }

    fn costs_too_much(&mut self, now: Seconds) -> bool {
        if self.is_stuck() {
            // Some node may have served more than it has told.
            for node in 0..self.nodes.len() {
                self.step(node, now, Node::handle_time);
            }
        }
        self.is_stuck() || self.effort.strikes.is_past_limit()
    }

    fn is_stuck(&mut self) -> bool {
        self.effort.is_stuck(Progress { served: self.output.served, reissued: self.reissued })
    }

    fn handle(&mut self, now: Seconds, event: Event) {
        self.effort.add_event();
        match event {
            Event::Repair(node) => self.handle_repair(now, node),
            Event::Strike => self.handle_strike(now),
            Event::Crash(node) => {
                let detect = self.scenario.trace.as_ref().map_or(0.0, |trace| trace.detect);
                self.crash(now, node, now + detect);
            }
            Event::Arrival(envelope) if self.partitions.is_some() => self.deliver_in_order(now, envelope),
            Event::Arrival(envelope) => self.deliver(now, envelope),
            Event::Report { round } => self.handle_report(now, round),
            Event::Trigger { round } => self.handle_trigger(now, round),
        }
    }

    fn handle_strike(&mut self, now: Seconds) {
        let Some(mut outages) = self.outages.take() else { return };
        if let Some(strike) = outages.next(|_| false) {
            self.effort.strikes.add(&strike);
            let end = self.lateness.cued(strike.end);
            for &node in strike.nodes {
                self.held_until[node] = self.held_until[node].max(end);
                if strike.effect == Effect::Crash && !self.nodes[node].is_dead() {
                    self.crash(now, node, self.lateness.cued(strike.detected));
                    self.schedule_repair(node);
                }
            }
        }
        self.outages = Some(outages);
        self.schedule_strike();
    }

    fn crash(&mut self, now: Seconds, node: NodeId, detected: Seconds) {
        self.step(node, now, Node::handle_crash);
        let Some(notice) = self.nodes[node].notice(detected) else { return };
        for peer in std::mem::take(&mut self.senders[node]) {
            self.send(now, notice.to(self.scenario, peer));
        }
        self.broadcast_announcement(now, notice);
    }

    fn handle_repair(&mut self, now: Seconds, node: NodeId) {
        if self.held_until[node] > now {
            // A later strike holds it for longer.
            self.schedule_repair(node);
        } else if let Some(back) = self.nodes[node].handle_repair(now) {
            self.broadcast_announcement(now, back);
        }
    }

    fn handle_report(&mut self, now: Seconds, round: u32) {
        for node in 0..self.nodes.len() {
            self.step(node, now, Node::handle_report_time);
            if self.scenario.policy.repeats() && !self.nodes[node].is_dead() {
                self.broadcast_report(now, node);
            }
        }
        self.reported_at = Some(now);
        self.schedule_report(round + 1);
    }

    fn handle_trigger(&mut self, now: Seconds, round: u32) {
        for node in 0..self.nodes.len() {
            if !self.nodes[node].is_dead() {
                self.deliver_skipped_broadcasts(now, node);
            }
            self.step(node, now, Node::handle_trigger);
        }
        self.skipped_announcements = None;

        let work_may_come = self.events.has_batches() || self.events.has_notices() || self.next_reissue().is_some();
        self.is_over = self.outages.is_none() && !work_may_come && !self.nodes.iter().any(Node::has_work);
        self.schedule_trigger(round + 1);
    }

    fn next_reissue(&self) -> Option<Seconds> {
        self.output.scheduler.as_ref()?.next_due()
    }

    fn reissue(&mut self, now: Seconds) {
        let Some(scheduler) = &mut self.output.scheduler else { return };
        let reissue = scheduler.poll();
        self.effort.add_reissue();
        self.reissued += reissue.tasks();
        if let Some(journal) = &mut self.output.journal {
            let records = reissue.records.iter();
            journal.extend(records.map(|&(party, record)| (Party::from_number(party, self.nodes.len()), record)));
        }
        for batch in reissue.batches {
            self.send(now, batch);
        }
    }

    fn schedule_strike(&mut self) {
        if let Some(start) = self.outages.as_mut().map(Outages::next_start).filter(|start| start.is_finite()) {
            self.events.push(self.lateness.cued(start), Event::Strike);
        }
    }

    fn schedule_repair(&mut self, node: NodeId) {
        if self.held_until[node].is_finite() {
            self.events.push(self.held_until[node], Event::Repair(node));
        }
    }

    fn schedule_report(&mut self, round: u32) {
        if let Some(time) = self.scenario.policy.report_number(round) {
            self.schedule(time, Event::Report { round });
        }
    }

    fn schedule_trigger(&mut self, round: u32) {
        if let Some(time) = self.scenario.policy.trigger_number(round) {
            self.schedule(time, Event::Trigger { round });
        }
    }

    fn schedule(&mut self, time: Seconds, event: Event) {
        if self.is_over {
            return;
        }
        self.events.push(self.lateness.cued(time), event);
    }

    /// Lets a node handle something, and sends what comes of it.
    fn step(&mut self, me: NodeId, now: Seconds, handle: impl FnOnce(&mut Node, Seconds, &mut Output)) {
        self.output.node = me;
        handle(&mut self.nodes[me], now, &mut self.output);
        while let Some(batch) = self.output.batches.pop() {
            if self.may_crash[batch.to] && !self.scenario.policy.repeats() {
                self.arrange_notice(now, &batch);
            }
            self.send(now, batch);
        }
        if let Some(ack) = self.output.ack.take() {
            self.nodes[ack.to].handle_ack(&ack);
        }
    }

    /// The sender of a batch needs the receiver's notice: now if that life has ended already, or else when it does.
    fn arrange_notice(&mut self, now: Seconds, batch: &Envelope) {
        let receiver = &self.nodes[batch.to];
        if !receiver.is_dead() && receiver.life() == batch.lives.to {
            self.senders[batch.to].push(batch.from);
            return;
        }
        let mut announcements = self.skipped_announcements.iter().flatten();
        let notice = announcements.rfind(|it| it.from == batch.to && it.life == batch.lives.to && it.is_notice());
        if let Some(notice) = notice.map(|notice| notice.to(self.scenario, batch.from)) {
            self.send(now, notice);
        }
    }

    fn deliver(&mut self, now: Seconds, envelope: Envelope) {
        self.step(envelope.to, now, |node, now, output| node.handle_message(now, envelope, output));
    }

    /// What a partition has held arrives all at once, in the order in which it fell due. Else an old report could be the last.
    fn deliver_in_order(&mut self, now: Seconds, first: Envelope) {
        let mut envelopes = vec![first];
        envelopes.extend(iter::from_fn(|| self.events.pop_arrival_at(now)));
        envelopes.sort_by(|a, b| a.due.total_cmp(&b.due));
        for envelope in envelopes {
            self.effort.add_event();
            self.deliver(now, envelope);
        }
    }

    /// Gives a node that is about to decide, for the only time, the announcements and reports that would have reached it by now.
    fn deliver_skipped_broadcasts(&mut self, now: Seconds, me: NodeId) {
        let Some(announcements) = self.skipped_announcements.take() else { return };
        for announcement in &announcements {
            self.deliver_if_arrived(now, announcement.leaves, announcement.to(self.scenario, me));
        }
        self.skipped_announcements = Some(announcements);

        let Some(reported_at) = self.reported_at else { return };
        for peer in (0..self.nodes.len()).filter(|&peer| peer != me) {
            if let Some(report) = self.nodes[peer].report_to(me) {
                self.deliver_if_arrived(now, reported_at, report);
            }
        }
    }

    fn deliver_if_arrived(&mut self, now: Seconds, sent_at: Seconds, envelope: Envelope) {
        if let Passage::Arrives(due) = self.through_partitions(&envelope)
            && no_later(due.max(sent_at + self.lateness.fixed), now)
        {
            self.deliver(due, envelope);
        }
    }

    fn broadcast_report(&mut self, now: Seconds, from: NodeId) {
        for peer in (0..self.nodes.len()).filter(|&peer| peer != from) {
            if let Some(report) = self.nodes[from].report_to(peer) {
                self.send(now, report);
            }
        }
    }

    fn broadcast_announcement(&mut self, now: Seconds, announcement: Announcement) {
        self.tell_scheduler(&announcement);
        if let Some(skipped) = &mut self.skipped_announcements {
            skipped.push(announcement);
        } else if self.scenario.policy.repeats() {
            for peer in 0..self.nodes.len() {
                self.send(now, announcement.to(self.scenario, peer));
            }
        }
    }

    fn tell_scheduler(&mut self, announcement: &Announcement) {
        if !self.scenario.resubmits {
            return;
        }
        let envelope = announcement.to(self.scenario, Party::Scheduler.number(self.nodes.len()));
        if let Passage::Arrives(due) = self.through_partitions(&envelope)
            && let Some(scheduler) = &mut self.output.scheduler
        {
            scheduler.handle_announcement(&Envelope { due, ..envelope });
        }
    }

    fn send(&mut self, now: Seconds, envelope: Envelope) {
        match self.through_partitions(&envelope) {
            Passage::Arrives(due) => self.events.push(due.max(now + self.lateness.fixed), Event::Arrival(envelope)),
            Passage::Stopped(time) if matches!(envelope.message, Message::Batch { .. }) => {
                self.last_batch_stopped = self.last_batch_stopped.max(time);
            }
            Passage::Stopped(_) => {}
        }
    }

    #[inline]
    fn through_partitions(&mut self, &Envelope { from, to, due, .. }: &Envelope) -> Passage {
        match &mut self.partitions {
            Some(partitions) => partitions.passage(from, to, due),
            None => Passage::Arrives(due),
        }
    }
}
