//! The controller's end of a launcher: it starts a supervisor on one host, and gives it orders.

use std::path::PathBuf;
use std::process::Stdio;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use cofail_model::NodeId;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader, Split};
use tokio::net::TcpStream;
use tokio::process::{Child, ChildStdin, ChildStdout};
use tokio::time::timeout;

use crate::address;
use crate::hosts::placement::Share;
use crate::remote::launcher::{Launch, Launcher};
use crate::remote::protocol::{Assignment, MESSAGE_MARK, NAME_MARK, VERSION};
use crate::remote::script;

/// For logging in, copying the program and starting the daemons, together.
const START_TIMEOUT: Duration = Duration::from_secs(120);
const STOP_TIMEOUT: Duration = Duration::from_secs(10);
/// How long each name of a host gets to lead to a daemon.
const NAME_TIMEOUT: Duration = Duration::from_secs(10);

pub struct Host {
    share: Share,
    launcher: Arc<dyn Launcher>,
    /// A cofail that the host already has. Without it, this program is copied there.
    program: Option<PathBuf>,
    assignment: Assignment,
    /// The launcher's process, once it has been started.
    process: Option<Child>,
}

impl Host {
    /// Starts nothing: the first repair does.
    pub fn new(share: Share, launcher: Arc<dyn Launcher>, program: Option<PathBuf>, assignment: Assignment) -> Self {
        Self { share, launcher, program, assignment, process: None }
    }

    /// The nodes that run here, in the order of the host's workers.
    pub fn nodes(&self) -> &[NodeId] {
        &self.share.nodes
    }

    /// Restarts those of `hung` that run here. If the launcher is not running, launches all the host's daemons, and
    /// returns their new addresses.
    pub async fn repair(&mut self, hung: &[NodeId]) -> Result<Option<Vec<String>>> {
        for node in hung {
            if let Some(worker) = self.nodes().iter().position(|own| own == node) {
                self.restart(worker).await;
            }
        }
        if self.is_running() {
            return Ok(None);
        }

        let launched = timeout(START_TIMEOUT, self.launch()).await;
        let launched = launched.unwrap_or_else(|_| bail!("no answer within {START_TIMEOUT:?}"));
        let addresses = launched.with_context(|| format!("cannot start daemons on {}", self.share.host))?;
        Ok(Some(addresses))
    }

    pub async fn stop(&mut self) {
        // Waiting closes the launcher's input.
        if let Some(mut child) = self.process.take()
            && timeout(STOP_TIMEOUT, child.wait()).await.is_err()
        {
            tracing::warn!("{} did not confirm that its daemons have stopped", self.share.host);
        }
    }

    fn is_running(&mut self) -> bool {
        self.process.as_mut().is_some_and(|child| matches!(child.try_wait(), Ok(None)))
    }

    /// A write fails only if the launcher is gone, and then a repair launches the whole host again.
    async fn restart(&mut self, worker: usize) {
        if let Some(Child { stdin: Some(input), .. }) = &mut self.process {
            input.write_all(format!("{worker}\n").as_bytes()).await.ok();
        }
    }

    /// Starts the host's daemons, and returns their addresses.
    async fn launch(&mut self) -> Result<Vec<String>> {
        let (script, upload) = match &self.program {
            Some(program) => (script::start_installed(program), Vec::new()),
            None => {
                let upload = std::fs::read(std::env::current_exe()?)?;
                (script::copy_and_start(upload.len()), upload)
            }
        };

        let Launch { mut command, network_name } = self.launcher.prepare(&self.share.host, &script).await?;
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).process_group(0).kill_on_drop(true);
        let child = command.spawn().with_context(|| format!("cannot run {:?}", command.as_std().get_program()))?;
        let child = self.process.insert(child);
        let (input, output) = child.stdin.as_mut().zip(child.stdout.take()).context("the launcher has no pipes")?;

        let Listening { ports, mut names } = handshake(input, output, &upload, &self.assignment).await?;
        names.push(self.share.host.clone());
        let network_name = match network_name {
            Some(name) => name,
            None => first_that_answers(&names, ports[0]).await?,
        };
        Ok(ports.into_iter().map(|port| address::join(&network_name, port)).collect())
    }
}

/// Where a supervisor says that its daemons are.
struct Listening {
    ports: Vec<u16>,
    /// What the host is called, best first.
    names: Vec<String>,
}

/// Steps 1 to 4 of the protocol.
async fn handshake(
    input: &mut ChildStdin,
    output: ChildStdout,
    upload: &[u8],
    assignment: &Assignment,
) -> Result<Listening> {
    let mut output = Output { lines: BufReader::new(output).split(b'\n'), names: Vec::new() };

    // If this fails the launcher has ended, which the next step says better.
    input.write_all(upload).await.ok();
    let version = output.next_message().await?;
    ensure!(version == VERSION, "it has cofail {version}, and this is {VERSION}");

    input.write_all(format!("{}\n", serde_json::to_string(assignment)?).as_bytes()).await?;
    let ports: Vec<u16> = serde_json::from_str(&output.next_message().await?)?;
    ensure!(ports.len() == assignment.count, "it started the wrong number of daemons");

    // Whatever else comes is read and dropped, so that a full pipe never blocks the launcher.
    let Output { mut lines, names } = output;
    tokio::spawn(async move { while let Ok(Some(_)) = lines.next_segment().await {} });
    Ok(Listening { ports, names })
}

/// What comes out of a launcher.
struct Output {
    /// Bytes, because a login script or an error message may be in any encoding.
    lines: Split<BufReader<ChildStdout>>,
    /// The names of the host that have come so far.
    names: Vec<String>,
}

impl Output {
    async fn next_message(&mut self) -> Result<String> {
        while let Some(line) = self.lines.next_segment().await? {
            let line = String::from_utf8_lossy(&line);
            if let Some((_, message)) = line.split_once(MESSAGE_MARK) {
                return Ok(message.trim().to_owned());
            } else if let Some((_, name)) = line.split_once(NAME_MARK) {
                self.names.push(name.trim().to_owned());
            } else if let Some((_, report)) = line.split_once(script::FAILURE_MARK) {
                bail!("{}", script::explain(report));
            }
        }
        bail!("the launcher ended; see its message above")
    }
}

async fn first_that_answers(names: &[String], port: u16) -> Result<String> {
    for name in names {
        let connection = TcpStream::connect((name.as_str(), port));
        if let Ok(Ok(_)) = timeout(NAME_TIMEOUT, connection).await {
            return Ok(name.clone());
        }
    }
    bail!("its daemons answer under none of {}; start them yourself, and use --attach", names.join(", "))
}
