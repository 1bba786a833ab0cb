//! Drives the nodes' state machines in virtual time.
//!
//! At equal times, crashes come first, then arrivals, then the policy, then resubmission. Under a policy that runs once, a
//! notice or report is delivered only where it can matter: to a node about to decide, or to one with a batch bound for the
//! dead. So the event queue holds no broadcasts, and thousands of nodes fit in memory.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use cofail_model::draws::Draws;
use cofail_model::node::{Effects, Envelope, Message, Node, Record, What};
use cofail_model::scenario::{Scenario, balanced_makespan};
use cofail_model::scheduler::Scheduler;
use cofail_model::{NodeId, Seconds, TIE, no_later};
use cofail_stats::{Estimate, Sampling};

use crate::outcome::{Outcome, Tally, TaskMeans};

/// A quick estimate has about this much work, in tasks and pairs of nodes.
const QUICK_WORK: u64 = 4_000_000;
const LEAST_QUICK_TRIALS: u64 = 8;
const EXTERNAL_CALL: u64 = 2000;

/// The outcomes of the first `trials`, in order, from the current rayon pool. `progress` hears of trials as they end.
pub fn outcomes(
    scenario: &Arc<Scenario>,
    seed: u64,
    trials: u64,
    progress: impl Fn(u64) + Sync,
) -> impl Iterator<Item = Outcome> {
    let chunk_size = (quick_trials(scenario) / 16).clamp(1, 8) as usize;
    let sampling = Sampling { seed, trials, chunk_size };
    sampling.outcomes(|draws| trial(scenario, draws).outcome, progress, || scenario.check_policy().is_ok())
}

/// Outcomes are added up in order, so the result does not depend on the thread count.
pub fn simulate(
    scenario: &Arc<Scenario>,
    seed: u64,
    trials: u64,
    progress: impl Fn(u64) + Sync,
) -> Estimate<TaskMeans> {
    outcomes(scenario, seed, trials, progress).collect::<Tally>().estimate(scenario.tasks)
}

/// How many trials take a fraction of a second.
pub fn quick_trials(scenario: &Scenario) -> u64 {
    let rounds = scenario.policy.every.map_or(1, |every| 1 + (balanced_makespan(&scenario.nodes) / every) as u64);
    let (nodes, call) =
        (scenario.nodes.len() as u64, if scenario.policy.external.is_some() { EXTERNAL_CALL } else { 0 });
    (QUICK_WORK / (u64::from(scenario.tasks) + rounds * nodes * (nodes + call))).clamp(LEAST_QUICK_TRIALS, 2000)
}

/// Whether even the fewest trials of a quick estimate are more work than it should be.
pub fn is_slow(scenario: &Scenario) -> bool {
    quick_trials(scenario) == LEAST_QUICK_TRIALS
}

pub fn quick_estimate(scenario: &Arc<Scenario>) -> Estimate<TaskMeans> {
    simulate(scenario, 0, quick_trials(scenario), |_| {})
}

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
    let count = scenario.nodes.len();
    let mut world = World {
        scenario,
        nodes: (0..count).map(|me| Node::new(scenario.clone(), me, draws, 0.0)).collect(),
        dead: Vec::new(),
        doomed: vec![false; count],
        senders: vec![Vec::new(); count],
        agenda: Agenda {
            order: BinaryHeap::with_capacity(8 * count),
            events: Vec::with_capacity(8 * count),
            free: Vec::with_capacity(8 * count),
            pending: 0,
        },
        output: Output { scheduler: Scheduler::new(scenario, draws), ..Output::default() },
        reported: None,
        is_over: false,
        lateness,
    };
    for crash in draws.crash_schedule(scenario).crashes {
        world.doomed[crash.node] = true;
        world.agenda.add(crash.time + lateness, Event::Crash(crash.node));
    }
    world.plan(Event::Report(0));
    world.plan(Event::Trigger(0));
    let reissued = world.run();
    (0..count).for_each(|node| world.at(node, scenario.horizon(), Node::handle_close));
    let Output { served, moved, last_completion, last_loss, .. } = world.output;
    let outcome = Outcome { reissued, ..Outcome::new(scenario.tasks, served, last_completion) };
    Trial { outcome, length: last_completion.max(last_loss), moved }
}

