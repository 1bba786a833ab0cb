//! What nodes send each other.

use cofail_model::tasks::Tasks;
use cofail_model::{NodeId, PartyNumber, Seconds};

#[derive(Clone, Debug, PartialEq)]
pub enum Message {
    /// `batch` counts the sender's batches to this receiver.
    Batch { batch: u32, tasks: Tasks },
    /// Lets the sender forget a batch.
    Ack { batch: u32 },
    /// The sender's tasks, the one in service included.
    Report { queue: u32 },
    /// The sender has crashed. It names the batches it had accepted, because their acks may still be under way.
    Notice { accepted: Vec<u32> },
}

#[derive(Clone, Debug, PartialEq)]
pub struct Envelope {
    /// A node, or for a batch also the scheduler.
    pub from: PartyNumber,
    pub to: NodeId,
    /// When the link is to deliver it.
    pub due: Seconds,
    pub message: Message,
}
