//! The daemon's side of a hop: it starts the helper, and takes the sockets.

use std::io::{Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result, anyhow, bail};

use crate::config::Config;
use crate::traffic_control::rules::Class;
use crate::traffic_control::socket_pair::SocketPair;

const NEEDS: &str = "--shaping tc needs Linux with htb and u32, the programs ip, tc and unshare, and either the right \
                     to make user namespaces or a container with NET_ADMIN and `cofail node --own-network`";

/// Dropping it ends the helper, and with it the rules.
pub struct Hop {
    _channel: UnixStream,
}

impl Hop {
    /// Returns the hop, and a pair of sockets for each class. Blocks until the rules are in place.
    pub fn build(classes: &[Class], config: &Config) -> Result<(Self, Vec<SocketPair>)> {
        let (channel, helpers_end) = UnixStream::pair()?;
        let helper = start_helper(helpers_end, config)?;
        let helper_output = std::thread::spawn(|| helper.wait_with_output());

        if let Ok(sockets) = request(&channel, classes) {
            return Ok((Self { _channel: channel }, sockets));
        }

        // The helper's own complaint says more than the broken channel does.
        drop(channel);
        let complaint = helper_output.join().map_err(|_| anyhow!("lost the helper"))??.stderr;
        bail!("{NEEDS}: {}", String::from_utf8_lossy(&complaint).trim().trim_start_matches("error: "))
    }
}

/// No copy of `channel` stays in this process, so it closes when the helper ends.
fn start_helper(channel: UnixStream, config: &Config) -> Result<Child> {
    let program = std::env::current_exe()?;
    let mut command = if config.own_network {
        Command::new(program)
    } else {
        let mut unshare = Command::new("unshare");
        unshare.args(["--user", "--map-root-user", "--net"]).arg(program);
        unshare
    };
    command.args(["node", "--hop"]).stdin(OwnedFd::from(channel)).stdout(Stdio::null()).stderr(Stdio::piped());
    command.spawn().with_context(|| format!("{NEEDS}: cannot run unshare"))
}

fn request(mut channel: &UnixStream, classes: &[Class]) -> Result<Vec<SocketPair>> {
    writeln!(channel, "{}", serde_json::to_string(classes)?)?;
    let sockets = classes.iter().map(|_| SocketPair::receive(channel)).collect::<Result<_>>()?;
    // One byte says that the rules are in place.
    channel.read_exact(&mut [0])?;
    Ok(sockets)
}
