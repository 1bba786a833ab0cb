//! Real tasks: the built-in CPU kernel, or the user's command.

use std::process::Stdio;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Result, ensure};
use cofail_model::scenario::Work;
use cofail_model::tasks::TaskId;
use cofail_text::command_line;
use rustix::process::{Pid, setpriority_process};
use tokio::io::AsyncWriteExt;
use tokio::task::JoinSet;
use tonic::Status;

use crate::link::Port;
use crate::program::Program;
use crate::session::Event;
use crate::wire;

/// Tasks yield to the daemons, which must stamp crashes and messages on time.
const NICENESS: i32 = 10;
/// The kernel looks whether it is still wanted after this many rounds.
const STRIDE: u64 = 1 << 16;

/// A task that is running. Dropping it ends the task at once.
pub struct Running {
    pub task: TaskId,
    _job: JoinSet<()>,
}

impl Running {
    /// The session hears when it is done, or ends if it fails.
    pub fn start(port: &Port, work: &Work, attempt: u64, task: TaskId) -> Self {
        let (port, work, mut job) = (port.clone(), work.clone(), JoinSet::new());
        job.spawn(async move {
            let done = match &work {
                Work::Kernel(rounds) => compute(*rounds, task).await,
                Work::Command(words) => execute(words, task, &port)
                    .await
                    .map_err(|error| error.context(format!("the command `{}`", command_line(words)))),
            };
            let failed = |error| Event::End(Status::failed_precondition(format!("task {task} failed: {error:#}")));
            port.tell(done.map_or_else(failed, |()| Event::Done { attempt, task }));
        });
        Self { task, _job: job }
    }
}

async fn execute(words: &[String], task: TaskId, port: &Port) -> Result<()> {
    let name = &port.scenario.nodes[port.me].name;
    let mut program = Program::start(words, |command| {
        command.arg(task.to_string()).env("COFAIL_NODE", name).stdin(Stdio::piped()).stdout(Stdio::null())
    })?;
    setpriority_process(Some(program.group), NICENESS).ok();
    let input = program.child.stdin.take();
    let feed = async {
        // A command need not read its payload.
        if let Some(mut input) = input {
            input.write_all(&wire::payload(task, port.scenario.payload)).await.ok();
        }
        std::future::pending().await
    };
    let status = tokio::select! {
        status = program.child.wait() => status?,
        never = feed => never,
    };
    ensure!(status.success(), "ended with {status}");
    Ok(())
}

/// Rounds of xorshift, each of which needs the one before, so that no compiler can skip them.
async fn compute(rounds: u64, task: TaskId) -> Result<()> {
    struct Cancel(Arc<AtomicBool>);

    impl Drop for Cancel {
        fn drop(&mut self) {
            self.0.store(true, Ordering::Relaxed);
        }
    }

    let cancelled = Arc::new(AtomicBool::new(false));
    let _cancel = Cancel(cancelled.clone());
    let kernel = move || {
        // On Linux each thread has its own priority. Elsewhere this would slow the daemon too.
        if cfg!(target_os = "linux") {
            setpriority_process(None::<Pid>, NICENESS).ok();
        }
        let mut state = u64::from(task) + 1;
        for first in (0..rounds).step_by(STRIDE as usize).take_while(|_| !cancelled.load(Ordering::Relaxed)) {
            for _ in first..rounds.min(first + STRIDE) {
                state ^= state << 13;
                state ^= state >> 7;
                state ^= state << 17;
            }
        }
        std::hint::black_box(state);
    };
    Ok(tokio::task::spawn_blocking(kernel).await?)
}
