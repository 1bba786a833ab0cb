//! One attempt at a trial of tasks, as the controller sees it while it is under way.
//!
//! Of the actions that are due at one moment, every cue goes out before the scheduler issues any lost task again.

use std::collections::{BTreeMap, VecDeque};

use anyhow::{Context, Result};
use cofail_analysis::simulator;
use cofail_model::draws::CrashSchedule;
use cofail_model::{NodeId, Party, PartyNumber, Place, Seconds};
use cofail_node::clock::{ModelTime, WallTime};
use cofail_node::wire;
use cofail_proto::{self as proto, cue, order};
use cofail_tasks::node::{Announcement, Envelope, Message, Record, What};
use cofail_tasks::scheduler::Scheduler;
use cofail_testbed::{Action, AttemptState, AwaitedMessage, Terms};

use crate::audit::{Audit, audit};
use crate::cues::{Cue, Cues};
use crate::ledger::Ledger;
use crate::result::{Assessment, Cause, TaskResult};
use crate::signals::{Signal, SignalKind};
use crate::timeline::Timeline;

pub struct TaskAttempt {
    terms: Terms,
    schedule: CrashSchedule,
    cues: Cues,
    /// None if the scenario has no recovery.
    scheduler: Option<Scheduler>,
    /// Batches that the scheduler has issued, and that have yet to be sent.
    issued: VecDeque<Envelope>,
    ledger: Ledger,
    /// Those that the nodes have recorded sending.
    signals: Vec<Signal>,
    nodes: Vec<NodeCounts>,
}

#[derive(Clone, Copy, Default)]
struct NodeCounts {
    reports: u32,
    reallocations: u32,
    /// Known once the node has answered the Close.
    signals_received: Option<u32>,
}

impl TaskAttempt {
    pub fn new(terms: Terms) -> Self {
        let scenario = &terms.scenario;
        let schedule = terms.draws.crash_schedule(scenario);
        Self {
            cues: Cues::new(scenario, &schedule, terms.tolerance.seconds()),
            schedule,
            scheduler: Scheduler::new(scenario, terms.draws),
            issued: VecDeque::new(),
            ledger: Ledger::new(scenario),
            signals: Vec::new(),
            nodes: vec![NodeCounts::default(); scenario.nodes.len()],
            terms,
        }
    }

    pub fn assess(self, closed_at: ModelTime) -> Result<Assessment> {
        let Terms { scenario, trial, draws, .. } = &self.terms;
        let Audit { outcome, lost } = audit(&self.ledger, scenario, closed_at.seconds())
            .with_context(|| format!("the ledger of trial {trial} does not balance"))?;
        let cause = if outcome.success() { None } else { Some(self.cause_of_loss(&lost)) };
        let twin = simulator::trial(scenario, *draws).outcome;
        scenario.check_policy()?;

        Ok(Assessment {
            result: TaskResult { outcome, twin, cause, lost: lost.into_iter().collect() },
            timeline: Timeline::of(self.ledger.records(), scenario.nodes.len()),
        })
    }

    fn cause_of_loss(&self, lost: &BTreeMap<NodeId, u32>) -> Cause {
        let scenario = &self.terms.scenario;
        let mut crashes = self.schedule.crashes.iter();
        let Some(crash) = crashes.find(|crash| lost.contains_key(&crash.node) && crash.time <= scenario.horizon())
        else {
            return Cause::Deadline;
        };
        match self.schedule.group {
            _ if scenario.trace.is_some() => Cause::Trace,
            Some(group) if crash.by_group => Cause::Group(group),
            _ => Cause::OwnFailure,
        }
    }

    fn wall(&self, time: Seconds) -> WallTime {
        self.terms.time.wall(ModelTime::from_seconds(time))
    }

    fn next_reissue(&self) -> Option<Seconds> {
        self.scheduler.as_ref()?.next_due()
    }

    fn poll_cue(&mut self, now: WallTime) -> Option<Action> {
        if self.wall(self.cues.next_due()?) > now {
            return None;
        }
        Some(match self.cues.pop(&self.terms.scenario.policy)? {
            Cue::Crash(node) => Action::Send(node, self.cue_order(cue::Kind::Crash)),
            Cue::Report { .. } => Action::Broadcast(self.cue_order(cue::Kind::Report)),
            Cue::Reallocate { .. } => Action::Broadcast(self.cue_order(cue::Kind::Reallocate)),
            Cue::Deadline => Action::Close,
        })
    }

    fn cue_order(&self, kind: cue::Kind) -> order::Kind {
        order::Kind::Cue(proto::Cue { attempt: self.terms.attempt, kind: kind.into() })
    }

    fn poll_reissue(&mut self, now: WallTime) -> Option<Action> {
        while self.next_reissue().is_some_and(|due| self.wall(due) <= now) {
            let reissue = self.scheduler.as_mut()?.poll();
            for (party, record) in reissue.records {
                self.ledger.enter(party, record);
            }
            self.issued.extend(reissue.batches);
        }

        let Envelope { to, due, message, .. } = self.issued.pop_front()?;
        let Message::Batch { tasks, .. } = message else { unreachable!("the scheduler sends only batches") };
        let issue = proto::Issue { attempt: self.terms.attempt, due, tasks: wire::write_tasks(&tasks) };
        Some(Action::Send(to, order::Kind::Issue(issue)))
    }

