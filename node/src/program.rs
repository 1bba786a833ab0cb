//! Users' programs, each in a process group of its own that ends with its handle.
//!
//! A process that gets SIGKILL drops nothing, so a guard process keeps the list of groups, and ends those that are left
//! when its standard input closes.

use std::collections::HashSet;
use std::io::Write;
use std::os::unix::process::CommandExt;
use std::process::{ChildStdin, Stdio};
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result};
use rustix::process::{Pid, Signal, kill_process_group};
use tokio::process::{Child, Command};

/// The guard's standard input, once it has been started.
static GUARD: Mutex<Option<ChildStdin>> = Mutex::new(None);

pub struct Program {
    pub child: Child,
    pub group: Pid,
}

impl Program {
    /// Runs `words` with no shell, after `prepare` has had its say.
    pub fn start(words: &[String], prepare: impl FnOnce(&mut Command) -> &mut Command) -> Result<Self> {
        let (name, arguments) = words.split_first().context("the command is empty")?;
        tell_guard(GuardOrder::Ping)?;

        let mut command = Command::new(name);
        command.args(arguments).process_group(0);
        let child = prepare(&mut command).spawn().with_context(|| format!("cannot run {name}"))?;
        let group = child.id().and_then(|id| Pid::from_raw(id as i32)).context("the process has no id")?;

        // From here on, an error drops the program and so ends it.
        let program = Self { child, group };
        tell_guard(GuardOrder::Watch(group))?;
        Ok(program)
    }
}

impl Drop for Program {
    fn drop(&mut self) {
        kill_process_group(self.group, Signal::KILL).ok();
        tell_guard(GuardOrder::Forget(self.group)).ok();
    }
}

/// One line on the guard's input: the group's id to watch it, and its negative to forget it.
enum GuardOrder {
    /// Changes nothing. It makes sure of the guard before there is a program that needs one.
    Ping,
    Watch(Pid),
    Forget(Pid),
}

impl GuardOrder {
    fn to_line(&self) -> String {
        let number = match self {
            Self::Ping => 0,
            Self::Watch(group) => group.as_raw_pid(),
            Self::Forget(group) => -group.as_raw_pid(),
        };
        format!("{number}\n")
    }

    fn from_line(line: &str) -> Option<Self> {
        match line.parse::<i32>().ok()? {
            0 => Some(Self::Ping),
            // To signal group 1 is to signal every process.
            1 => None,
            id @ 2.. => Pid::from_raw(id).map(Self::Watch),
            negated => Pid::from_raw(negated.saturating_neg()).map(Self::Forget),
        }
    }
}

fn tell_guard(order: GuardOrder) -> Result<()> {
    let mut guard = GUARD.lock().unwrap_or_else(PoisonError::into_inner);
    if guard.is_none() {
        let mut command = std::process::Command::new(std::env::current_exe()?);
        command.args(["node", "--guard"]).stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        *guard = command.process_group(0).spawn().context("cannot start the guard")?.stdin.take();
    }
    let input = guard.as_mut().context("the guard has no input")?;
    Ok(input.write_all(order.to_line().as_bytes())?)
}

/// The guard's side: follows the orders on standard input until that closes, and then ends the groups that are left.
pub fn guard() {
    let mut groups = HashSet::new();
    for line in std::io::stdin().lines().map_while(Result::ok) {
        match GuardOrder::from_line(&line) {
            Some(GuardOrder::Watch(group)) => {
                groups.insert(group);
            }
            Some(GuardOrder::Forget(group)) => {
                groups.remove(&group);
            }
            Some(GuardOrder::Ping) | None => {}
        }
    }
    for group in groups {
        kill_process_group(group, Signal::KILL).ok();
    }
}
