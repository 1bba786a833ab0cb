//! What a node tells every party when one of its lives ends or begins (docs/model.md, "Tasks with repair").

use cofail_model::draws::{Draws, Purpose};
use cofail_model::scenario::Scenario;
use cofail_model::{Life, NodeId, PartyNumber, Seconds};

use super::message::{Envelope, Lives, Message};

/// It outlasts the life that it speaks of, so a driver can address it long after.
#[derive(Clone, Debug)]
pub struct Announcement {
    pub from: NodeId,
    pub life: Life,
    pub leaves: Seconds,
    /// Those of that life.
    pub(super) draws: Draws,
    pub(super) kind: AnnouncementKind,
}

#[derive(Clone, Debug)]
pub(super) enum AnnouncementKind {
    Notice { accepted: Vec<AcceptedBatch> },
    Back,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct AcceptedBatch {
    pub from: NodeId,
    /// The sender's.
    pub life: Life,
    pub batch: u32,
}

impl Announcement {
    /// A node's notice as the scheduler needs it, for a driver that has the node's records and not the node.
    pub fn bare_notice(trial: Draws, from: NodeId, life: Life, leaves: Seconds) -> Self {
        Self { from, life, leaves, draws: trial.life(life), kind: AnnouncementKind::Notice { accepted: Vec::new() } }
    }

    pub fn is_notice(&self) -> bool {
        matches!(self.kind, AnnouncementKind::Notice { .. })
    }

    pub fn to(&self, scenario: &Scenario, to: PartyNumber) -> Envelope {
        let mut lives = Lives { from: self.life, to: 0 };
        let (purpose, message) = match &self.kind {
            AnnouncementKind::Back => (Purpose::BackJitter, Message::Back),
            AnnouncementKind::Notice { accepted } => {
                // Only the latest of the sender's lives can still take a batch back.
                let from_there = accepted.iter().filter(|it| it.from == to);
                lives.to = from_there.clone().map(|it| it.life).max().unwrap_or(0);
                let accepted = from_there.filter(|it| it.life == lives.to).map(|it| it.batch).collect();
                (Purpose::NoticeJitter, Message::Notice { accepted })
            }
        };
        let due = self.leaves + self.draws.signal_delay(scenario, purpose, self.from, to);
        Envelope { from: self.from, to, lives, due, message }
    }
}
