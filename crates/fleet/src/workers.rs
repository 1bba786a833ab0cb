//! Keeps `cofail node` processes running.
//!
//! The keeper owns each listening socket and lends it as the worker's standard output, so a daemon comes back at the same
//! address and callers wait for it in the backlog. A worker exits when its standard input closes, which happens however
//! the keeper ends.

use std::io::{PipeWriter, Write};
use std::net::{SocketAddr, TcpListener};
use std::os::fd::{AsFd, OwnedFd};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use cofail_node::{Config, transport};
use rustix::process::{Pid, getpriority_process, setpriority_process};
use tokio::process::{Child, Command};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio::task::JoinSet;

/// Keeps a worker that cannot start from spinning.
const SHORTEST_LIFE: Duration = Duration::from_millis(100);

/// A larger fleet yields until it weighs on the scheduler like this many processes. Otherwise a burst of its work would
/// starve the controller, and crashes would go out late.
const FLEET_WEIGHT: f64 = 20.0;

pub struct Workers {
    pub addresses: Vec<SocketAddr>,
    restarts: Vec<UnboundedSender<()>>,
    keepers: JoinSet<()>,
}

impl Workers {
    /// Starts `count` workers on consecutive ports from that of `first`, or on any free ones if that is 0.
    pub fn start(first: SocketAddr, count: usize, config: &Config) -> Result<Self> {
        let program = std::env::current_exe().context("cannot find the cofail program")?;
        // One step of niceness is a factor of 1.25.
        let niceness = (count as f64 / FLEET_WEIGHT).log(1.25).max(0.0) as i32;
        let recipe = Recipe { program, niceness, config: serde_json::to_string(config)? };
        let mut workers = Self { addresses: Vec::new(), restarts: Vec::new(), keepers: JoinSet::new() };
        for index in 0..count as u16 {
            let port = if first.port() == 0 { Some(0) } else { first.port().checked_add(index) };
            let address = SocketAddr::new(first.ip(), port.context("the ports run past 65535")?);
            let listener = transport::listen(address).with_context(|| format!("cannot listen on {address}"))?;
            let listener = listener.into_std()?;
            workers.addresses.push(listener.local_addr()?);
            let child = recipe.spawn(&listener).context("cannot start a daemon")?;
            let (restart, restarts) = unbounded_channel();
            workers.restarts.push(restart);
            workers.keepers.spawn(keep(child, recipe.clone(), listener, restarts));
        }
        Ok(workers)
    }

    pub fn restart(&self, worker: usize) {
        if let Some(restart) = self.restarts.get(worker) {
            restart.send(()).ok();
        }
    }

    pub async fn stop(self) {
        drop(self.restarts);
        self.keepers.join_all().await;
    }
}

#[derive(Clone)]
struct Recipe {
    program: PathBuf,
    niceness: i32,
    config: String,
}

impl Recipe {
    fn spawn(&self, listener: &TcpListener) -> std::io::Result<(Child, PipeWriter)> {
        // The credentials go through the pipe, which holds them without blocking.
        let (input, mut tether) = std::io::pipe()?;
        writeln!(tether, "{}", self.config)?;
        let mut command = Command::new(&self.program);
        command.args(["node", "--worker"]).stdin(input).stdout(OwnedFd::from(listener.try_clone()?));
        // Its own process group keeps the terminal's Ctrl-C from it: the controller decides when it ends.
        let child = command.process_group(0).kill_on_drop(true).spawn()?;
        if let (Some(pid), Ok(own)) = (child.id().and_then(|id| Pid::from_raw(id as i32)), getpriority_process(None)) {
            setpriority_process(Some(pid), own + self.niceness).ok();
        }
        Ok((child, tether))
    }
}

async fn keep(
    mut worker: (Child, PipeWriter),
    recipe: Recipe,
    listener: TcpListener,
    mut restarts: UnboundedReceiver<()>,
) {
    loop {
        let born = Instant::now();
        let (child, _tether) = &mut worker;
        let wanted = tokio::select! {
            _ = child.wait() => true,
            order = restarts.recv() => order.is_some(),
        };
        child.kill().await.ok();
        if !wanted {
            return;
        }
        tokio::time::sleep(SHORTEST_LIFE.saturating_sub(born.elapsed())).await;
        match recipe.spawn(&listener) {
            Ok(next) => worker = next,
            Err(error) => return tracing::warn!("cannot restart a daemon: {error}"),
        }
    }
}

/// A worker's whole life: serves on the socket that the keeper lent, until the keeper is gone.
pub async fn serve_for_keeper() -> Result<()> {
    let listener = TcpListener::from(std::io::stdout().as_fd().try_clone_to_owned()?);
    listener.local_addr().context("standard output is not a listening socket")?;
    listener.set_nonblocking(true)?;
    let mut input = input_lines();
    let Some(config) = input.recv().await else { return Ok(()) };
    tokio::select! {
        served = cofail_node::serve(tokio::net::TcpListener::from_std(listener)?, serde_json::from_str(&config)?) => served,
        _ = input.recv() => Ok(()),
    }
}

/// The lines of standard input. A thread of its own reads them, because a blocked read would hold up tokio's shutdown.
pub fn input_lines() -> UnboundedReceiver<String> {
    let (sender, lines) = unbounded_channel();
    std::thread::spawn(move || std::io::stdin().lines().map_while(Result::ok).try_for_each(|line| sender.send(line)));
    lines
}
