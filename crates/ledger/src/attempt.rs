//! One attempt at a trial of tasks, as the controller sees it while it is under way.
//!
//! Of the actions that are due at one moment, every cue goes out before the scheduler issues any lost task again.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use cofail_analysis::simulator::Simulator;
use cofail_hazards::OwnedSource;
use cofail_model::{NodeId, Party, PartyNumber, Place, Seconds};
use cofail_node::clock::{ModelTime, WallTime};
use cofail_node::wire;
use cofail_proto as proto;
use cofail_tasks::node::{Envelope, Record, What};
use cofail_testbed::{Action, AttemptState, AwaitedMessage, Crash, Terms};

use crate::answers::Awaited;
use crate::audit::{Audit, Close, audit};
use crate::cues::{Cue, Cues};
use crate::dispatcher::Dispatcher;
use crate::ledger::{Ledger, Loss};
use crate::memory;
use crate::orders::Orders;
use crate::result::{Assessment, Cause, TaskResult};
use crate::signals::{Signal, SignalKind};
use crate::site::{MOST_LIVES, Site};
use crate::strike::Strike;
use crate::timeline::Timeline;

pub struct TaskAttempt {
    terms: Terms,
    notices: Notices,
    cues: Cues,
    orders: Orders,
    /// None if the scenario has no recovery.
    dispatcher: Option<Dispatcher>,
    ledger: Ledger,
    /// Those that have left.
    signals: Vec<Signal>,
    /// Those that have begun.
    partitions: Vec<Arc<Strike>>,
    nodes: Vec<NodeCounts>,
}

/// When the notice of a crash leaves.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Notices {
    /// With the crash, or once a peer finds the process dead. This is all that the first release knows.
    AtOnce,
    /// When the crashed node gets its cue.
    FromNode,
    /// With real kills: when a peer has the cue, and has found the process dead.
    AtPeers,
}

#[derive(Clone, Copy, Default)]
struct NodeCounts {
    /// In its present life.
    reports: u32,
    /// Known once the node has answered the Close.
    signals_received: Option<u32>,
}

impl TaskAttempt {
    pub fn new(terms: Terms, source: &OwnedSource, crash: Crash) -> Self {
        let Terms { scenario, draws, .. } = &terms;
        let notices = match (scenario.beyond_plain_tasks(), crash) {
            (None, _) => Notices::AtOnce,
            (Some(_), Crash::Soft) => Notices::FromNode,
            (Some(_), Crash::Kill) => Notices::AtPeers,
        };
        Self {
            notices,
            cues: Cues::new(scenario, source.outages(*draws), terms.tolerance.seconds()),
            orders: Orders::new(terms.attempt, scenario.nodes.len(), crash == Crash::Kill),
            dispatcher: Dispatcher::new(scenario, *draws, notices == Notices::FromNode),
            ledger: Ledger::new(scenario),
            signals: Vec::new(),
            partitions: Vec::new(),
            nodes: vec![NodeCounts::default(); scenario.nodes.len()],
            terms,
        }
    }

    pub fn assess(self, closed_at: ModelTime, simulator: &Simulator) -> Result<Assessment> {
        let Terms { scenario, trial, draws, .. } = &self.terms;
        let close = Close {
            time: closed_at.seconds(),
            is_at_limit: self.cues.is_past_limit(),
            may_reissue: self.may_reissue(),
        };
        let Audit { outcome, losses } = audit(&self.ledger, scenario, close)
            .with_context(|| format!("the ledger of trial {trial} does not balance"))?;
        let twin = simulator.trial(*draws).outcome;
        scenario.check_policy()?;

        let cause = if outcome.is_cut {
            Some(Cause::Cut)
        } else {
            (!outcome.success()).then(|| self.cause_of_loss(losses.iter().map(|(loss, _)| loss)))
        };
        let mut lost = BTreeMap::new();
        for (loss, tasks) in &losses {
            *lost.entry(loss.node()).or_default() += tasks;
        }
        Ok(Assessment {
            result: TaskResult { outcome, twin, cause, lost: lost.into_iter().collect() },
            timeline: Timeline::of(self.ledger.records(), &self.partitions, scenario.nodes.len()),
        })
    }

