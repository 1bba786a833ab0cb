//! Where the daemons run, how they are protected, and whether they may run programs.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use cofail_fleet::credentials::Protection;
use cofail_fleet::{Choice, Consent, LaunchOptions, Request};
use cofail_studies::run::Campaign;

use crate::console;
use crate::progress::Terminal;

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
    consent: ConsentArgs,
}

/// How a daemon that someone starts by hand is protected, and how its callers prove themselves.
#[derive(clap::Args)]
pub struct AccessArgs {
    /// Use mutual TLS, with this file from `cofail credentials`
    #[arg(long, value_name = "FILE", env = "COFAIL_CREDENTIALS")]
    credentials: Option<PathBuf>,
    /// Use no authentication and no encryption
    #[arg(long, conflicts_with = "credentials")]
    insecure: bool,
}

#[derive(Clone, Copy, clap::Args)]
pub struct ConsentArgs {
    /// Let scenarios run programs: an external policy, or a command for each task
    #[arg(long)]
    allow_commands: bool,
}

impl FleetArgs {
    pub fn consent(&self) -> Consent {
        self.consent.into()
    }

    pub fn is_given(&self) -> bool {
        !matches!(self.request(), Request::Local)
    }

    /// The choice for a scenario of `nodes`.
    pub fn choose(&self, nodes: usize) -> Result<Choice> {
        self.request().choose(nodes, &|note| console::note(note))
    }

    /// The campaign for scenarios of up to `nodes`.
    pub fn campaign(&self, nodes: usize) -> Result<Campaign> {
        Ok(Campaign::new(self.choose(nodes)?, nodes, self.consent(), &Terminal))
    }

    fn request(&self) -> Request {
        let launch = LaunchOptions { program: self.remote_cofail.clone(), first_port: self.first_port };
        if let Some(addresses) = self.attach.clone() {
            let patience = Duration::from_secs(self.wait.into());
            Request::Attach { addresses, protection: self.access.protection(), patience }
        } else if let Some(hosts) = self.ssh.clone() {
            Request::Ssh { hosts, command: self.ssh_command.clone(), launch }
        } else if self.slurm {
            Request::Slurm { launch }
        } else {
            Request::Local
        }
    }
}

impl AccessArgs {
    pub fn protection(&self) -> Protection {
        match &self.credentials {
            Some(path) => Protection::Credentials(path.clone()),
            None if self.insecure => Protection::Insecure,
            None => Protection::Token,
        }
    }
}

impl From<ConsentArgs> for Consent {
    fn from(ConsentArgs { allow_commands }: ConsentArgs) -> Self {
        Self { allow_commands }
    }
}
