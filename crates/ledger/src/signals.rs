//! The notices and queue reports of an attempt, which each go from one node to all the others.
//!
//! A daemon measures how late those are that it gets. Only the controller can tell that one never came.

use cofail_model::draws::{Draws, Purpose};
use cofail_model::scenario::Scenario;
use cofail_model::{NodeId, PartyNumber, Seconds};

#[derive(Clone, Copy)]
pub struct Signal {
    pub from: NodeId,
    pub sent: Seconds,
    pub kind: SignalKind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SignalKind {
    Notice,
    Report { round: u32 },
}

impl Signal {
    pub fn notice(dead: NodeId, crashed: Seconds) -> Self {
        Self { from: dead, sent: crashed, kind: SignalKind::Notice }
    }

    /// When it is due at `to`.
    pub fn due(self, to: PartyNumber, scenario: &Scenario, draws: Draws) -> Seconds {
        let delay = match self.kind {
            SignalKind::Notice => draws.signal_delay(scenario, Purpose::NoticeJitter, self.from, to),
            SignalKind::Report { round } => {
                draws.round(round).signal_delay(scenario, Purpose::ReportJitter, self.from, to)
            }
        };
        self.sent + delay
    }
}
