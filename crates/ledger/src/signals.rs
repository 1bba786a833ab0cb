//! The notices, queue reports and announcements of a new life in an attempt, which each go from one node to all the others.
//!
//! A daemon measures how late those are that it gets. Only the controller can tell that one never came.

use cofail_model::draws::{Draws, Purpose};
use cofail_model::scenario::Scenario;
use cofail_model::{Life, NodeId, PartyNumber, Seconds};
use cofail_tasks::node::{Envelope, Lives, Message};

#[derive(Clone, Copy)]
pub struct Signal {
    pub kind: SignalKind,
    pub from: NodeId,
    /// The sender's.
    pub life: Life,
    pub sent: Seconds,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SignalKind {
    Notice,
    Back,
    /// Rounds count from 0 in each life.
    Report {
        round: u32,
        queue: u32,
    },
}

impl Signal {
    pub fn new(kind: SignalKind, from: NodeId, life: Life, sent: Seconds) -> Self {
        Self { kind, from, life, sent }
    }

    /// As it is due at `to`, if no partition holds it. A notice names no batches.
    pub fn to(self, to: PartyNumber, scenario: &Scenario, trial: Draws) -> Envelope {
        let draws = trial.life(self.life);
        let (draws, purpose, message) = match self.kind {
            SignalKind::Notice => (draws, Purpose::NoticeJitter, Message::Notice { accepted: Vec::new() }),
            SignalKind::Back => (draws, Purpose::BackJitter, Message::Back),
            SignalKind::Report { round, queue } => {
                (draws.round(round), Purpose::ReportJitter, Message::Report { queue })
            }
        };
        let due = self.sent + draws.signal_delay(scenario, purpose, self.from, to);
        Envelope { from: self.from, to, lives: Lives { from: self.life, to: 0 }, due, message }
    }
}
