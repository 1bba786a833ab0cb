//! What a session is told by the tasks around it.

use cofail_model::NodeId;
use cofail_model::tasks::TaskId;
use cofail_proto::order;
use tonic::Status;

use crate::lanes::Lanes;
use crate::link_states::LinkId;
use crate::wire::{LinkSender, PeerMessage};

pub enum Event {
    /// From the controller.
    Order(order::Kind),
    LinkUp {
        peer: NodeId,
        id: LinkId,
        link: LinkSender,
    },
    /// A link or a lane could not be made, or broke.
    LinkDown {
        peer: NodeId,
        id: LinkId,
        cause: String,
    },
    LanesReady(Box<Lanes>),
    Received {
        peer: NodeId,
        message: PeerMessage,
    },
    /// A real task has ended.
    TaskDone {
        attempt: u64,
        task: TaskId,
    },
    /// Ends the session. The controller gets the status.
    End(Status),
}
