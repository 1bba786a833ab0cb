//! One attempt at a trial, as the controller sees it while it is under way.

use std::sync::Arc;

use anyhow::Result;
use cofail_model::draws::{CrashSchedule, Draws, Purpose};
use cofail_model::node::{Envelope, What};
use cofail_model::scenario::Scenario;
use cofail_model::scheduler::Scheduler;
use cofail_model::{NodeId, Seconds};
use cofail_node::clock::{ModelTime, Timescale, WallTime};
use cofail_node::wire;
use cofail_proto::Progress;

use super::ledger::Ledger;

/// A late timer shifts nothing, because each task starts when the last was due. So timers may be this many times later
/// than cues and messages before the daemon counts as stalled.
pub const TIMER_ALLOWANCE: f64 = 10.0;

/// The worst lateness in an attempt, in model time.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Lateness {
    /// Crashes and triggers, from when they were meant until the daemon had them.
    pub cues: Seconds,
    /// Batches, notices and reports, past their due time.
    pub messages: Seconds,
    pub timers: Seconds,
    /// How far a daemon's clock may have been off.
    pub clocks: Seconds,
}

#[derive(Clone, Copy, Debug)]
pub enum Cue {
    Crash(NodeId),
    /// With the round, from 0.
    Report(u32),
    Reallocate(u32),
    Deadline,
}

pub struct Flight {
    pub trial: u64,
    /// How many attempts at this trial were too late before this one.
    pub failures: u32,
    pub generation: u32,
    pub lane: u32,
    pub time: Timescale,
    pub tolerance: Seconds,
    pub fate: CrashSchedule,
    pub ledger: Ledger,
    pub lateness: Lateness,
    pub closed_at: Option<Seconds>,
    draws: Draws,
    /// The time under which the conductor's agenda has it.
    pub booked: Option<WallTime>,
    /// Latest first.
    cues: Vec<(Seconds, Cue)>,
    scheduler: Option<Scheduler>,
    /// For each node, how many queue reports and reallocations it has recorded.
    rounds: Vec<[u32; 2]>,
    /// For each node that has answered the Close, how many notices and reports it had received.
    signals: Vec<(NodeId, u32)>,
}

impl Flight {
    pub fn new(scenario: &Arc<Scenario>, seed: u64, trial: u64, time: Timescale, tolerance: Seconds) -> Self {
        let draws = Draws::new(seed, trial);
        let fate = draws.crash_schedule(scenario);
        let mut cues: Vec<_> = fate.crashes.iter().map(|crash| (crash.time, Cue::Crash(crash.node))).collect();
        cues.extend(scenario.policy.report_time().map(|time| (time, Cue::Report(0))));
        let first = u32::from(scenario.policy.at == 0.0);
        cues.extend(scenario.policy.trigger_number(first).map(|at| (at, Cue::Reallocate(first))));
        // By then every daemon's clock is past the deadline too.
        cues.extend(scenario.deadline.map(|deadline| (deadline + tolerance, Cue::Deadline)));
        cues.sort_by(|a, b| a.0.total_cmp(&b.0));
        cues.reverse();
        Self {
            trial,
            failures: 0,
            generation: 0,
            lane: 0,
            time,
            tolerance,
            fate,
            ledger: Ledger::new(scenario),
            lateness: Lateness::default(),
            closed_at: None,
            draws,
            booked: None,
            cues,
            scheduler: Scheduler::new(scenario, draws),
            rounds: vec![[0; 2]; scenario.nodes.len()],
            signals: Vec::new(),
        }
    }

    /// When the controller next has something to send.
    pub fn next_due(&self) -> Option<WallTime> {
        let times =
            self.cues.last().map(|cue| cue.0).into_iter().chain(self.scheduler.as_ref().and_then(Scheduler::next_due));
        times
            .reduce(f64::min)
            .filter(|_| self.closed_at.is_none())
            .map(|time| self.time.wall(ModelTime::from_seconds(time)))
    }

    /// The next cue, if it is due by `now`. A periodic one makes way for its successor.
    pub fn take_cue(&mut self, scenario: &Scenario, now: WallTime) -> Option<Cue> {
        let (_, cue) = self
            .cues
            .pop_if(|(time, _)| self.closed_at.is_none() && self.time.wall(ModelTime::from_seconds(*time)) <= now)?;
        let next = match cue {
            Cue::Report(round) => scenario.policy.report_number(round + 1).zip(Some(Cue::Report(round + 1))),
            Cue::Reallocate(round) => scenario.policy.trigger_number(round + 1).zip(Some(Cue::Reallocate(round + 1))),
            Cue::Crash(_) | Cue::Deadline => None,
        };
        if let Some(next) = next {
            self.cues.insert(self.cues.partition_point(|later| later.0 > next.0), next);
        }
        Some(cue)
    }

    /// The batches of lost tasks that are due to be issued by `now`.
    pub fn take_reissues(&mut self, now: WallTime) -> Vec<Envelope> {
        let mut batches = Vec::new();
        while let Some(scheduler) = self.scheduler.as_mut().filter(|_| self.closed_at.is_none())
            && scheduler.next_due().is_some_and(|due| self.time.wall(ModelTime::from_seconds(due)) <= now)
        {
            let reissue = scheduler.poll();
            reissue.records.into_iter().for_each(|(party, record)| self.ledger.enter(party, record));
            batches.extend(reissue.batches);
        }
        batches
    }

