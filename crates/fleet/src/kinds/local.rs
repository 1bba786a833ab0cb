//! Daemons on this machine's loopback, which the controller supervises itself.

use std::fmt;
use std::net::Ipv4Addr;

use anyhow::Result;
use cofail_model::NodeId;
use cofail_node::Config;
use cofail_node::access::Access;
use futures_util::future::BoxFuture;

use crate::consent::Consent;
use crate::credentials;
use crate::fleet::{Daemon, Fleet, Kind, Supervisor};
use crate::workers::{ANY_PORT, Workers};

pub struct Local;

impl Kind for Local {
    fn start(&self, nodes: usize, consent: Consent) -> BoxFuture<'_, Result<Fleet>> {
        Box::pin(async move {
            let access = Access::Token(credentials::new_token());
            let config = Config { access, allow_commands: consent.allow_commands, ..Config::default() };
            let workers = Workers::start((Ipv4Addr::LOCALHOST, ANY_PORT).into(), nodes, &config)?;

            let daemons = workers.addresses.iter().map(|address| Daemon::from(address.to_string())).collect();
            Ok(Fleet::supervised(daemons, config.access, workers))
        })
    }
}

impl fmt::Display for Local {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "local processes")
    }
}

impl Supervisor for Workers {
    /// Node i is worker i, which comes back at the same address.
    fn repair<'a>(&'a mut self, hung: &'a [NodeId], _daemons: &'a mut [Daemon]) -> BoxFuture<'a, Result<()>> {
        Box::pin(async move {
            for &node in hung {
                self.restart(node);
            }
            Ok(())
        })
    }

    fn stop(self: Box<Self>) -> BoxFuture<'static, ()> {
        Box::pin(Workers::stop(*self))
    }
}
