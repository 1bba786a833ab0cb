//! What nodes send each other.

use cofail_model::tasks::Tasks;
use cofail_model::{Life, PartyNumber, Seconds};

#[derive(Clone, Debug, PartialEq)]
pub enum Message {
    /// `batch` counts the batches to this receiver in the sender's life.
    Batch { batch: u32, tasks: Tasks },
    /// Lets the sender forget a batch.
    Ack { batch: u32 },
    /// The sender's tasks, the one in service included.
    Report { queue: u32 },
    /// The sender has crashed. It names the batches it had accepted, because their acks may still be under way.
    Notice { accepted: Vec<u32> },
    /// The sender has begun a new life, with an empty queue.
    Back,
}

/// The lives of the two ends of a message. The scheduler has only one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Lives {
    pub from: Life,
    /// The life that a batch is for, or that sent the batches which an ack or a notice names. Otherwise 0.
    pub to: Life,
}

impl Lives {
    /// Where nodes do not come back.
    pub const FIRST: Self = Self { from: 0, to: 0 };

    pub fn reversed(self) -> Self {
        Self { from: self.to, to: self.from }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Envelope {
    /// A node, or for a batch also the scheduler.
    pub from: PartyNumber,
    /// A node, or for an announcement also the scheduler.
    pub to: PartyNumber,
    pub lives: Lives,
    /// When the link is to deliver it.
    pub due: Seconds,
    pub message: Message,
}
