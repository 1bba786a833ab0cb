//! A running fleet, and what each kind of fleet implements.

use std::fmt::Display;

use anyhow::Result;
use cofail_model::NodeId;
use cofail_node::access::Access;
use futures_util::future::BoxFuture;

use crate::consent::Consent;

/// One way to come by daemons, with the user's options for it. It displays as a phrase, such as "4 hosts over ssh".
pub trait Kind: Display + Send + Sync {
    /// Returns once something listens for each of `nodes`. After an error, nothing is left running.
    fn start(&self, nodes: usize, consent: Consent) -> BoxFuture<'_, Result<Fleet>>;
}

/// The controller's hold on daemons that it started. It brings back a daemon that dies without being asked.
pub trait Supervisor: Send + Sync {
    /// Replaces the daemons that are `hung` or lost with their host, and writes any new address into `daemons`.
    fn repair<'a>(&'a mut self, hung: &'a [NodeId], daemons: &'a mut [Daemon]) -> BoxFuture<'a, Result<()>>;

    /// Returns once the daemons are gone.
    fn stop(self: Box<Self>) -> BoxFuture<'static, ()>;
}

pub struct Fleet {
    /// In the order of the scenario's nodes.
    pub daemons: Vec<Daemon>,
    pub access: Access,
    /// None if the daemons are someone else's, or have been stopped.
    supervisor: Option<Box<dyn Supervisor>>,
}

/// Where a daemon is reached, as `host:port`.
#[derive(Clone, Debug, Default)]
pub struct Daemon {
    pub from_controller: String,
    pub from_peers: String,
}

impl From<String> for Daemon {
    fn from(address: String) -> Self {
        Self { from_controller: address.clone(), from_peers: address }
    }
}

impl Fleet {
    /// Daemons that someone else starts and stops.
    pub fn attached(daemons: Vec<Daemon>, access: Access) -> Self {
        Self { daemons, access, supervisor: None }
    }

    pub(crate) fn supervised(daemons: Vec<Daemon>, access: Access, supervisor: impl Supervisor + 'static) -> Self {
        Self { daemons, access, supervisor: Some(Box::new(supervisor)) }
    }

    /// Replaces the daemons that are `hung` and the hosts that are gone, where the fleet can.
    pub async fn repair(&mut self, hung: &[NodeId]) -> Result<()> {
        match &mut self.supervisor {
            Some(supervisor) => supervisor.repair(hung, &mut self.daemons).await,
            None => Ok(()),
        }
    }

    /// Returns once the daemons that this fleet started are gone.
    pub async fn stop(&mut self) {
        if let Some(supervisor) = self.supervisor.take() {
            supervisor.stop().await;
        }
    }
}