    fn cause_of_loss<'a>(&self, losses: impl Iterator<Item = &'a Loss<'a>>) -> Cause {
        let strikes = losses.filter_map(|loss| match *loss {
            Loss::Crash { node, life } => self.cues.crash(node, life).map(|crash| (crash.time, crash.cause)),
            Loss::Partition { partition, .. } => Some((partition.start, partition.cause)),
        });
        strikes.min_by(|(a, _), (b, _)| a.total_cmp(b)).map_or(Cause::Deadline, |(_, cause)| cause.into())
    }

    /// Whether the scheduler may yet issue a task again. Where notices leave at once, the last crash ends the attempt.
    fn may_reissue(&self) -> bool {
        let is_over = self.notices == Notices::AtOnce && (0..self.nodes.len()).all(|node| self.ledger.is_down(node));
        !is_over && self.dispatcher.as_ref().is_some_and(|dispatcher| dispatcher.may_reissue(&self.cues))
    }

    fn wall(&self, time: Seconds) -> WallTime {
        self.terms.time.wall(ModelTime::from_seconds(time))
    }

    /// A cue for time 0 follows the Start at once, so that it goes before the opening reallocation, as in the model.
    fn next_cue(&self) -> Option<WallTime> {
        let time = self.cues.next_due()?;
        Some(if time == 0.0 && self.notices != Notices::AtOnce { WallTime::default() } else { self.wall(time) })
    }

    fn next_reissue(&self) -> Option<WallTime> {
        Some(self.wall(self.dispatcher.as_ref()?.next_due()?))
    }

    fn give_cues(&mut self, now: WallTime) {
        while self.next_cue().is_some_and(|due| due <= now)
            && let Some(meant) = self.cues.next_due()
        {
            for cue in self.cues.pop() {
                self.give_cue(Awaited { cue, meant });
            }
        }
        self.launch_waves();
    }

    fn give_cue(&mut self, awaited: Awaited) {
        if let Some(dispatcher) = &mut self.dispatcher {
            dispatcher.handle_cue(awaited.meant, &awaited.cue);
        }
        match awaited.cue {
            Cue::Crash { node } | Cue::Repair { node, .. } => self.orders.cue(node, awaited),
            Cue::Detect { node, life } => match self.notices {
                Notices::AtOnce => {}
                Notices::FromNode => self.orders.cue(node, awaited),
                Notices::AtPeers => {
                    self.signals.push(Signal::new(SignalKind::Notice, node, life, awaited.meant));
                    for peer in (0..self.nodes.len()).filter(|&peer| peer != node) {
                        self.orders.cue(peer, awaited.clone());
                    }
                }
            },
            Cue::Partition(ref partition) => {
                self.partitions.push(partition.clone());
                self.cue_all(&awaited);
            }
            Cue::Heal(_) | Cue::Report | Cue::Reallocate => self.cue_all(&awaited),
            Cue::Close => self.orders.close(),
        }
    }

    fn cue_all(&mut self, awaited: &Awaited) {
        for node in 0..self.nodes.len() {
            self.orders.cue(node, awaited.clone());
        }
    }

    fn launch_waves(&mut self) {
        if let Some(dispatcher) = &mut self.dispatcher {
            dispatcher.launch_waves(&self.ledger);
        }
    }

    fn reissue(&mut self, now: WallTime) {
        while self.next_reissue().is_some_and(|due| due <= now)
            && let Some(dispatcher) = &mut self.dispatcher
        {
            let reissue = dispatcher.poll();
            for (party, record) in reissue.records {
                self.ledger.enter(party, record);
            }
            reissue.batches.into_iter().for_each(|batch| self.orders.issue(batch));
        }
    }

    /// Returns how late the cue was that the record answers, or 0.
    fn handle_record(&mut self, node: NodeId, record: Record) -> Seconds {
        self.ledger.enter(node, record);
        if let Some(dispatcher) = &mut self.dispatcher {
            dispatcher.handle_record(node, record);
        }
        self.note_signal(node, &record);

        let Some(Awaited { cue, meant }) = self.orders.answers.handle_record(node, record.what) else { return 0.0 };
        if let Cue::Partition(partition) = cue
            && partition.is_for_good()
        {
            self.ledger.enter_wall(node, partition);
        }
        record.time - meant
    }

    /// Keeps the signal that went out with a record, if one did.
    fn note_signal(&mut self, node: NodeId, record: &Record) {
        let reports = &mut self.nodes[node].reports;
        let present = self.ledger.present_life(node);
        let (kind, life) = match (record.what, self.notices) {
            (What::Crashed, Notices::AtOnce) => (SignalKind::Notice, present),
            (What::Detected, Notices::FromNode) => (SignalKind::Notice, record.lives.from),
            (What::Repaired, _) => {
                *reports = 0;
                (SignalKind::Back, present)
            }
            (What::Reported, _) => {
                *reports += 1;
                (SignalKind::Report { round: *reports - 1, queue: record.count }, present)
            }
            _ => return,
        };
        self.signals.push(Signal::new(kind, node, life, record.time));
    }

    fn signals_to(&self, party: PartyNumber) -> impl Iterator<Item = Signal> {
        self.signals.iter().copied().filter(move |signal| signal.from != party)
    }

    fn address(&self, signal: Signal, to: PartyNumber) -> Envelope {
        signal.to(to, &self.terms.scenario, self.terms.draws)
    }

    /// For each record of that kind, how long after the crash that it speaks of it was made. A notice's travel is left out.
    fn delays(&self, what: What) -> impl Iterator<Item = Seconds> {
        let records = self.ledger.records().iter().filter(move |(_, record)| record.what == what);
        records.filter_map(move |&(node, record)| {
            let (dead, life) = (record.peer as NodeId, record.lives.from);
            let notice = Signal::new(SignalKind::Notice, dead, life, self.ledger.crash_time(dead, life)?);
            let earliest = if what == What::Heard { self.address(notice, node).due } else { notice.sent };
            Some((record.time - earliest).max(0.0))
        })
    }

    /// When the first signal was due that never reached `node`, supposing that the earliest ones did.
    fn first_missing_signal(&self, node: NodeId) -> Option<Seconds> {
        let received = self.nodes[node].signals_received?;
        let is_killed = self.notices == Notices::AtPeers;
        if is_killed && self.ledger.crash_time(node, 0).is_some() {
            // Its last process has counted only its own share.
            return None;
        }
        let on_the_wire = self.signals_to(node).filter(|signal| !is_killed || signal.kind != SignalKind::Notice);
        let mut dues: Vec<Seconds> = on_the_wire.map(|signal| self.address(signal, node).due).collect();
        dues.sort_by(f64::total_cmp);
        dues.get(received as usize).copied()
    }

    /// For each batch that was never accepted, how long after it was due its receiver could still have taken it. That is
    /// negative if the scenario kept it from arriving.
    fn missing_batches(&self, closed_at: Seconds) -> impl Iterator<Item = Seconds> {
        let end = closed_at.min(self.terms.scenario.horizon());
        self.ledger.unaccepted().into_iter().map(move |(sender, sent)| {
            let to = sent.peer as NodeId;
            let mut due = sent.until;
            for partition in self.partitions.iter().filter(|partition| partition.separates(sender, to)) {
                if partition.start <= due + self.terms.tolerance.seconds() {
                    due = due.max(partition.end);
                }
            }
            self.ledger.crash_time(to, sent.lives.to).map_or(end, |crashed| crashed.min(end)) - due
        })
    }

    /// By when a node should have queued what is at `site`: the batch has arrived, or else the notice that hands it back.
    /// None while that notice has yet to leave, or a partition may be in the way.
    fn latest_due(&self, Site { place, lives }: Site) -> Option<Seconds> {
        let with_tasks = self.ledger.records().iter().filter(|(_, record)| record.count > 0 && record.lives == lives);
        let mut due = with_tasks.map(|(_, record)| record.time.max(record.until)).fold(0.0, f64::max);
        let Place::Link { from, to } = place else { return Some(due) };

        let sender = from.number(self.nodes.len());
        if from != Party::Scheduler && self.ledger.crash_time(to, lives.to).is_some() {
            let is_its_notice = |it: &Signal| it.kind == SignalKind::Notice && it.from == to && it.life == lives.to;
            due = due.max(self.address(self.signals_to(sender).find(is_its_notice)?, sender).due);
        }
        let in_the_way = self.partitions.iter().filter(|partition| partition.separates(sender, to));
        Some(in_the_way.map(|partition| partition.end).fold(due, f64::max)).filter(|due| due.is_finite())
    }
}

