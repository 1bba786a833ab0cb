//! What a launcher, such as ssh or srun, must do: run a shell script on another host.

use std::process::Stdio;

use anyhow::{Context, Result, ensure};
use futures_util::future::BoxFuture;
use tokio::process::Command;

pub trait Launcher: Send + Sync {
    /// What follows the number of hosts when the fleet is named, as in "4 hosts over ssh".
    fn describe(&self) -> &'static str;

    /// The command that runs `script`, one line for a POSIX shell, on `host`.
    fn prepare<'a>(&'a self, host: &'a str, script: &'a str) -> BoxFuture<'a, Result<Launch>>;
}

pub struct Launch {
    /// It must pass on the script's standard input and output byte for byte, and last as long as the script does.
    pub command: Command,
    /// The name under which others reach the host, whose own may be only an alias. With none, the host is asked.
    pub network_name: Option<String>,
}

/// What `command` prints. If it fails, the error has its complaint.
pub async fn output_of(command: &mut Command) -> Result<String> {
    let program = command.as_std().get_program().display().to_string();
    let output = command.stdin(Stdio::null()).output().await.with_context(|| format!("cannot run {program}"))?;

    let complaint = if output.stderr.is_empty() { &output.stdout } else { &output.stderr };
    ensure!(output.status.success(), "{program} says: {}", String::from_utf8_lossy(complaint).trim());
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// The word after `key`, on the first line that begins with it.
pub fn value_after<'a>(text: &'a str, key: &str) -> Option<&'a str> {
    text.lines().find_map(|line| line.trim().strip_prefix(key)?.split_whitespace().next())
}
