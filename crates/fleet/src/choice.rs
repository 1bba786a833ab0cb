//! Which kind of fleet the user asked for, checked before anything starts.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use cofail_model::scenario::expand;
use cofail_node::access::Access;
use cofail_text as text;
use cofail_text::{count, refuse};

use super::address;
use super::credentials::Protection;
use super::hosts::{self, Colon, Entry};
use super::launcher::Launcher;
use super::placement::{self, Share};

pub const DEFAULT_PORT: u16 = 7070;
const MAX_NODES: usize = 1000;

/// The fleet as the user describes it.
pub enum Request {
    Local,
    /// `command` is the ssh program with any options.
    Ssh {
        hosts: String,
        command: String,
        launch: LaunchOptions,
    },
    Slurm {
        launch: LaunchOptions,
    },
    Attach {
        addresses: String,
        protection: Protection,
        patience: Duration,
    },
}

pub struct LaunchOptions {
    /// A cofail that the hosts already have.
    pub program: Option<PathBuf>,
    pub first_port: Option<u16>,
}

/// A fleet that can be started.
pub enum Choice {
    Local,
    Launched { launcher: Launcher, shares: Vec<Share>, program: Option<PathBuf>, first_port: u16 },
    Attached { addresses: Vec<String>, access: Access, patience: Duration },
}

/// Refuses more nodes than any fleet takes.
pub fn admit(nodes: usize) -> Result<()> {
    if nodes > MAX_NODES {
        refuse!("{nodes} nodes are past the limit of {MAX_NODES} for emulation; `predict` and `simulate` take more");
    }
    Ok(())
}

impl Request {
    /// The choice for a scenario of `nodes`. `note` hears how a list with counts was understood.
    pub fn choose(&self, nodes: usize, note: &dyn Fn(&str)) -> Result<Choice> {
        admit(nodes)?;
        match self {
            Self::Local => Ok(Choice::Local),
            Self::Ssh { hosts, command, launch } => {
                let Some(ssh) = shlex::split(command).filter(|words| !words.is_empty()) else {
                    refuse!("--ssh-command `{command}` is not a command");
                };
                launch.place(Launcher::Ssh(ssh), &read_list(hosts, Colon::Slots)?, nodes, note)
            }
            Self::Slurm { launch } => launch.place(Launcher::Srun, &allocation()?, nodes, note),
            Self::Attach { addresses, protection, patience } => {
                let entries = read_list(addresses, Colon::Port)?;
                let addresses = placement::daemons(&entries, nodes)?;
                if nodes > 0 && placement::is_weighted(&entries) {
                    let list = text::list(&addresses, 8);
                    note(&format!("A host's slots are taken for daemons on consecutive ports: {list}."));
                }
                let remote = addresses.iter().map(String::as_str).find(|address| !address::is_loopback(address));
                let access = protection.resolve(remote)?;
                Ok(Choice::Attached { addresses, access, patience: *patience })
            }
        }
    }
}

impl LaunchOptions {
    fn place(&self, launcher: Launcher, entries: &[Entry], nodes: usize, note: &dyn Fn(&str)) -> Result<Choice> {
        let shares = placement::by_slot(entries, nodes)?;
        if nodes > 0 && placement::is_weighted(entries) {
            note(&placement::describe(&shares));
        }
        let (program, first_port) = (self.program.clone(), self.first_port.unwrap_or(0));
        Ok(Choice::Launched { launcher, shares, program, first_port })
    }
}

fn read_list(list: &str, colon: Colon) -> Result<Vec<Entry>> {
    let list = hosts::read(list, colon)?;
    for guess in list.guesses {
        tracing::warn!("{guess}");
    }
    Ok(list.entries)
}

/// The hosts of this Slurm job. Their names are Slurm's own, so even a number is one.
fn allocation() -> Result<Vec<Entry>> {
    let list = std::env::var("SLURM_JOB_NODELIST").unwrap_or_default();
    let mut entries = Vec::new();
    for word in hosts::words(&list) {
        match expand(&word) {
            Ok(names) => entries.extend(names.into_iter().map(|host| Entry { host, ..Entry::default() })),
            Err(cause) => refuse!("SLURM_JOB_NODELIST: {cause}"),
        }
    }
    if entries.is_empty() {
        refuse!("--slurm works inside an allocation; start cofail under salloc or sbatch");
    }
    Ok(entries)
}

impl std::fmt::Display for Choice {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Local => write!(f, "local processes"),
            Self::Launched { launcher: Launcher::Ssh(_), shares, .. } => {
                write!(f, "{} over ssh", count(shares.len() as u64, "host"))
            }
            Self::Launched { shares, .. } => write!(f, "{} of a Slurm allocation", count(shares.len() as u64, "host")),
            Self::Attached { .. } => write!(f, "attached daemons"),
        }
    }
}
