//! A trial as the testbed's attempt. The wall clock only tells when daemons have been silent for too long.

use std::collections::BTreeSet;

use anyhow::{Context, Result};
use cofail_gang::simulator::{Observer, Phase, Simulator};
use cofail_hazards::OwnedSource;
use cofail_model::scenario::{Gang, Scenario};
use cofail_model::{NodeId, Seconds};
use cofail_node::clock::{ModelTime, WallTime};
use cofail_proto::{GangOrder, Progress, order, record};
use cofail_testbed::{Action, AttemptState, AwaitedMessage, Terms};

use crate::result::{Assessment, Played, Read};
use crate::trial::Trial;

pub struct GangAttempt {
    terms: Terms,
    trial: Trial,
    /// The nodes whose process is being killed, and whose next one has not joined yet.
    killed: BTreeSet<NodeId>,
    /// When a daemon last said anything. None if that was just now.
    last_heard: Option<WallTime>,
}

pub fn gang_of(scenario: &Scenario) -> &Gang {
    scenario.gang().expect("only a gang is emulated as one")
}

impl GangAttempt {
    pub fn new(terms: Terms, source: &OwnedSource) -> Self {
        let trial = Trial::new(&terms.scenario, gang_of(&terms.scenario), terms.draws, source.outages(terms.draws));
        Self { terms, trial, killed: BTreeSet::new(), last_heard: None }
    }

    pub fn assess(self) -> Result<Assessment> {
        let Terms { scenario, trial, draws, .. } = &self.terms;
        let (emulated, history) = self.trial.close().with_context(|| format!("trial {trial} has not ended"))?;

        let mut reads = Reads::default();
        let outcome = Simulator::new(scenario, gang_of(scenario)).watch(*draws, scenario.cutoff, &mut reads);
        Ok(Assessment { emulated, twin: Played { outcome, reads: reads.0 }, history })
    }

    /// The clock stands still until every killed process has a successor.
    fn go_on(&mut self) {
        self.last_heard = None;
        if self.killed.is_empty() {
            self.trial.go_on();
        }
    }
}

impl AttemptState for GangAttempt {
    fn next_due(&self) -> Option<WallTime> {
        (self.last_heard.is_none() || !self.trial.orders.is_empty()).then(WallTime::default)
    }

    fn poll_action(&mut self, now: WallTime) -> Option<Action> {
        self.last_heard.get_or_insert(now);
        let (node, kind) = self.trial.orders.pop_front()?;
        Some(Action::Send(node, order::Kind::Gang(GangOrder { attempt: self.terms.attempt, kind: Some(kind) })))
    }

    fn handle_progress(&mut self, node: NodeId, progress: Progress) -> Result<ModelTime> {
        if progress.records.iter().any(|record| record.what() == record::What::Crashed) {
            self.killed.insert(node);
        }
        if let Some(update) = progress.gang.and_then(|update| update.kind) {
            self.trial.handle_update(node, update)?;
            self.go_on();
        }
        Ok(ModelTime::ZERO)
    }

    fn handle_rejoin(&mut self, node: NodeId) {
        self.killed.remove(&node);
        self.go_on();
    }

    fn is_settled(&self) -> bool {
        self.trial.has_ended()
    }

    fn awaited_message(&self) -> Option<AwaitedMessage> {
        let due = self.terms.time.model(self.last_heard?);
        let ends: Vec<NodeId> = self.trial.awaited.iter().copied().collect();
        (!ends.is_empty()).then_some(AwaitedMessage { ends, due })
    }

    fn unmeasured_lateness(&self, _: ModelTime) -> ModelTime {
        ModelTime::ZERO
    }

    fn detection_times(&self) -> Vec<ModelTime> {
        Vec::new()
    }
}

/// What a twin's restarts read.
#[derive(Default)]
struct Reads(Vec<Read>);

impl Observer for Reads {
    fn phase(&mut self, _: Seconds, phase: Phase, work: Seconds) {
        if let Phase::Restarting(source) = phase {
            self.0.push(Read { source, work });
        }
    }
}
