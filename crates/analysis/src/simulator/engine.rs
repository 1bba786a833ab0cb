//! One trial.
//!
//! Under a policy that runs once, a notice or report is delivered only where it can matter: to a node about to decide, or
//! to one with a batch bound for the dead. So the event queue holds no broadcasts, and thousands of nodes fit in memory.
//! Under a policy that repeats, every node gets every one.

use std::sync::Arc;

use cofail_model::draws::Draws;
use cofail_model::scenario::Scenario;
use cofail_model::{NodeId, Seconds, no_later};
use cofail_tasks::node::{Envelope, Node};
use cofail_tasks::scheduler::Scheduler;

use super::events::{Event, EventQueue};
use super::output::Output;
use crate::outcome::Outcome;

/// With room for this many, the event queue of a small fleet seldom has to grow.
const EVENTS_PER_NODE: usize = 8;

#[derive(Clone, Copy, Debug)]
pub struct Trial {
    pub outcome: Outcome,
    /// When the last task was served, or was left on a node by a crash or the deadline.
    pub length: Seconds,
    /// How many tasks the policy sent.
    pub moved: u64,
}

pub fn trial(scenario: &Arc<Scenario>, draws: Draws) -> Trial {
    late_trial(scenario, draws, 0.0)
}

/// A trial on a testbed whose every crash and trigger is `lateness` late, and whose messages take at least that long.
pub fn late_trial(scenario: &Arc<Scenario>, draws: Draws, lateness: Seconds) -> Trial {
    let mut simulation = Simulation::new(scenario, draws, lateness);
    simulation.run();
    simulation.close()
}

struct Simulation<'a> {
    scenario: &'a Scenario,
    lateness: Seconds,
    nodes: Vec<Node>,
    events: EventQueue,
    output: Output,
    /// Whether each node is in the crash schedule.
    will_crash: Vec<bool>,
    /// For each of those, who has sent it a batch, and so needs its notice.
    senders: Vec<Vec<NodeId>>,
    /// The nodes that have crashed, and when.
    dead: Vec<(NodeId, Seconds)>,
    /// When the nodes last made their queue reports.
    reported_at: Option<Seconds>,
    /// Nothing can be served any more, so a periodic policy stops.
    is_over: bool,
    /// How often a lost task has been issued again.
    reissued: u64,
}

impl<'a> Simulation<'a> {
    fn new(scenario: &'a Arc<Scenario>, draws: Draws, lateness: Seconds) -> Self {
        let count = scenario.nodes.len();
        let mut simulation = Self {
            scenario,
            lateness,
            nodes: (0..count).map(|me| Node::new(scenario.clone(), me, draws, 0.0)).collect(),
            events: EventQueue::with_capacity(EVENTS_PER_NODE * count),
            output: Output { scheduler: Scheduler::new(scenario, draws), ..Output::default() },
            will_crash: vec![false; count],
            senders: vec![Vec::new(); count],
            dead: Vec::new(),
            reported_at: None,
            is_over: false,
            reissued: 0,
        };
        for crash in draws.crash_schedule(scenario).crashes {
            simulation.will_crash[crash.node] = true;
            simulation.events.push(crash.time + lateness, Event::Crash(crash.node));
        }
        simulation.schedule_report(0);
        simulation.schedule_trigger(0);
        simulation
    }

    /// Handles every event up to the deadline.
    fn run(&mut self) {
        let horizon = self.scenario.horizon();
        loop {
            let next_reissue = self.next_reissue().filter(|&due| due <= horizon);
            if let Some((now, event)) = self.events.pop_until(next_reissue.unwrap_or(horizon)) {
                self.handle(now, event);
            } else if let Some(now) = next_reissue {
                self.reissue(now);
            } else {
                return;
            }
        }
    }

    /// Lets the nodes serve what they still can by the deadline.
    fn close(&mut self) -> Trial {
        for node in 0..self.nodes.len() {
            self.step(node, self.scenario.horizon(), Node::handle_close);
        }
        let Output { served, moved, last_completion, last_loss, .. } = self.output;
        let outcome = Outcome { reissued: self.reissued, ..Outcome::new(self.scenario.tasks, served, last_completion) };
        Trial { outcome, length: last_completion.max(last_loss), moved }
    }