    pub fn handle_progress(&mut self, scenario: &Scenario, node: NodeId, progress: Progress) -> Result<()> {
        for record in progress.records {
            let record = wire::read_record(record, scenario)?;
            let mut round = |kind: usize| {
                self.rounds[node][kind] += 1;
                self.rounds[node][kind] - 1
            };
            let meant = match record.what {
                What::Crashed => self.fate.crashes.iter().find(|crash| crash.node == node).map(|crash| crash.time),
                What::Reported => scenario.policy.report_number(round(0)),
                What::Triggered => scenario.policy.trigger_number(round(1)),
                _ => None,
            };
            self.lateness.cues = self.lateness.cues.max(meant.map_or(0.0, |meant| record.time - meant));
            self.ledger.enter(node, record);
            self.scheduler.iter_mut().for_each(|scheduler| scheduler.handle_record(node, record));
        }
        self.lateness.messages = self.lateness.messages.max(progress.message_lateness);
        self.lateness.timers = self.lateness.timers.max(progress.timer_lateness);
        if progress.last {
            self.signals.push((node, progress.signals));
        }
        if self.is_complete(scenario) {
            let unseen = self.notice_lateness(scenario).fold(self.missing_signal_lateness(scenario), f64::max);
            self.lateness.messages = self.lateness.messages.max(unseen);
        }
        Ok(())
    }

    /// From `now` on it gets no more cues, and only waits for the nodes' last records.
    pub fn close(&mut self, now: WallTime) {
        self.closed_at = Some(self.time.model(now).seconds());
    }

    /// The node is being killed, and will not answer the Close.
    pub fn excuse(&mut self, node: NodeId) {
        self.signals.push((node, u32::MAX));
    }

    /// For each notice that was heard, how long after it was due. With real kills, that is the time to detect the death.
    pub fn notice_lateness(&self, scenario: &Scenario) -> impl Iterator<Item = Seconds> {
        self.ledger.records.iter().filter(|(_, record)| record.what == What::Heard).filter_map(move |&(node, heard)| {
            let dead = heard.peer as NodeId;
            let due = (*self.ledger.crashed.get(dead)?)?
                + self.draws.signal_delay(scenario, Purpose::NoticeJitter, dead, node);
            Some((heard.time - due).max(0.0))
        })
    }

    /// Whether every node has answered the Close.
    pub fn is_complete(&self, scenario: &Scenario) -> bool {
        self.signals.len() == scenario.nodes.len()
    }

    /// What was too late, and by how much, if anything was.
    pub fn distortion(&self) -> Option<(&'static str, Seconds)> {
        let Lateness { cues, messages, timers, clocks } = self.lateness;
        let checks =
            [("a crash or trigger", cues, 1.0), ("a message", messages, 1.0), ("a timer", timers, TIMER_ALLOWANCE)];
        let past_bound =
            checks.into_iter().find(|(_, lateness, allowance)| lateness + clocks > allowance * self.tolerance);
        past_bound.map(|(what, lateness, _)| (what, lateness + clocks))
    }

    /// The two ends of a link on which the attempt has waited since before `long_ago` for a message that was due.
    pub fn stuck_link(&self, scenario: &Scenario, long_ago: WallTime) -> Option<[NodeId; 2]> {
        let waiting = self.ledger.is_idle()
            && self.closed_at.is_none()
            && self.scheduler.as_ref().and_then(Scheduler::next_due).is_none();
        let link = waiting.then(|| self.ledger.open_link(scenario)).flatten()?;
        let records = self
            .ledger
            .records
            .iter()
            .filter(|(_, record)| record.count > 0)
            .map(|(_, record)| record.time.max(record.until));
        let latest = records.chain(self.signal_dues(scenario, link[0], false)).fold(0.0, f64::max);
        (self.time.wall(ModelTime::from_seconds(latest)) < long_ago).then_some(link)
    }

    /// When each notice sent to `node` was due, and each queue report too if `with_reports`.
    fn signal_dues(&self, scenario: &Scenario, node: NodeId, with_reports: bool) -> Vec<Seconds> {
        let due = |&(from, sent, purpose, round): &(NodeId, Seconds, Purpose, u32)| {
            sent + self.draws.round(round).signal_delay(scenario, purpose, from, node)
        };
        self.ledger
            .signals
            .iter()
            .filter(|(from, _, purpose, _)| *from != node && (with_reports || matches!(purpose, Purpose::NoticeJitter)))
            .map(due)
            .collect()
    }

    /// A signal that never came off the wire is at least as late as the attempt's end.
    fn missing_signal_lateness(&self, scenario: &Scenario) -> Seconds {
        let overdue = |&(node, received): &(NodeId, u32)| {
            let mut dues = self.signal_dues(scenario, node, true);
            dues.sort_by(f64::total_cmp);
            Some(self.closed_at? - dues.get(received as usize)?)
        };
        self.signals.iter().filter_map(overdue).fold(0.0, f64::max)
    }
}
