use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use cofail_fleet::credentials;
use cofail_node::access::Access;
use cofail_node::transport;
use serde_json::json;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;

use crate::output::Output;

const TIMEOUT: Duration = Duration::from_secs(10);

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
        let ask = async {
            let mut client = HealthClient::new(transport::dial(&address, &access).await?);
            let status = client.check(HealthCheckRequest::default()).await?.into_inner().status();
            ensure!(status == ServingStatus::Serving, "it says {}", status.as_str_name());
            Ok(())
        };
        let answer = cofail_node::runtime()?.block_on(async { tokio::time::timeout(TIMEOUT, ask).await? });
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
