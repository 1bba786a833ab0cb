//! Daemons that the controller starts on other hosts, through any launcher.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use cofail_model::NodeId;
use cofail_node::Config;
use cofail_text::count;
use futures_util::future::{BoxFuture, join_all};

use crate::consent::Consent;
use crate::credentials;
use crate::fleet::{Daemon, Fleet, Kind, Supervisor};
use crate::hosts::Entry;
use crate::hosts::placement::{self, Share};
use crate::remote::{Assignment, Host, Launcher};
use crate::workers::ANY_PORT;

#[derive(Clone)]
pub struct LaunchOptions {
    /// A cofail that the hosts already have. Without it, this program is copied there.
    pub program: Option<PathBuf>,
    /// Each host listens on the ports from this one up. Without it, any free ones do.
    pub first_port: Option<u16>,
}

pub struct Launched {
    launcher: Arc<dyn Launcher>,
    shares: Vec<Share>,
    options: LaunchOptions,
}

impl Launched {
    /// Places `nodes` on the hosts of `entries`. `note` hears the placement, if counts or repeats have shaped it.
    pub fn place(
        launcher: impl Launcher + 'static,
        entries: &[Entry],
        options: &LaunchOptions,
        nodes: usize,
        note: &dyn Fn(&str),
    ) -> Result<Self> {
        let shares = placement::by_slot(entries, nodes)?;
        if nodes > 0 && placement::is_weighted(entries) {
            note(&placement::describe(&shares));
        }
        Ok(Self { launcher: Arc::new(launcher), shares, options: options.clone() })
    }

    fn host(&self, share: &Share, config: &Config) -> Host {
        let first_port = self.options.first_port.unwrap_or(ANY_PORT);
        let assignment = Assignment { config: config.clone(), count: share.nodes.len(), first_port };
        Host::new(share.clone(), self.launcher.clone(), self.options.program.clone(), assignment)
    }
}

impl Kind for Launched {
    fn start(&self, nodes: usize, consent: Consent) -> BoxFuture<'_, Result<Fleet>> {
        Box::pin(async move {
            let access = credentials::parse(&credentials::generate()?)?;
            let config = Config { access, allow_commands: consent.allow_commands, ..Config::default() };
            let hosts = Hosts(self.shares.iter().map(|share| self.host(share, &config)).collect());
            let mut fleet = Fleet::supervised(vec![Daemon::default(); nodes], config.access, hosts);

            // A repair launches every host that is not running, and none is yet.
            if let Err(error) = fleet.repair(&[]).await {
                fleet.stop().await;
                return Err(error);
            }
            Ok(fleet)
        })
    }
}

impl fmt::Display for Launched {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} {}", count(self.shares.len() as u64, "host"), self.launcher.describe())
    }
}

struct Hosts(Vec<Host>);

impl Supervisor for Hosts {
    /// Repairs all hosts at once. One that fails does not stop the others, and the last failure is returned.
    fn repair<'a>(&'a mut self, hung: &'a [NodeId], daemons: &'a mut [Daemon]) -> BoxFuture<'a, Result<()>> {
        Box::pin(async move {
            let repairs = join_all(self.0.iter_mut().map(|host| host.repair(hung))).await;

            let mut outcome = Ok(());
            for (host, repair) in self.0.iter().zip(repairs) {
                match repair {
                    Ok(None) => {}
                    Ok(Some(new_addresses)) => {
                        for (&node, address) in host.nodes().iter().zip(new_addresses) {
                            daemons[node] = Daemon::from(address);
                        }
                    }
                    Err(error) => outcome = Err(error),
                }
            }
            outcome
        })
    }

    fn stop(mut self: Box<Self>) -> BoxFuture<'static, ()> {
        Box::pin(async move {
            join_all(self.0.iter_mut().map(Host::stop)).await;
        })
    }
}
