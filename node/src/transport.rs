//! Sockets, the same for the controller and the daemons.

use std::net::SocketAddr;
use std::time::Duration;

use anyhow::Result;
use hyper_util::rt::TokioIo;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tonic::transport::{Channel, Endpoint};

use crate::access::Access;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(20);
/// Every peer of a large fleet may dial at once.
const BACKLOG: u32 = 2048;
/// The open files to ask for, which is the most that macOS grants.
const WANTED_OPEN_FILES: u64 = 10_240;

pub fn listen(address: SocketAddr) -> std::io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    if address.is_ipv6() {
        // `[::]` takes IPv4 callers too, whatever the host's default is. A system that forbids this still serves IPv6.
        rustix::net::sockopt::set_ipv6_v6only(&socket, false).ok();
    }
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}

/// Connects to the daemon at `host:port`.
pub async fn dial(address: &str, access: &Access) -> Result<Channel> {
    Ok(endpoint(address, access)?.connect().await?)
}

/// Like `dial`, over a socket that already leads there.
pub(crate) async fn dial_through(socket: TcpStream, address: &str, access: &Access) -> Result<Channel> {
    // The channel asks for a socket again if this one breaks, and there is no other.
    let mut unused = Some(socket);
    let connector = tower::service_fn(move |_| {
        std::future::ready(match unused.take() {
            Some(socket) => Ok(TokioIo::new(socket)),
            None => Err(std::io::Error::other("the link broke")),
        })
    });
    Ok(endpoint(address, access)?.connect_with_connector(connector).await?)
}

fn endpoint(address: &str, access: &Access) -> Result<Endpoint> {
    let endpoint = match access.client_tls() {
        Some(tls) => Endpoint::from_shared(format!("https://{address}"))?.tls_config(tls)?,
        None => Endpoint::from_shared(format!("http://{address}"))?,
    };
    Ok(endpoint.tcp_nodelay(true).connect_timeout(CONNECT_TIMEOUT).buffer_size(1))
}

/// Each link is a socket, and the usual soft limit is only 1,024 or 256.
pub fn allow_many_sockets() {
    let limit = getrlimit(Resource::Nofile);
    let wanted = limit.maximum.unwrap_or(u64::MAX).min(WANTED_OPEN_FILES);
    if limit.current.is_some_and(|current| current < wanted)
        && let Err(error) = setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), ..limit })
    {
        tracing::debug!("cannot raise the limit on open files: {error}");
    }
}
