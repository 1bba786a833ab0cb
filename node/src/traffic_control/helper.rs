//! The helper's side of a hop: it makes the sockets and the rules, inside the node's network namespace.

use std::io::{BufRead, BufReader, Write};
use std::net::{Ipv4Addr, TcpListener};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use crate::traffic_control::rules::{self, Class, MTU};
use crate::traffic_control::socket_pair::SocketPair;

const REMOVE_RULES: &str = "qdisc del dev lo root\n";

/// Makes the hop that the daemon on standard input asks for, and holds it until the daemon hangs up.
pub fn run_helper() -> Result<()> {
    let mut channel = UnixStream::from(std::io::stdin().as_fd().try_clone_to_owned()?);
    let mut request = String::new();
    BufReader::new(&channel).read_line(&mut request)?;
    let classes: Vec<Class> = serde_json::from_str(&request)?;

    // In a container, the last session's helper may still be cleaning up.
    let namespace = std::fs::File::open("/proc/self/ns/net")?;
    namespace.lock()?;

    let _restore = RestoreLoopback;
    run("ip", &format!("link set lo up mtu {MTU} gso_max_segs 1\n"))?;
    // A helper that was killed has left its rules.
    run("tc", REMOVE_RULES).ok();

    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    let mut entry_ports = Vec::new();
    for _ in &classes {
        let sockets = SocketPair::connect(&listener)?;
        entry_ports.push(sockets.entry.local_addr()?.port());
        sockets.send(&channel)?;
    }
    run("tc", &rules::commands(entry_ports.into_iter().zip(classes)))?;
    channel.write_all(&[0])?;

    // Nothing more comes, so this returns when the daemon's end closes.
    std::io::copy(&mut channel, &mut std::io::sink()).ok();
    Ok(())
}

/// Puts the loopback back as the kernel makes it, for a namespace that outlives the helper.
struct RestoreLoopback;

impl Drop for RestoreLoopback {
    fn drop(&mut self) {
        run("tc", REMOVE_RULES).ok();
        run("ip", "link set lo mtu 65536 gso_max_segs 65535\n").ok();
    }
}

/// Has `ip` or `tc` carry out `commands`, one on each line.
fn run(program: &str, commands: &str) -> Result<()> {
    // An ordinary user's path often lacks them.
    let path = format!("{}:/usr/sbin:/sbin", std::env::var("PATH").unwrap_or_else(|_| "/usr/bin:/bin".to_owned()));
    let mut command = Command::new(program);
    command.args(["-batch", "-"]).env("PATH", path).stdin(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().with_context(|| format!("cannot run {program}"))?;

    // A program that stops reading has failed, and says why below.
    if let Some(mut input) = child.stdin.take() {
        input.write_all(commands.as_bytes()).ok();
    }
    let output = child.wait_with_output()?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{program} says: {}", complaint.lines().next().unwrap_or_default());
    Ok(())
}
