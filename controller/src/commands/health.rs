use std::path::PathBuf;

use anyhow::{Context, Result};
use cofail_fleet::credentials;
use cofail_node::access::Access;
use cofail_node::health;
use serde_json::json;

use crate::output::Output;

/// Ask a daemon whether it is serving, and exit with 1 if not
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cofail health n01:7070 --credentials fleet.pem")]
pub struct Health {
    #[arg(value_name = "HOST:PORT", default_value = "127.0.0.1:7070")]
    address: String,
    /// Use mutual TLS, with this file from `cofail credentials` [env: COFAIL_CREDENTIALS]
    #[arg(long, value_name = "FILE")]
    credentials: Option<PathBuf>,
    /// Use no encryption, even if COFAIL_CREDENTIALS is set
    #[arg(long, conflicts_with = "credentials")]
    insecure: bool,
}

impl Health {
    pub(super) fn execute(self, output: Output) -> Result<()> {
        let address = cofail_fleet::address::with_port(&self.address)?;
        let access = self.access()?;
        let answer = cofail_node::runtime()?.block_on(health::check(&address, &access));
        answer.with_context(|| format!("{} is not serving", self.address))?;
        output.print(json!({ "serving": true }), format!("{} is serving", self.address))
    }

    /// The health service needs no token, so this works for a user without a home folder, such as the image's.
    fn access(&self) -> Result<Access> {
        if self.insecure {
            return Ok(Access::Open);
        }
        let inherited = std::env::var_os("COFAIL_CREDENTIALS").map(PathBuf::from);
        match self.credentials.clone().or(inherited) {
            Some(path) => credentials::read(&path),
            None => Ok(Access::Open),
        }
    }
}
