//! What goes into a policy's decision, and what comes out.

use crate::party::NodeId;
use crate::time::Seconds;

/// What one node knows when it decides.
#[derive(Clone, Copy, Debug)]
pub struct View<'a> {
    pub me: NodeId,
    pub time: Seconds,
    /// Its own tasks, waiting or in service.
    pub queue: u32,
    /// Those of them that can move: all but the one in service.
    pub waiting: u32,
    /// The queue reports that have arrived.
    pub reports: &'a [Report],
    /// The nodes whose notice has arrived.
    pub dead: &'a [NodeId],
}

/// A peer's latest queue report, plus what the node has sent it since.
#[derive(Clone, Copy, Debug)]
pub struct Report {
    pub peer: NodeId,
    pub queue: u32,
    /// When the report arrived.
    pub heard: Seconds,
}

/// A batch that a node is to send.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Transfer {
    pub to: NodeId,
    pub tasks: u32,
}
