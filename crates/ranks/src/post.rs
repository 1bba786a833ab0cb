//! What a member has to say, until its driver takes it.

use cofail_model::NodeId;
use cofail_proto::{GangFrame, gang_update};

/// Each list is in the order in which it must be sent.
#[derive(Debug, Default)]
pub struct Post {
    /// For peers, and for the member itself.
    pub frames: Vec<(NodeId, GangFrame)>,
    /// For the controller.
    pub updates: Vec<gang_update::Kind>,
}
