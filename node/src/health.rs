//! Asking a daemon whether it is serving, through gRPC's standard health service.

use std::time::Duration;

use anyhow::{Result, ensure};
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;

use crate::access::Access;
use crate::transport;

/// For connecting and answering, together.
const TIMEOUT: Duration = Duration::from_secs(10);

/// Fails unless the daemon at `host:port` says that it is serving. The service asks for no token.
pub async fn check(address: &str, access: &Access) -> Result<()> {
    let status = tokio::time::timeout(TIMEOUT, ask(address, access)).await??;
    ensure!(status == ServingStatus::Serving, "it says {}", status.as_str_name());
    Ok(())
}

async fn ask(address: &str, access: &Access) -> Result<ServingStatus> {
    let mut client = HealthClient::new(transport::dial(address, access).await?);
    Ok(client.check(HealthCheckRequest::default()).await?.into_inner().status())
}