    /// If the record answers a cue: notes that, with any signal that it sent, and returns when the cue was meant to come.
    fn note_cue(&mut self, node: NodeId, record: &Record) -> Option<Seconds> {
        let policy = &self.terms.scenario.policy;
        let counts = &mut self.nodes[node];
        match record.what {
            What::Crashed => {
                self.signals.push(Signal::notice(node, record.time));
                self.schedule.crashes.iter().find(|crash| crash.node == node).map(|crash| crash.time)
            }
            What::Reported => {
                let round = counts.reports;
                counts.reports += 1;
                self.signals.push(Signal { from: node, sent: record.time, kind: SignalKind::Report { round } });
                policy.report_number(round)
            }
            What::Triggered => {
                let round = counts.reallocations;
                counts.reallocations += 1;
                policy.trigger_number(round)
            }
            _ => None,
        }
    }

    fn signals_to(&self, party: PartyNumber) -> impl Iterator<Item = Signal> {
        self.signals.iter().copied().filter(move |signal| signal.from != party)
    }

    fn due_at(&self, party: PartyNumber, signal: Signal) -> Seconds {
        signal.due(party, &self.terms.scenario, self.terms.draws)
    }

    /// For each notice that was heard, how long after it was due. With real kills, that is the time to detect the death.
    fn notice_lateness(&self) -> impl Iterator<Item = Seconds> {
        let hearings = self.ledger.records().iter().filter(|(_, record)| record.what == What::Heard);
        hearings.filter_map(|&(node, heard)| {
            let dead = heard.peer as NodeId;
            let due = self.due_at(node, Signal::notice(dead, self.ledger.crash_time(dead)?));
            Some((heard.time - due).max(0.0))
        })
    }

    /// When the first signal was due that never reached `node`, supposing that the earliest ones did.
    fn first_missing_signal(&self, node: NodeId) -> Option<Seconds> {
        let received = self.nodes[node].signals_received?;
        let mut dues: Vec<Seconds> = self.signals_to(node).map(|signal| self.due_at(node, signal)).collect();
        dues.sort_by(f64::total_cmp);
        dues.get(received as usize).copied()
    }

    /// By when a live node should have queued what `sender` sent: every batch has arrived, and so has every notice that
    /// would make the sender take one back.
    fn latest_due(&self, sender: PartyNumber) -> Seconds {
        let with_tasks = self.ledger.records().iter().filter(|(_, record)| record.count > 0);
        let batches = with_tasks.map(|(_, record)| record.time.max(record.until));
        let notices = self.signals_to(sender).filter(|signal| signal.kind == SignalKind::Notice);
        batches.chain(notices.map(|notice| self.due_at(sender, notice))).fold(0.0, f64::max)
    }
}

impl AttemptState for TaskAttempt {
    fn next_due(&self) -> Option<WallTime> {
        let first = [self.cues.next_due(), self.next_reissue()].into_iter().flatten().reduce(f64::min)?;
        Some(self.wall(first))
    }

    fn poll_action(&mut self, now: WallTime) -> Option<Action> {
        self.poll_cue(now).or_else(|| self.poll_reissue(now))
    }

    fn handle_progress(&mut self, node: NodeId, progress: proto::Progress) -> Result<ModelTime> {
        let mut cue_lateness: Seconds = 0.0;
        for record in progress.records {
            let record = wire::read_record(record, &self.terms.scenario)?;
            if let Some(meant) = self.note_cue(node, &record) {
                cue_lateness = cue_lateness.max(record.time - meant);
            }
            self.ledger.enter(node, record);
            if let Some(scheduler) = &mut self.scheduler {
                scheduler.handle_record(node, record);
                if record.what == What::Crashed {
                    let Terms { scenario, draws, .. } = &self.terms;
                    let notice = Announcement::bare_notice(*draws, node, 0, record.time);
                    scheduler.handle_announcement(&notice.to(scenario, Party::Scheduler.number(scenario.nodes.len())));
                }
            }
        }
        if progress.last {
            self.nodes[node].signals_received = Some(progress.signals);
        }
        Ok(ModelTime::from_seconds(cue_lateness))
    }

    fn is_settled(&self) -> bool {
        self.ledger.is_settled(&self.terms.scenario)
    }

    fn awaited_message(&self) -> Option<AwaitedMessage> {
        if !self.ledger.is_idle() || self.next_reissue().is_some() {
            return None;
        }
        let (sender, receiver) = match self.ledger.open_place(&self.terms.scenario)? {
            Place::Link { from, to } => (from, Some(to)),
            Place::LeftOn(node) => (Party::Node(node), None),
            Place::Queue(party) => (party, None),
        };
        let nodes = self.nodes.len();
        let sender = sender.number(nodes);
        Some(AwaitedMessage {
            ends: std::iter::once(sender).chain(receiver).filter(|&end| end < nodes).collect(),
            due: ModelTime::from_seconds(self.latest_due(sender)),
        })
    }

    /// A signal that never came off the wire is at least as late as the attempt's end.
    fn unmeasured_lateness(&self, closed_at: ModelTime) -> ModelTime {
        let missing = (0..self.nodes.len()).filter_map(|node| self.first_missing_signal(node));
        let overdue = missing.map(|due| closed_at.seconds() - due);
        ModelTime::from_seconds(overdue.chain(self.notice_lateness()).fold(0.0, f64::max))
    }

    fn detection_times(&self) -> Vec<ModelTime> {
        self.notice_lateness().map(ModelTime::from_seconds).collect()
    }
}
