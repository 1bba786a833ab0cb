//! Real tasks: the built-in CPU loop, or the user's command.
//!
//! A task runs off the session's loop, which hears once when it is done. Dropping it stops it: a command is killed, and
//! the CPU loop ends within a millisecond.

use std::process::Stdio;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result, ensure};
use cofail_model::scenario::Work;
use cofail_model::tasks::TaskId;
use cofail_text::command_line;
use rustix::process::{Pid, setpriority_process};
use tokio::io::AsyncWriteExt;
use tokio::process::ChildStdin;
use tokio::task::JoinSet;
use tonic::Status;

use crate::event::Event;
use crate::handle::SessionHandle;
use crate::program::Program;
use crate::wire;

/// Tasks yield to the daemons, which must stamp crashes and messages on time.
const NICENESS: i32 = 10;
/// The CPU loop looks whether it is still wanted after this many rounds, which take well under a millisecond.
const ROUNDS_PER_CHECK: u64 = 1 << 16;

/// Dropping it ends the task at once.
pub struct RunningTask {
    pub task: TaskId,
    /// A set of one, because a set aborts its members when it is dropped.
    _job: JoinSet<()>,
}

impl RunningTask {
    /// The session hears when it is done, or ends if it fails.
    pub fn start(session: &SessionHandle, work: &Work, attempt: u64, task: TaskId) -> Self {
        let mut job = JoinSet::new();
        job.spawn(run_and_report(session.clone(), work.clone(), attempt, task));
        Self { task, _job: job }
    }
}

async fn run_and_report(session: SessionHandle, work: Work, attempt: u64, task: TaskId) {
    let outcome = match &work {
        Work::CpuLoop(rounds) => run_cpu_loop(*rounds, task).await,
        Work::Command(words) => {
            run_command(words, task, &session).await.with_context(|| format!("the command `{}`", command_line(words)))
        }
    };
    session.tell(match outcome {
        Ok(()) => Event::TaskDone { attempt, task },
        Err(error) => Event::End(Status::failed_precondition(format!("task {task} failed: {error:#}"))),
    });
}

async fn run_command(words: &[String], task: TaskId, session: &SessionHandle) -> Result<()> {
    let name = &session.scenario.nodes[session.me].name;
    let mut program = Program::start(words, |command| {
        command.arg(task.to_string()).env("COFAIL_NODE", name).stdin(Stdio::piped()).stdout(Stdio::null())
    })?;
    setpriority_process(Some(program.group), NICENESS).ok();

    // A command need not read its payload, so it may end first.
    let input = program.child.stdin.take();
    let status = tokio::select! {
        status = program.child.wait() => status?,
        () = feed(input, task, session.scenario.payload) => program.child.wait().await?,
    };
    ensure!(status.success(), "ended with {status}");
    Ok(())
}

/// Writes the task's payload, and closes the input.
async fn feed(input: Option<ChildStdin>, task: TaskId, bytes: u64) {
    if let Some(mut input) = input {
        input.write_all(&wire::task_payload(task, bytes)).await.ok();
    }
}

/// A thread cannot be aborted, so dropping this asks it to stop.
struct CancelOnDrop(Arc<AtomicBool>);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

async fn run_cpu_loop(rounds: u64, task: TaskId) -> Result<()> {
    let cancelled = Arc::new(AtomicBool::new(false));
    let _cancel = CancelOnDrop(cancelled.clone());
    Ok(tokio::task::spawn_blocking(move || cpu_loop(rounds, task, &cancelled)).await?)
}

/// Rounds of xorshift, each of which needs the one before, so that no compiler can skip them.
fn cpu_loop(rounds: u64, task: TaskId, cancelled: &AtomicBool) {
    // On Linux each thread has its own priority. Elsewhere this would slow the daemon too.
    if cfg!(target_os = "linux") {
        setpriority_process(None::<Pid>, NICENESS).ok();
    }

    // From 0, xorshift would never move.
    let mut state = u64::from(task) + 1;
    let mut rounds_left = rounds;
    while rounds_left > 0 && !cancelled.load(Ordering::Relaxed) {
        let stretch = rounds_left.min(ROUNDS_PER_CHECK);
        for _ in 0..stretch {
            state ^= state << 13;
            state ^= state >> 7;
            state ^= state << 17;
        }
        rounds_left -= stretch;
    }
    std::hint::black_box(state);
}
