//! How links, real tasks and gRPC calls reach their session.

use std::sync::Arc;

use cofail_model::NodeId;
use cofail_model::scenario::Scenario;
use tokio::sync::mpsc::UnboundedSender;

use crate::config::Config;
use crate::event::Event;

/// What never changes in a session, and the way into its queue of events. A handle does not keep its session alive.
#[derive(Clone)]
pub struct SessionHandle {
    /// The same on every daemon of the fleet.
    pub id: u64,
    pub me: NodeId,
    pub scenario: Arc<Scenario>,
    pub config: Arc<Config>,
    pub events: UnboundedSender<Event>,
}

impl SessionHandle {
    /// Nothing is lost if the session has ended: its trials ended with it.
    pub fn tell(&self, event: Event) {
        self.events.send(event).ok();
    }

    pub fn has_ended(&self) -> bool {
        self.events.is_closed()
    }

    /// Returns once the session has ended.
    pub async fn ended(&self) {
        self.events.closed().await;
    }
}
