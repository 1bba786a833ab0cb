//! Daemons on another machine, started through ssh or srun.
//!
//! Everything goes over the launcher's standard input: the program, then the credentials, then orders to restart a worker.
//! So nothing secret is on a command line or a disk, and when that input closes the host cleans up by itself.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::path::PathBuf;
use std::process::Stdio;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use cofail_node::{Config, transport};
use serde::{Deserialize, Serialize};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader, Split};
use tokio::net::TcpStream;
use tokio::process::{Child, ChildStdout};

use super::launcher::{Launch, Launcher};
use super::placement::Share;
use super::{DEFAULT_PORT, Workers, address, startup};

/// Tells the keeper's lines from whatever a login script prints.
const MARK: &str = "cofail-keeper ";
/// Begins a line with a name or address of the keeper's host. A controller that knows no such lines skips them.
const NAME_MARK: &str = "cofail-host ";
const START_TIMEOUT: Duration = Duration::from_secs(120);
const STOP_TIMEOUT: Duration = Duration::from_secs(10);
/// How long each name of a host gets to lead to a daemon.
const NAME_TIMEOUT: Duration = Duration::from_secs(10);

/// What a keeper is asked to start.
#[derive(Clone, Serialize, Deserialize)]
pub struct Assignment {
    pub config: Config,
    pub count: usize,
    /// 0 for any free ports.
    pub first_port: u16,
}

pub struct Host {
    pub share: Share,
    pub launcher: Launcher,
    /// A cofail that the host already has. Without it, this program is copied there.
    pub program: Option<PathBuf>,
    pub assignment: Assignment,
    pub process: Option<Child>,
}

impl Host {
    /// Starts the host's daemons, and returns their addresses.
    pub async fn launch(&mut self) -> Result<Vec<String>> {
        let launched = tokio::time::timeout(START_TIMEOUT, self.try_launch()).await;
        let launched = launched.unwrap_or_else(|_| bail!("no answer within {START_TIMEOUT:?}"));
        launched.with_context(|| format!("cannot start daemons on {}", self.share.host))
    }

    async fn try_launch(&mut self) -> Result<Vec<String>> {
        let (script, upload) = match &self.program {
            Some(program) => (startup::start_installed(program), Vec::new()),
            None => {
                let upload = std::fs::read(std::env::current_exe()?)?;
                (startup::copy_and_start(upload.len()), upload)
            }
        };
        let Launch { mut command, network_name } = self.launcher.prepare(&self.share.host, &script).await?;
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).process_group(0).kill_on_drop(true);
        let child = command.spawn().with_context(|| format!("cannot run {:?}", command.as_std().get_program()))?;
        let child = self.process.insert(child);
        let (input, output) = child.stdin.as_mut().zip(child.stdout.take()).context("the launcher has no pipes")?;
        let mut output = Output { lines: BufReader::new(output).split(b'\n'), names: Vec::new() };

        // If this fails the launcher has ended, which the next step says better.
        input.write_all(&upload).await.ok();
        let (ours, theirs) = (env!("CARGO_PKG_VERSION"), output.next_message().await?);
        ensure!(theirs == ours, "it has cofail {theirs}, and this is {ours}");
        input.write_all(format!("{}\n", serde_json::to_string(&self.assignment)?).as_bytes()).await?;
        let ports: Vec<u16> = serde_json::from_str(&output.next_message().await?)?;
        ensure!(ports.len() == self.assignment.count, "it started the wrong number of daemons");
        let Output { mut lines, mut names } = output;
        names.push(self.share.host.clone());
        tokio::spawn(async move { while let Ok(Some(_)) = lines.next_segment().await {} });
        let network_name = match network_name {
            Some(name) => name,
            None => first_that_answers(&names, ports[0]).await?,
        };
        Ok(ports.into_iter().map(|port| address::join(&network_name, port)).collect())
    }

    pub fn is_gone(&mut self) -> bool {
        self.process.as_mut().is_none_or(|child| !matches!(child.try_wait(), Ok(None)))
    }

    /// If the launcher is gone, the next repair starts the whole host again.
    pub async fn restart(&mut self, worker: usize) {
        if let Some(input) = self.process.as_mut().and_then(|child| child.stdin.as_mut()) {
            input.write_all(format!("{worker}\n").as_bytes()).await.ok();
        }
    }

    pub async fn stop(&mut self) {
        // Waiting closes the launcher's input.
        if let Some(mut child) = self.process.take()
            && tokio::time::timeout(STOP_TIMEOUT, child.wait()).await.is_err()
        {
            tracing::warn!("{} did not confirm that its daemons have stopped", self.share.host);
        }
    }
}