impl AttemptState for TaskAttempt {
    fn next_due(&self) -> Option<WallTime> {
        let waiting = (!self.orders.is_empty()).then(WallTime::default);
        [waiting, self.next_cue(), self.next_reissue()].into_iter().flatten().min()
    }

    fn poll_action(&mut self, now: WallTime) -> Option<Action> {
        if self.orders.is_empty() {
            self.give_cues(now);
            self.reissue(now);
        }
        // The scheduler, or a strike for good, can settle an attempt with no record to tell the conductor of it.
        self.orders.poll().or_else(|| self.is_settled().then_some(Action::Close))
    }

    fn handle_progress(&mut self, node: NodeId, progress: proto::Progress) -> Result<ModelTime> {
        let mut cue_lateness: Seconds = 0.0;
        for record in progress.records {
            let record = wire::read_record(record, &self.terms.scenario)?;
            ensure!(record.lives.from.max(record.lives.to) < MOST_LIVES, "a record of a life that no trial has");
            cue_lateness = cue_lateness.max(self.handle_record(node, record));
        }
        self.launch_waves();
        if progress.last {
            self.nodes[node].signals_received = Some(progress.signals);
        }
        Ok(ModelTime::from_seconds(cue_lateness))
    }

    fn handle_rejoin(&mut self, node: NodeId) {
        // Word of these may have gone out before the links were up, and their records are still on the way.
        let unrecorded = self.orders.answers.repairs().filter(|&(peer, ..)| peer != node);
        let backs = unrecorded.map(|(peer, life, meant)| Signal::new(SignalKind::Back, peer, life, meant));
        let signals = self.signals_to(node).chain(backs).map(|signal| self.address(signal, node)).collect();
        let signals = memory::recall(node, signals, &self.ledger, &self.terms.scenario);
        let partitions: Vec<_> = self.cues.partitions().cloned().collect();
        self.orders.brief(node, &signals, &partitions);
    }

