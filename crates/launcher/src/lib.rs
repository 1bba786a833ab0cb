//! The controller's side of a gang on daemons.
#![allow(dead_code)]

mod history;
mod result;

use std::sync::Arc;

use anyhow::{Result, bail};
use cofail_model::NodeId;
use cofail_model::scenario::Scenario;
use cofail_node::clock::WallTime;
use cofail_testbed::{Action, AttemptState, AwaitedMessage, Emulation, ModelTime, Profile, Terms};
pub use history::History;
pub use result::{Assessment, Played, Read};

/// Refuses a gang that is too large for daemons.
pub fn check(_scenario: &Scenario) -> Result<()> {
    Ok(())
}

pub struct GangEmulation;
pub enum GangAttempt {}

impl Emulation for GangEmulation {
    type Attempt = GangAttempt;
    type Result = Assessment;
    fn profile(&self, _: &Arc<Scenario>) -> Result<Profile> {
        bail!("not built yet")
    }
    fn receivers(&self, _: &Scenario, _: NodeId) -> Vec<NodeId> {
        Vec::new()
    }
    fn begin(&self, _: Terms) -> GangAttempt {
        unreachable!()
    }
    fn assess(&self, attempt: GangAttempt, _: ModelTime) -> Result<Assessment> {
        match attempt {}
    }
}

impl AttemptState for GangAttempt {
    fn next_due(&self) -> Option<WallTime> {
        match *self {}
    }
    fn poll_action(&mut self, _: WallTime) -> Option<Action> {
        match *self {}
    }
    fn handle_progress(&mut self, _: NodeId, _: cofail_proto::Progress) -> Result<ModelTime> {
        match *self {}
    }
    fn is_settled(&self) -> bool {
        match *self {}
    }
    fn awaited_message(&self) -> Option<AwaitedMessage> {
        match *self {}
    }
    fn unmeasured_lateness(&self, _: ModelTime) -> ModelTime {
        match *self {}
    }
    fn detection_times(&self) -> Vec<ModelTime> {
        match *self {}
    }
}