/// What comes out of a launcher.
struct Output {
    /// Bytes, because a login script or an error message may be in any encoding.
    lines: Split<BufReader<ChildStdout>>,
    /// What the host has said that it is called, best first.
    names: Vec<String>,
}

impl Output {
    async fn next_message(&mut self) -> Result<String> {
        while let Some(line) = self.lines.next_segment().await? {
            let line = String::from_utf8_lossy(&line);
            if let Some((_, message)) = line.split_once(MARK) {
                return Ok(message.trim().to_owned());
            } else if let Some((_, name)) = line.split_once(NAME_MARK) {
                self.names.push(name.trim().to_owned());
            } else if let Some((_, report)) = line.split_once(startup::FAILURE_MARK) {
                bail!("{}", startup::explain(report));
            }
        }
        bail!("the launcher ended; see its message above")
    }
}

async fn first_that_answers(names: &[String], port: u16) -> Result<String> {
    for name in names {
        let connection = TcpStream::connect((name.as_str(), port));
        if let Ok(Ok(_)) = tokio::time::timeout(NAME_TIMEOUT, connection).await {
            return Ok(name.clone());
        }
    }
    bail!("its daemons answer under none of {}; start them yourself, and use --attach", names.join(", "))
}

/// The other end: keeps workers on this host until the controller's input closes.
pub async fn keep_for_controller(mut output: impl std::io::Write) -> Result<()> {
    writeln!(output, "{MARK}{}", env!("CARGO_PKG_VERSION"))?;
    let mut input = super::workers::input_lines();
    let assignment: Assignment = serde_json::from_str(&input.recv().await.context("the controller left")?)?;
    let dual_stack = transport::listen((Ipv6Addr::UNSPECIFIED, 0).into()).is_ok();
    let any = if dual_stack { Ipv6Addr::UNSPECIFIED.into() } else { Ipv4Addr::UNSPECIFIED.into() };
    let workers = Workers::start(SocketAddr::new(any, assignment.first_port), assignment.count, &assignment.config)?;
    // The address comes first, because a host's own name may mean loopback to a controller on that host.
    if let Some(address) = address_towards_srun() {
        writeln!(output, "{NAME_MARK}{address}")?;
    }
    if let Ok(name) = std::fs::read_to_string("/proc/sys/kernel/hostname") {
        writeln!(output, "{NAME_MARK}{}", name.trim())?;
    }
    let ports: Vec<u16> = workers.addresses.iter().map(SocketAddr::port).collect();
    writeln!(output, "{MARK}{ports:?}")?;
    while let Some(line) = input.recv().await {
        workers.restart(line.trim().parse()?);
    }
    workers.stop().await;
    Ok(())
}

/// This host's address on the route to the srun that started it. Connecting a UDP socket sends nothing.
fn address_towards_srun() -> Option<IpAddr> {
    let srun: IpAddr = std::env::var("SLURM_LAUNCH_NODE_IPADDR").ok()?.parse().ok()?;
    let any: IpAddr = if srun.is_ipv4() { Ipv4Addr::UNSPECIFIED.into() } else { Ipv6Addr::UNSPECIFIED.into() };
    let socket = UdpSocket::bind((any, 0)).ok()?;
    socket.connect((srun, DEFAULT_PORT)).ok()?;
    Some(socket.local_addr().ok()?.ip()).filter(|address| !address.is_loopback())
}