struct World<'a> {
    scenario: &'a Scenario,
    nodes: Vec<Node>,
    dead: Vec<(NodeId, Seconds)>,
    doomed: Vec<bool>,
    /// For each doomed node, who has sent it a batch.
    senders: Vec<Vec<NodeId>>,
    agenda: Agenda,
    output: Output,
    /// When the queue reports that are still to be delivered were sent.
    reported: Option<Seconds>,
    /// Nothing can be served any more, so a periodic policy stops.
    is_over: bool,
    lateness: Seconds,
}

enum Event {
    Crash(NodeId),
    Arrival(Envelope),
    /// With the round, from 0.
    Report(u32),
    Trigger(u32),
}

impl World<'_> {
    /// Handles every event up to the deadline, and returns how often a task was issued again.
    fn run(&mut self) -> u64 {
        let mut reissued = 0;
        loop {
            let due = self
                .output
                .scheduler
                .as_ref()
                .and_then(Scheduler::next_due)
                .filter(|&due| due <= self.scenario.horizon());
            if let Some((now, event)) = self.agenda.next(due.unwrap_or(self.scenario.horizon())) {
                self.handle(now, event);
            } else if let Some((now, scheduler)) = due.zip(self.output.scheduler.as_mut()) {
                let reissue = scheduler.poll();
                let recovered = reissue.records.iter().filter(|(_, record)| record.what == What::Recovered);
                reissued += recovered.map(|(_, record)| u64::from(record.count)).sum::<u64>();
                reissue.batches.into_iter().for_each(|batch| self.post(now, Some(batch)));
            } else {
                return reissued;
            }
        }
    }

    fn plan(&mut self, event: Event) {
        let time = match event {
            Event::Report(round) => self.scenario.policy.report_number(round),
            Event::Trigger(round) => self.scenario.policy.trigger_number(round),
            _ => None,
        };
        if let Some(time) = time.filter(|_| !self.is_over) {
            self.agenda.add(if time > 0.0 { time + self.lateness } else { time }, event);
        }
    }

    fn handle(&mut self, now: Seconds, event: Event) {
        let (repeats, count) = (self.scenario.policy.repeats(), self.nodes.len());
        match event {
            Event::Crash(node) => {
                self.at(node, now, Node::handle_crash);
                self.dead.push((node, now));
                let listeners = if repeats { (0..count).collect() } else { std::mem::take(&mut self.senders[node]) };
                listeners.into_iter().for_each(|peer| self.post(now, self.nodes[node].notice_to(peer)));
            }
            Event::Arrival(Envelope { from, to, message, .. }) => {
                self.at(to, now, |node, now, output| node.handle_message(now, from, message, output));
            }
            Event::Report(round) => {
                for node in 0..count {
                    self.at(node, now, Node::handle_report_time);
                    if repeats && !self.nodes[node].is_dead() {
                        (0..count)
                            .filter(|&peer| peer != node)
                            .for_each(|peer| self.post(now, self.nodes[node].report_to(peer)));
                    }
                }
                self.reported = Some(now);
                self.plan(Event::Report(round + 1));
            }
            Event::Trigger(round) => {
                for node in 0..count {
                    if !repeats {
                        self.brief(now, node);
                    }
                    self.at(node, now, Node::handle_trigger);
                }
                let will_reissue = self.output.scheduler.as_ref().and_then(Scheduler::next_due).is_some();
                self.is_over = self.agenda.pending == 0 && !will_reissue && !self.nodes.iter().any(Node::has_work);
                self.plan(Event::Trigger(round + 1));
            }
        }
    }

    /// Lets a node handle something, and sends the batches that come of it.
    fn at(&mut self, me: NodeId, now: Seconds, handle: impl FnOnce(&mut Node, Seconds, &mut Output)) {
        self.output.node = me;
        handle(&mut self.nodes[me], now, &mut self.output);
        while let Some(batch) = self.output.batches.pop() {
            if self.doomed[batch.to] && !self.scenario.policy.repeats() {
                self.post(now, self.nodes[batch.to].notice_to(me));
                self.senders[batch.to].push(me);
            }
            self.post(now, Some(batch));
        }
    }

    /// Delivers the notices and reports that have reached a node by now.
    fn brief(&mut self, now: Seconds, me: NodeId) {
        let notices = self.dead.iter().map(|&(peer, sent)| (sent, self.nodes[peer].notice_to(me)));
        let peers = || (0..self.nodes.len()).filter(|&peer| peer != me);
        let reports = self.reported.iter().flat_map(|&sent| peers().map(move |peer| (sent, peer)));
        let signals = notices.chain(reports.map(|(sent, peer)| (sent, self.nodes[peer].report_to(me))));
        let arrived = signals
            .filter_map(|(sent, signal)| signal.filter(|signal| no_later(signal.due.max(sent + self.lateness), now)));
        for Envelope { from, due, message, .. } in arrived.collect::<Vec<_>>() {
            self.at(me, due, |node, due, output| node.handle_message(due, from, message, output));
        }
    }

    fn post(&mut self, now: Seconds, envelope: Option<Envelope>) {
        if let Some(envelope) = envelope {
            self.agenda.add(envelope.due.max(now + self.lateness), Event::Arrival(envelope));
        }
    }
}

