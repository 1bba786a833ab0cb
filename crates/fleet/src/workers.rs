//! Supervises the daemons of one machine. Each is a worker: a `cofail node --worker` process.
//!
//! The supervisor owns each listening socket and lends it as the worker's standard output, so a daemon comes back at the
//! same address and callers wait for it in the backlog. A worker is started again only once its last process is gone. It
//! exits when its standard input closes, which happens however the supervisor ends.

use std::io::{PipeWriter, Write};
use std::net::{SocketAddr, TcpListener};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use cofail_node::{Config, transport};
use rustix::process::{Pid, Signal, getpriority_process, setpriority_process};
use tokio::process::{Child, Command};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio::task::JoinSet;

use crate::input::input_lines;

/// Has the operating system pick a free port.
pub const ANY_PORT: u16 = 0;

/// Keeps a worker that cannot start from spinning. One that was killed comes back at once, as a trial may be waiting.
const MIN_RESTART_INTERVAL: Duration = Duration::from_millis(100);

/// A larger fleet yields until it weighs on the scheduler like this many processes. Otherwise a burst of its work would
/// starve the controller, and crashes would go out late.
const FLEET_WEIGHT: f64 = 20.0;
/// Each step of niceness divides a process's weight on Linux's scheduler by this.
const WEIGHT_PER_NICENESS: f64 = 1.25;

pub struct Workers {
    pub addresses: Vec<SocketAddr>,
    /// For each worker. A message restarts it, and closing the channel stops it.
    restarts: Vec<UnboundedSender<()>>,
    supervision: JoinSet<()>,
}

impl Workers {
    /// Starts `count` workers on consecutive ports from that of `first`, or on any free ones if that is 0.
    pub fn start(first: SocketAddr, count: usize, config: &Config) -> Result<Self> {
        let command = WorkerCommand {
            program: std::env::current_exe().context("cannot find the cofail program")?,
            niceness: niceness(count),
            config: serde_json::to_string(config)?,
        };

        let mut workers = Self { addresses: Vec::new(), restarts: Vec::new(), supervision: JoinSet::new() };
        for index in 0..count as u16 {
            let listener = listen(first, index)?;
            workers.addresses.push(listener.local_addr()?);
            let worker = command.spawn(&listener).context("cannot start a daemon")?;

            let (restart, restarts) = unbounded_channel();
            workers.restarts.push(restart);
            workers.supervision.spawn(supervise(worker, command.clone(), listener, restarts));
        }
        Ok(workers)
    }

    pub fn restart(&self, worker: usize) {
        if let Some(restart) = self.restarts.get(worker) {
            restart.send(()).ok();
        }
    }

    /// Returns once every worker is gone.
    pub async fn stop(self) {
        drop(self.restarts);
        self.supervision.join_all().await;
    }
}

/// How much nicer than their supervisor `count` workers must be, to keep near `FLEET_WEIGHT`.
fn niceness(count: usize) -> i32 {
    (count as f64 / FLEET_WEIGHT).log(WEIGHT_PER_NICENESS).max(0.0) as i32
}

/// The socket of the worker at `index`.
fn listen(first: SocketAddr, index: u16) -> Result<TcpListener> {
    let port = match first.port() {
        ANY_PORT => ANY_PORT,
        first_port => first_port.checked_add(index).context("the ports run past 65535")?,
    };
    let address = SocketAddr::new(first.ip(), port);
    let listener = transport::listen(address).with_context(|| format!("cannot listen on {address}"))?;
    Ok(listener.into_std()?)
}

#[derive(Clone)]
struct WorkerCommand {
    program: PathBuf,
    /// On top of the supervisor's own.
    niceness: i32,
    /// The daemon's `Config`, in JSON.
    config: String,
}

struct Worker {
    process: Child,
    /// Its standard input, held open for as long as it is to live.
    _input: PipeWriter,
}

impl WorkerCommand {
    fn spawn(&self, listener: &TcpListener) -> std::io::Result<Worker> {
        // The credentials go through the pipe, which holds them without blocking.
        let (their_input, mut input) = std::io::pipe()?;
        writeln!(input, "{}", self.config)?;

        let mut command = Command::new(&self.program);
        command.args(["node", "--worker"]).stdin(their_input).stdout(OwnedFd::from(listener.try_clone()?));
        // Its own process group keeps the terminal's Ctrl-C from it: the controller decides when it ends.
        let process = command.process_group(0).kill_on_drop(true).spawn()?;

        if let Some(pid) = process.id().and_then(|id| Pid::from_raw(id as i32))
            && let Ok(own_niceness) = getpriority_process(None)
        {
            setpriority_process(Some(pid), own_niceness + self.niceness).ok();
        }
        Ok(Worker { process, _input: input })
    }

    /// Starting a process takes a while, and the supervisor of a local fleet shares its thread with the timekeeping.
    async fn spawn_aside(&self, listener: &TcpListener) -> std::io::Result<Worker> {
        let (command, listener) = (self.clone(), listener.try_clone()?);
        tokio::task::spawn_blocking(move || command.spawn(&listener)).await?
    }
}

/// Replaces the worker whenever it dies or `restarts` asks, until that closes.
async fn supervise(
    mut worker: Worker,
    command: WorkerCommand,
    listener: TcpListener,
    mut restarts: UnboundedReceiver<()>,
) {
    loop {
        let started = Instant::now();
        let is_still_wanted = tokio::select! {
            _ = worker.process.wait() => true,
            order = restarts.recv() => order.is_some(),
        };
        worker.process.start_kill().ok();
        let was_killed = worker.process.wait().await.is_ok_and(|end| end.signal() == Some(Signal::KILL.as_raw()));
        if !is_still_wanted {
            return;
        }

        if !was_killed {
            tokio::time::sleep(MIN_RESTART_INTERVAL.saturating_sub(started.elapsed())).await;
        }
        match command.spawn_aside(&listener).await {
            Ok(next) => worker = next,
            Err(error) => {
                tracing::warn!("cannot restart a daemon: {error}");
                return;
            }
        }
    }
}

/// The worker's side: serves on the socket that the supervisor lent, until the supervisor is gone.
pub async fn serve_as_worker() -> Result<()> {
    let listener = TcpListener::from(std::io::stdout().as_fd().try_clone_to_owned()?);
    listener.local_addr().context("standard output is not a listening socket")?;
    listener.set_nonblocking(true)?;

    let mut input = input_lines();
    let Some(config) = input.recv().await else { return Ok(()) };
    let listener = tokio::net::TcpListener::from_std(listener)?;
    let config = serde_json::from_str(&config)?;

    tokio::select! {
        served = cofail_node::serve(listener, config) => served,
        _ = input.recv() => Ok(()),
    }
}
