//! What the testbed asks of a workload.
//!
//! An attempt's calls come in this order: [`Emulation::begin`], then those of [`AttemptState`], and last
//! [`Emulation::assess`], which only a valid attempt gets. All but the last run on the thread that keeps time, so they
//! must be quick. One daemon's progress comes in the order in which it was sent, but different daemons' in any order.

use std::any::Any;
use std::sync::Arc;

use anyhow::Result;
use cofail_model::NodeId;
use cofail_model::draws::Draws;
use cofail_model::scenario::Scenario;
use cofail_node::clock::{ModelTime, Timescale, WallTime};
use cofail_proto::{Progress, order};

use crate::profile::Profile;

/// The controller's side of running one kind of workload on daemons.
pub trait Emulation: Sync {
    type Attempt: AttemptState;
    /// What the caller of a run gets for each trial.
    type Result;

    /// Asked once, before a run.
    fn profile(&self, scenario: &Arc<Scenario>) -> Result<Profile>;

    /// The nodes that `sender` may ever send a payload to. With kernel shaping, these links are shaped.
    fn receivers(&self, scenario: &Scenario, sender: NodeId) -> Vec<NodeId>;

    fn begin(&self, terms: Terms) -> Self::Attempt;

    /// Audits what the daemons recorded, and simulates the twin. An error stops the run.
    fn assess(&self, attempt: Self::Attempt, closed_at: ModelTime) -> Result<Self::Result>;
}

/// What is settled about an attempt before it begins.
pub struct Terms {
    pub scenario: Arc<Scenario>,
    /// Names the attempt in orders.
    pub attempt: u64,
    pub trial: u64,
    /// The same for every attempt at the trial, and for its twin.
    pub draws: Draws,
    /// On the controller's clock.
    pub time: Timescale,
    pub tolerance: ModelTime,
}

/// What a workload knows of one attempt that is under way. It does no I/O, and reads no clock.
pub trait AttemptState: Any + Send {
    /// When there next is an action. It is asked again after every action, progress and rejoin.
    fn next_due(&self) -> Option<WallTime>;

    /// The next action that is due by `now`. It is asked until there is none, and never once the attempt is closed.
    fn poll_action(&mut self, now: WallTime) -> Option<Action>;

    /// Takes a daemon's records, and returns how late the latest cue in them came. An error is a fault of that daemon.
    fn handle_progress(&mut self, node: NodeId, progress: Progress) -> Result<ModelTime>;

    /// With real kills, where nodes come back: a new process has joined the attempt in place of the one that recorded the
    /// node's crash. Orders for the node were lost from that record until now. It is never told once the attempt is closed.
    fn handle_rejoin(&mut self, _node: NodeId) {}

    /// Whether nothing can change the outcome any more, so that the attempt may be closed.
    fn is_settled(&self) -> bool;

    /// A message that has not come, if the attempt has nothing else to wait for.
    fn awaited_message(&self) -> Option<AwaitedMessage>;

    /// With every record in: the worst lateness of a message that its receiver could not measure, such as one that
    /// never came.
    fn unmeasured_lateness(&self, closed_at: ModelTime) -> ModelTime;

    /// With every record in: how much later than in the model each node learnt of each crash.
    fn detection_times(&self) -> Vec<ModelTime>;
}

/// What the controller does for an attempt at a set time.
pub enum Action {
    Send(NodeId, order::Kind),
    Broadcast(order::Kind),
    /// Ends the attempt, whether or not it is settled.
    Close,
}

pub struct AwaitedMessage {
    /// The daemons at the ends of its link.
    pub ends: Vec<NodeId>,
    /// It was due by then at the latest.
    pub due: ModelTime,
}