struct Agenda {
    /// Time, rank and index into `events`. The bits of a non-negative float sort as the float does.
    order: BinaryHeap<Reverse<(u64, u8, u32)>>,
    events: Vec<Option<(Seconds, Event)>>,
    /// The places in `events` that can be used again.
    free: Vec<u32>,
    /// The messages under way that can bring a node work.
    pending: usize,
}

impl Event {
    fn can_bring_work(&self) -> bool {
        matches!(self, Self::Arrival(Envelope { message: Message::Batch { .. } | Message::Notice { .. }, .. }))
    }
}

impl Agenda {
    fn add(&mut self, time: Seconds, event: Event) {
        let rank = match event {
            Event::Crash(_) => 0,
            Event::Arrival(_) => 1,
            Event::Report(_) => 2,
            Event::Trigger(_) => 3,
        };
        self.pending += usize::from(event.can_bring_work());
        let index = self.free.pop().unwrap_or_else(|| {
            self.events.push(None);
            self.events.len() as u32 - 1
        });
        // The ranks also hold where only rounding has put two times apart.
        let turn = time * (1.0 - TIE * f64::from(3 - rank) / 3.0);
        self.order.push(Reverse((turn.to_bits(), rank, index)));
        self.events[index as usize] = Some((time, event));
    }

    /// The next event, if it is no later than `limit`.
    fn next(&mut self, limit: Seconds) -> Option<(Seconds, Event)> {
        let &Reverse((_, _, index)) = self.order.peek().filter(|next| next.0.0 <= limit.to_bits())?;
        self.order.pop();
        self.free.push(index);
        let (time, event) = self.events[index as usize].take()?;
        self.pending -= usize::from(event.can_bring_work());
        Some((time, event))
    }
}

#[derive(Default)]
struct Output {
    /// Whose output this is at the moment.
    node: NodeId,
    batches: Vec<Envelope>,
    scheduler: Option<Scheduler>,
    served: u32,
    moved: u64,
    last_completion: Seconds,
    last_loss: Seconds,
}

impl Effects for Output {
    /// Acks are dropped: they only free memory, and a notice repeats them.
    fn send(&mut self, envelope: Envelope) {
        if matches!(envelope.message, Message::Batch { .. }) {
            self.batches.push(envelope);
        }
    }

    fn record(&mut self, record: Record) {
        match record.what {
            What::Served => {
                self.served += record.count;
                self.last_completion = self.last_completion.max(record.until);
            }
            What::Sent => self.moved += u64::from(record.count),
            What::Holding => self.last_loss = record.time,
            _ => {}
        }
        if let Some(scheduler) = &mut self.scheduler {
            scheduler.handle_record(self.node, record);
        }
    }
}
