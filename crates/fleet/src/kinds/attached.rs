//! Daemons that someone else has started, such as the user, systemd or Docker Compose.

use std::fmt;
use std::time::Duration;

use anyhow::{Result, bail};
use cofail_node::access::Access;
use cofail_text as text;
use futures_util::future::{BoxFuture, join_all};
use tokio::net::TcpStream;
use tokio::time::{Instant, sleep, timeout_at};

use crate::address;
use crate::consent::Consent;
use crate::credentials::Protection;
use crate::fleet::{Daemon, Fleet, Kind};
use crate::hosts::{self, Colon, MOST_LISTED, placement};

/// The pause between tries at an address where nothing listens yet.
const RETRY_INTERVAL: Duration = Duration::from_millis(250);

pub struct Attached {
    /// In node order.
    addresses: Vec<String>,
    access: Access,
    patience: Duration,
}

pub fn choose(
    list: &str,
    protection: &Protection,
    patience: Duration,
    nodes: usize,
    note: &dyn Fn(&str),
) -> Result<Attached> {
    let entries = hosts::read_and_warn(list, Colon::Port)?;
    let addresses = placement::daemons(&entries, nodes)?;
    if nodes > 0 && placement::is_weighted(&entries) {
        let list = text::list(&addresses, MOST_LISTED);
        note(&format!("A host's slots are taken for daemons on consecutive ports: {list}."));
    }

    let remote = addresses.iter().map(String::as_str).find(|address| !address::is_loopback(address));
    let access = protection.resolve(remote)?;
    Ok(Attached { addresses, access, patience })
}

impl Kind for Attached {
    /// The controller's consent does not reach these daemons. Whoever starts one gives it theirs.
    fn start(&self, nodes: usize, _consent: Consent) -> BoxFuture<'_, Result<Fleet>> {
        Box::pin(async move {
            let addresses = &self.addresses[..nodes];
            wait_for_all(addresses, self.patience).await?;

            let daemons = addresses.iter().cloned().map(Daemon::from).collect();
            Ok(Fleet::attached(daemons, self.access.clone()))
        })
    }
}

impl fmt::Display for Attached {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "attached daemons")
    }
}

/// Waits until something listens at each address.
async fn wait_for_all(addresses: &[String], patience: Duration) -> Result<()> {
    let deadline = Instant::now() + patience;
    let waits = join_all(addresses.iter().map(|address| timeout_at(deadline, wait_for(address)))).await;

    let timed_out = addresses.iter().zip(waits).filter(|(_, wait)| wait.is_err());
    let missing: Vec<String> = timed_out.map(|(address, _)| address.clone()).collect();
    if !missing.is_empty() {
        bail!("no daemon answered at {} within {patience:?}", text::list(&missing, MOST_LISTED));
    }
    Ok(())
}

async fn wait_for(address: &str) {
    while TcpStream::connect(address).await.is_err() {
        sleep(RETRY_INTERVAL).await;
    }
}
