//! Running a shell script on another host, through ssh or srun.

use std::process::Stdio;
use std::sync::Once;

use anyhow::{Context, Result, ensure};
use tokio::process::Command;

/// Settings in a user's ssh configuration that would keep a script from running or from getting its input, each with
/// its harmless value. An ssh from before a setting refuses it (RemoteCommand came in OpenSSH 7.6), so it is given only
/// to one that shows it.
const SSH_OVERRIDES: [(&str, &str); 4] =
    [("remotecommand", "none"), ("sessiontype", "default"), ("stdinnull", "no"), ("forkafterauthentication", "no")];

#[derive(Clone)]
pub enum Launcher {
    /// The ssh program and its options.
    Ssh(Vec<String>),
    Srun,
}

pub struct Launch {
    pub command: Command,
    /// The name under which others reach the host, whose own may be only an alias. None if the launcher will not say.
    pub network_name: Option<String>,
}

impl Launcher {
    pub async fn prepare(&self, host: &str, script: &str) -> Result<Launch> {
        match self {
            Self::Ssh(ssh) => over_ssh(ssh, host, script).await,
            Self::Srun => Ok(Launch { command: srun(host, script), network_name: slurm_address(host).await }),
        }
    }
}

async fn over_ssh(ssh: &[String], host: &str, script: &str) -> Result<Launch> {
    let settings = output(Command::new(&ssh[0]).args(&ssh[1..]).args(["-G", "-T", "--", host])).await?;
    let mut command = Command::new(&ssh[0]);
    command.args(&ssh[1..]);
    for option in ["BatchMode=yes", "ServerAliveInterval=10", "ConnectTimeout=30"] {
        command.args(["-o", option]);
    }
    for (key, harmless) in SSH_OVERRIDES {
        if value_after(&settings, &format!("{key} ")).is_some() {
            command.args(["-o", &format!("{key}={harmless}")]);
        }
    }
    // The user's login shell may not be a POSIX one.
    command.args(["-T", "--", host, &format!("sh -c '{}'", script.replace('\'', r"'\''"))]);
    let without_user = host.rsplit('@').next().unwrap_or(host);
    let network_name = value_after(&settings, "hostname ").unwrap_or(without_user);
    Ok(Launch { command, network_name: Some(network_name.to_owned()) })
}

fn srun(host: &str, script: &str) -> Command {
    let mut command = Command::new("srun");
    // The step shares its host with any other, and has all the job's CPUs there. Before Slurm 20.11 every step did.
    // An srun refuses an option that it lacks, but ignores the variable that stands for it.
    command.env("SLURM_OVERLAP", "1").env("SLURM_WHOLE", "1");
    // Later releases give a step all the CPUs unasked, unless one of these holds it to those of one task.
    for variable in ["SLURM_EXACT", "SLURM_CPUS_PER_TASK", "SRUN_CPUS_PER_TASK", "SLURM_TRES_PER_TASK"] {
        command.env_remove(variable);
    }
    // A job's --export=NONE would pass to its steps, and leave them without even a PATH.
    command.args(["--export=ALL", "--nodes=1", "--ntasks=1", "--cpu-bind=none", "--job-name=cofail"]);
    command.args(["--nodelist", host, "/bin/sh", "-c", script]);
    command
}

/// A site can keep this from its users, with `PrivateData=nodes`.
async fn slurm_address(host: &str) -> Option<String> {
    static WARNING: Once = Once::new();
    match output(Command::new("scontrol").args(["show", "node", host])).await {
        Ok(description) => value_after(&description, "NodeAddr=").map(str::to_owned),
        Err(error) => {
            WARNING.call_once(|| tracing::warn!("{error:#}; so each host is asked for its address instead"));
            None
        }
    }
}

/// The word after `key`, on the first line that begins with it.
fn value_after<'a>(text: &'a str, key: &str) -> Option<&'a str> {
    text.lines().find_map(|line| line.trim().strip_prefix(key)?.split_whitespace().next())
}

async fn output(command: &mut Command) -> Result<String> {
    let program = command.as_std().get_program().display().to_string();
    let output = command.stdin(Stdio::null()).output().await.with_context(|| format!("cannot run {program}"))?;
    let complaint = if output.stderr.is_empty() { &output.stdout } else { &output.stderr };
    ensure!(output.status.success(), "{program} says: {}", String::from_utf8_lossy(complaint).trim());
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}
