//! Which kind of fleet the user asked for, checked before anything starts.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use cofail_model::scenario::expand;
use cofail_model::text;
use cofail_node::access::Access;

use super::address;
use super::credentials::AccessArgs;
use super::hosts::{self, Colon, Entry};
use super::launcher::Launcher;
use super::placement::{self, Share};
use crate::consent::Consent;
use crate::console::{self, count};
use crate::exit::refuse;

pub const DEFAULT_PORT: u16 = 7070;
const MAX_NODES: usize = 1000;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("fleet"), group = clap::ArgGroup::new("launched"))]
#[command(next_help_heading = "Fleet (default: processes on this machine)")]
pub struct FleetArgs {
    /// Start the daemons on these hosts over ssh: a,b or n[01-08] or @FILE, which may be an MPI or PBS host file
    #[arg(long, value_name = "HOSTS", groups = ["fleet", "launched"])]
    ssh: Option<String>,
    /// Start the daemons with srun, on the hosts of this Slurm allocation
    #[arg(long, groups = ["fleet", "launched"])]
    slurm: bool,
    /// Use running daemons, in node order: a:7070,b:7070 or n[01-08] or a:[7070-7079] or @FILE
    #[arg(long, value_name = "ADDRESSES", group = "fleet")]
    attach: Option<String>,
    #[command(flatten)]
    access: AccessArgs,
    /// With --attach, how long to wait for the daemons to come up
    #[arg(long, value_name = "SECONDS", default_value_t = 10, value_parser = clap::value_parser!(u32).range(1..))]
    wait: u32,
    /// The ssh program, with any options
    #[arg(long, value_name = "COMMAND", env = "COFAIL_SSH", default_value = "ssh")]
    ssh_command: String,
    /// With --ssh or --slurm, run this cofail on the hosts instead of copying one there
    #[arg(long, value_name = "PATH", requires = "launched")]
    remote_cofail: Option<PathBuf>,
    /// With --ssh or --slurm, listen on the ports from this one up instead of any free ones
    #[arg(long, value_name = "PORT", requires = "launched")]
    first_port: Option<u16>,
    #[command(flatten)]
    pub consent: Consent,
}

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

impl FleetArgs {
    pub fn is_given(&self) -> bool {
        self.ssh.is_some() || self.slurm || self.attach.is_some()
    }

    /// The choice for a scenario of `nodes`.
    pub fn choose(&self, nodes: usize) -> Result<Choice> {
        admit(nodes)?;
        let (launcher, entries) = if let Some(list) = &self.attach {
            return self.attach(list, nodes);
        } else if let Some(list) = &self.ssh {
            let Some(ssh) = shlex::split(&self.ssh_command).filter(|words| !words.is_empty()) else {
                refuse!("--ssh-command `{}` is not a command", self.ssh_command);
            };
            (Launcher::Ssh(ssh), read_list(list, Colon::Slots)?)
        } else if self.slurm {
            (Launcher::Srun, allocation()?)
        } else {
            return Ok(Choice::Local);
        };
        let shares = placement::by_slot(&entries, nodes)?;
        if nodes > 0 && placement::is_weighted(&entries) {
            console::note(placement::describe(&shares));
        }
        Ok(Choice::Launched {
            launcher,
            shares,
            program: self.remote_cofail.clone(),
            first_port: self.first_port.unwrap_or(0),
        })
    }

    fn attach(&self, list: &str, nodes: usize) -> Result<Choice> {
        let entries = read_list(list, Colon::Port)?;
        let addresses = placement::daemons(&entries, nodes)?;
        if nodes > 0 && placement::is_weighted(&entries) {
            let list = text::list(&addresses, 8);
            console::note(format_args!("A host's slots are taken for daemons on consecutive ports: {list}."));
        }
        let remote = addresses.iter().map(String::as_str).find(|address| !address::is_loopback(address));
        let access = self.access.resolve(remote)?;
        Ok(Choice::Attached { addresses, access, patience: Duration::from_secs(self.wait.into()) })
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
