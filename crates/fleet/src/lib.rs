//! A fleet: one daemon for each node of a scenario, and whoever keeps them alive.

pub mod address;
mod choice;
mod consent;
pub mod credentials;
mod hosts;
mod launcher;
pub mod neighbours;
mod placement;
mod remote;
mod startup;
mod workers;

use std::net::Ipv4Addr;
use std::time::Duration;

use anyhow::{Result, bail};
pub use choice::{Choice, DEFAULT_PORT, LaunchOptions, Request, admit};
use cofail_model::NodeId;
use cofail_node::Config;
use cofail_node::access::Access;
use cofail_text as text;
pub use consent::Consent;
use futures_util::future::join_all;
use placement::Share;
pub use remote::keep_for_controller;
use remote::{Assignment, Host};
use tokio::net::TcpStream;
pub use workers::{Workers, input_lines, serve_for_keeper};

pub struct Fleet {
    pub daemons: Vec<Daemon>,
    pub access: Access,
    keeper: Keeper,
}

/// Where a daemon is reached, as `host:port`.
#[derive(Clone, Debug, Default)]
pub struct Daemon {
    pub from_controller: String,
    pub from_peers: String,
}

enum Keeper {
    Controller(Workers),
    Hosts(Vec<Host>),
    SomeoneElse,
}

impl From<String> for Daemon {
    fn from(address: String) -> Self {
        Self { from_controller: address.clone(), from_peers: address }
    }
}

impl Fleet {
    pub async fn start(choice: &Choice, nodes: usize, Consent { allow_commands }: Consent) -> Result<Self> {
        match choice {
            Choice::Local => {
                let config =
                    Config { access: Access::Token(credentials::new_token()), allow_commands, ..Config::default() };
                let workers = Workers::start((Ipv4Addr::LOCALHOST, 0).into(), nodes, &config)?;
                let daemons = workers.addresses.iter().map(|address| address.to_string().into()).collect();
                Ok(Self { daemons, access: config.access, keeper: Keeper::Controller(workers) })
            }
            Choice::Attached { addresses, access, patience } => {
                wait_for(&addresses[..nodes], *patience).await?;
                Ok(Self::attached(addresses[..nodes].iter().cloned().map(Daemon::from).collect(), access.clone()))
            }
            Choice::Launched { launcher, shares, program, first_port } => {
                let config = Config {
                    access: credentials::parse(&credentials::generate()?)?,
                    allow_commands,
                    ..Config::default()
                };
                let host = |share: &Share| Host {
                    share: share.clone(),
                    launcher: launcher.clone(),
                    program: program.clone(),
                    assignment: Assignment {
                        config: config.clone(),
                        count: share.nodes.len(),
                        first_port: *first_port,
                    },
                    process: None,
                };
                let keeper = Keeper::Hosts(shares.iter().map(host).collect());
                let mut fleet = Self { daemons: vec![Daemon::default(); nodes], access: config.access, keeper };
                if let Err(error) = fleet.repair(&[]).await {
                    fleet.stop().await;
                    return Err(error);
                }
                Ok(fleet)
            }
        }
    }

    pub fn attached(daemons: Vec<Daemon>, access: Access) -> Self {
        Self { daemons, access, keeper: Keeper::SomeoneElse }
    }

    /// Replaces the daemons that are `hung` and the hosts that are gone, where the fleet can. A daemon that merely dies
    /// is brought back by its keeper.
    pub async fn repair(&mut self, hung: &[NodeId]) -> Result<()> {
        match &mut self.keeper {
            Keeper::Controller(workers) => hung.iter().for_each(|&node| workers.restart(node)),
            Keeper::Hosts(hosts) => {
                let outcomes = join_all(hosts.iter_mut().map(|host| repair_host(host, hung))).await;
                let mut failure = Ok(());
                for (host, outcome) in hosts.iter().zip(outcomes) {
                    match outcome {
                        Ok(addresses) => {
                            for (&node, address) in host.share.nodes.iter().zip(addresses) {
                                self.daemons[node] = address.into();
                            }
                        }
                        Err(error) => failure = Err(error),
                    }
                }
                failure?;
            }
            Keeper::SomeoneElse => {}
        }
        Ok(())
    }

    /// Returns once the daemons that this fleet started are gone.
    pub async fn stop(&mut self) {
        match std::mem::replace(&mut self.keeper, Keeper::SomeoneElse) {
            Keeper::Controller(workers) => workers.stop().await,
            Keeper::Hosts(mut hosts) => drop(join_all(hosts.iter_mut().map(Host::stop)).await),
            Keeper::SomeoneElse => {}
        }
    }
}

/// Returns the new addresses of the host's daemons, or none if they keep their old ones.
async fn repair_host(host: &mut Host, hung: &[NodeId]) -> Result<Vec<String>> {
    for node in hung {
        if let Some(worker) = host.share.nodes.iter().position(|own| own == node) {
            host.restart(worker).await;
        }
    }
    if host.is_gone() { host.launch().await } else { Ok(Vec::new()) }
}

/// Waits until something listens at each address.
async fn wait_for(addresses: &[String], patience: Duration) -> Result<()> {
    let deadline = tokio::time::Instant::now() + patience;
    let missing = async |address: &String| {
        let knock = async {
            while TcpStream::connect(address).await.is_err() {
                tokio::time::sleep(Duration::from_millis(250)).await;
            }
        };
        tokio::time::timeout_at(deadline, knock).await.err().map(|_| address.clone())
    };
    let missing: Vec<String> = join_all(addresses.iter().map(missing)).await.into_iter().flatten().collect();
    if !missing.is_empty() {
        bail!("no daemon answered at {} within {patience:?}", text::list(&missing, 8));
    }
    Ok(())
}
