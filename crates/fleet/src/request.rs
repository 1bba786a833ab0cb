//! Which kind of fleet the user asked for, checked before anything starts.

use std::time::Duration;

use anyhow::Result;
use cofail_text::refuse;

use crate::choice::Choice;
use crate::credentials::Protection;
use crate::kinds::launched::LaunchOptions;
use crate::kinds::{attached, slurm, ssh};

const MAX_NODES: usize = 1000;

/// The fleet as the user describes it.
pub enum Request {
    Local,
    Ssh {
        hosts: String,
        /// The ssh program with any options.
        command: String,
        launch: LaunchOptions,
    },
    Slurm {
        launch: LaunchOptions,
    },
    Attach {
        addresses: String,
        protection: Protection,
        /// How long to wait for the daemons to come up.
        patience: Duration,
    },
}

impl Request {
    /// The choice for a scenario of `nodes`. `note` hears how a list with counts was understood.
    pub fn choose(&self, nodes: usize, note: &dyn Fn(&str)) -> Result<Choice> {
        admit(nodes)?;
        Ok(match self {
            Self::Local => Choice::Local,
            Self::Ssh { hosts, command, launch } => Choice::other(ssh::choose(hosts, command, launch, nodes, note)?),
            Self::Slurm { launch } => Choice::other(slurm::choose(launch, nodes, note)?),
            Self::Attach { addresses, protection, patience } => {
                Choice::other(attached::choose(addresses, protection, *patience, nodes, note)?)
            }
        })
    }
}

/// Refuses more nodes than any fleet takes.
pub fn admit(nodes: usize) -> Result<()> {
    if nodes > MAX_NODES {
        refuse!("{nodes} nodes are past the limit of {MAX_NODES} for emulation; `predict` and `simulate` take more");
    }
    Ok(())
}