    fn handle(&mut self, now: Seconds, event: Event) {
        match event {
            Event::Crash(node) => self.handle_crash(now, node),
            Event::Arrival(envelope) => self.deliver(now, envelope),
            Event::Report { round } => self.handle_report(now, round),
            Event::Trigger { round } => self.handle_trigger(now, round),
        }
    }

    fn handle_crash(&mut self, now: Seconds, node: NodeId) {
        self.step(node, now, Node::handle_crash);
        self.dead.push((node, now));
        if self.scenario.policy.repeats() {
            for peer in 0..self.nodes.len() {
                self.send_notice(now, node, peer);
            }
        } else {
            for peer in std::mem::take(&mut self.senders[node]) {
                self.send_notice(now, node, peer);
            }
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
            if !self.scenario.policy.repeats() {
                self.deliver_skipped_broadcasts(now, node);
            }
            self.step(node, now, Node::handle_trigger);
        }
        let work_may_come = self.events.can_bring_work() || self.next_reissue().is_some();
        self.is_over = !work_may_come && !self.nodes.iter().any(Node::has_work);
        self.schedule_trigger(round + 1);
    }

    fn next_reissue(&self) -> Option<Seconds> {
        self.output.scheduler.as_ref()?.next_due()
    }

    fn reissue(&mut self, now: Seconds) {
        let Some(scheduler) = &mut self.output.scheduler else { return };
        let reissue = scheduler.poll();
        self.reissued += reissue.tasks();
        for batch in reissue.batches {
            self.send(now, batch);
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
        // On the testbed, what happens at time 0 is announced ahead with the trial, so it is never late.
        let time = if time > 0.0 { time + self.lateness } else { time };
        self.events.push(time, event);
    }

    /// Lets a node handle something, and sends the batches that come of it.
    fn step(&mut self, me: NodeId, now: Seconds, handle: impl FnOnce(&mut Node, Seconds, &mut Output)) {
        self.output.node = me;
        handle(&mut self.nodes[me], now, &mut self.output);
        while let Some(batch) = self.output.batches.pop() {
            if self.will_crash[batch.to] && !self.scenario.policy.repeats() {
                // The sender needs the receiver's notice: now if it is dead already, or else when it crashes.
                self.send_notice(now, batch.to, me);
                self.senders[batch.to].push(me);
            }
            self.send(now, batch);
        }
    }

    fn deliver(&mut self, now: Seconds, Envelope { from, to, message, .. }: Envelope) {
        self.step(to, now, |node, now, output| node.handle_message(now, from, message, output));
    }

    /// Gives a node that is about to decide the notices and reports that would have reached it by now.
    fn deliver_skipped_broadcasts(&mut self, now: Seconds, me: NodeId) {
        for index in 0..self.dead.len() {
            let (peer, crashed_at) = self.dead[index];
            if let Some(notice) = self.nodes[peer].notice_to(me) {
                self.deliver_if_arrived(now, crashed_at, notice);
            }
        }
        let Some(reported_at) = self.reported_at else { return };
        for peer in (0..self.nodes.len()).filter(|&peer| peer != me) {
            if let Some(report) = self.nodes[peer].report_to(me) {
                self.deliver_if_arrived(now, reported_at, report);
            }
        }
    }

    fn deliver_if_arrived(&mut self, now: Seconds, sent_at: Seconds, envelope: Envelope) {
        if no_later(self.arrival_time(sent_at, &envelope), now) {
            self.deliver(envelope.due, envelope);
        }
    }

    fn broadcast_report(&mut self, now: Seconds, from: NodeId) {
        for peer in (0..self.nodes.len()).filter(|&peer| peer != from) {
            if let Some(report) = self.nodes[from].report_to(peer) {
                self.send(now, report);
            }
        }
    }

    /// Sends nothing while `from` is alive.
    fn send_notice(&mut self, now: Seconds, from: NodeId, to: NodeId) {
        if let Some(notice) = self.nodes[from].notice_to(to) {
            self.send(now, notice);
        }
    }

    fn send(&mut self, now: Seconds, envelope: Envelope) {
        self.events.push(self.arrival_time(now, &envelope), Event::Arrival(envelope));
    }

    fn arrival_time(&self, sent_at: Seconds, envelope: &Envelope) -> Seconds {
        envelope.due.max(sent_at + self.lateness)
    }
}