    fn is_settled(&self) -> bool {
        self.ledger.is_at_rest(&self.terms.scenario) && !self.may_reissue()
    }

    fn awaited_message(&self) -> Option<AwaitedMessage> {
        if !self.ledger.is_idle() {
            return None;
        }
        let site = self.ledger.open_site(&self.terms.scenario)?;
        let (sender, receiver) = match site.place {
            Place::Link { from, to } => (from, Some(to)),
            Place::LeftOn(node) => (Party::Node(node), None),
            Place::Queue(party) => (party, None),
        };
        let nodes = self.nodes.len();
        Some(AwaitedMessage {
            ends: std::iter::once(sender.number(nodes)).chain(receiver).filter(|&end| end < nodes).collect(),
            due: ModelTime::from_seconds(self.latest_due(site)?),
        })
    }

    /// A message that never came off the wire, or a repair that never got its process, is at least as late as the attempt's end.
    fn unmeasured_lateness(&self, closed_at: ModelTime) -> ModelTime {
        let missing = (0..self.nodes.len()).filter_map(|node| self.first_missing_signal(node));
        let overdue = missing.chain(self.orders.waiting_since()).map(|due| closed_at.seconds() - due);
        let overdue = overdue.chain(self.missing_batches(closed_at.seconds()));
        // Where notices wait for a cue, the daemons measure them against it.
        let notices = (self.notices == Notices::AtOnce).then(|| self.delays(What::Heard));
        ModelTime::from_seconds(overdue.chain(notices.into_iter().flatten()).fold(0.0, f64::max))
    }

    fn detection_times(&self) -> Vec<ModelTime> {
        let finding = if self.notices == Notices::AtPeers { What::Found } else { What::Heard };
        self.delays(finding).map(ModelTime::from_seconds).collect()
    }
}
