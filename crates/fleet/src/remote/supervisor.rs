//! The host's end of a launcher, `cofail node --launched`: it supervises the host's daemons for a controller.

use std::io::Write;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};

use anyhow::{Context, Result};
use cofail_node::transport;

use crate::address::DEFAULT_PORT;
use crate::input::input_lines;
use crate::remote::protocol::{Assignment, MESSAGE_MARK, NAME_MARK, VERSION};
use crate::workers::{ANY_PORT, Workers};

/// Reads the controller's messages from standard input until that closes, and answers on `output`.
pub async fn supervise_for_controller(mut output: impl Write) -> Result<()> {
    writeln!(output, "{MESSAGE_MARK}{VERSION}")?;

    let mut input = input_lines();
    let assignment = input.recv().await.context("the controller left")?;
    let Assignment { config, count, first_port } = serde_json::from_str(&assignment)?;
    let workers = Workers::start(SocketAddr::new(every_interface(), first_port), count, &config)?;

    for name in own_names() {
        writeln!(output, "{NAME_MARK}{name}")?;
    }
    let ports: Vec<u16> = workers.addresses.iter().map(SocketAddr::port).collect();
    writeln!(output, "{MESSAGE_MARK}{ports:?}")?;

    while let Some(line) = input.recv().await {
        workers.restart(line.trim().parse()?);
    }
    workers.stop().await;
    Ok(())
}

/// `[::]`, which takes IPv4 callers too, or `0.0.0.0` on a host without IPv6.
fn every_interface() -> IpAddr {
    let has_ipv6 = transport::listen((Ipv6Addr::UNSPECIFIED, ANY_PORT).into()).is_ok();
    if has_ipv6 { Ipv6Addr::UNSPECIFIED.into() } else { Ipv4Addr::UNSPECIFIED.into() }
}

/// The address comes first, because a host's own name may mean loopback to a controller on that host.
fn own_names() -> Vec<String> {
    let mut names = Vec::new();
    if let Some(address) = address_towards_srun() {
        names.push(address.to_string());
    }
    if let Ok(name) = std::fs::read_to_string("/proc/sys/kernel/hostname") {
        names.push(name.trim().to_owned());
    }
    names
}

/// This host's address on the route to the srun that started it. Connecting a UDP socket sends nothing.
fn address_towards_srun() -> Option<IpAddr> {
    let srun: IpAddr = std::env::var("SLURM_LAUNCH_NODE_IPADDR").ok()?.parse().ok()?;
    let any: IpAddr = if srun.is_ipv4() { Ipv4Addr::UNSPECIFIED.into() } else { Ipv6Addr::UNSPECIFIED.into() };
    let socket = UdpSocket::bind((any, ANY_PORT)).ok()?;
    socket.connect((srun, DEFAULT_PORT)).ok()?;

    let address = socket.local_addr().ok()?.ip();
    (!address.is_loopback()).then_some(address)
}
