//! The gRPC server: the daemon's own services, health and reflection.

use std::pin::Pin;
use std::sync::Arc;

use anyhow::Result;
use cofail_proto::DESCRIPTORS;
use cofail_proto::control_server::ControlServer;
use cofail_proto::peer_server::PeerServer;
use tokio::net::TcpListener;
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;

use crate::config::Config;
use crate::daemon::Daemon;

/// Room for the largest scenario, written out afresh.
const MAX_ORDER_BYTES: usize = 40 << 20;

/// Serves until the listener fails.
pub async fn serve(listener: TcpListener, config: Config) -> Result<()> {
    boxed(listener, config).await
}

/// The box has the server's large code compiled once, here, and not again in each program and test that awaits it.
#[inline(never)]
fn boxed(listener: TcpListener, config: Config) -> Pin<Box<dyn Future<Output = Result<()>> + Send>> {
    Box::pin(serve_all(listener, config))
}

async fn serve_all(listener: TcpListener, config: Config) -> Result<()> {
    let mut server = match config.access.server_tls() {
        Some(tls) => Server::builder().tls_config(tls)?,
        None => Server::builder(),
    };
    let daemon = Arc::new(Daemon::new(config));

    let (health, health_service) = tonic_health::server::health_reporter();
    health.set_serving::<ControlServer<Daemon>>().await;
    health.set_serving::<PeerServer<Daemon>>().await;

    server
        .add_service(ControlServer::from_arc(daemon.clone()).max_decoding_message_size(MAX_ORDER_BYTES))
        .add_service(PeerServer::from_arc(daemon))
        .add_service(health_service)
        .add_service(reflection().build_v1()?)
        .add_service(reflection().build_v1alpha()?)
        .serve_with_incoming(TcpIncoming::from(listener).with_nodelay(Some(true)))
        .await?;
    Ok(())
}

fn reflection() -> tonic_reflection::server::Builder<'static> {
    tonic_reflection::server::Builder::configure()
        .register_encoded_file_descriptor_set(DESCRIPTORS)
        .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
}
