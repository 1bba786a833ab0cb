//! What a link carries.

use cofail_model::NodeId;
use cofail_tasks::node::Envelope;
use tokio::sync::mpsc::UnboundedSender;

/// Marks a batch whose travel time comes from its bytes crossing a lane.
pub type ShapedTransfer = cofail_proto::Haul;

/// The sending end of a link. A channel keeps room for many items, and a fleet has many links, so the items are boxed.
pub type LinkSender = UnboundedSender<Box<PeerMessage>>;

#[derive(Clone, Debug, PartialEq)]
pub enum PeerMessage {
    /// Warms and times the link.
    Probe,
    Heartbeat,
    /// Someone has found this node dead.
    Rumour {
        dead: NodeId,
    },
    /// From one rank to another.
    Gang {
        attempt: u64,
        frame: cofail_proto::GangFrame,
    },
    /// From one node's state machine to another's, in one attempt.
    Model {
        attempt: u64,
        envelope: Envelope,
        shaped: Option<ShapedTransfer>,
    },
}
