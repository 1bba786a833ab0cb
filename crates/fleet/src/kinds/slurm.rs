//! The hosts of the Slurm allocation that the controller runs in, reached with srun.

use std::sync::Once;

use anyhow::Result;
use cofail_model::scenario::expand;
use cofail_text::refuse;
use futures_util::future::BoxFuture;
use tokio::process::Command;

use crate::hosts::{self, Entry};
use crate::kinds::launched::{LaunchOptions, Launched};
use crate::remote::{Launch, Launcher, output_of, value_after};

struct Srun;

pub fn choose(options: &LaunchOptions, nodes: usize, note: &dyn Fn(&str)) -> Result<Launched> {
    Launched::place(Srun, &allocation()?, options, nodes, note)
}

/// The hosts of this Slurm job. Their names are Slurm's own, so even a number is one.
fn allocation() -> Result<Vec<Entry>> {
    let list = std::env::var("SLURM_JOB_NODELIST").unwrap_or_default();
    let mut entries = Vec::new();
    for word in hosts::words(&list) {
        match expand(&word) {
            Ok(names) => entries.extend(names.into_iter().map(|host| Entry { host, ..Entry::default() })),
            Err(cause) => refuse!("SLURM_JOB_NODELIST: {cause}"),
        }
    }
    if entries.is_empty() {
        refuse!("--slurm works inside an allocation; start cofail under salloc or sbatch");
    }
    Ok(entries)
}

impl Launcher for Srun {
    fn describe(&self) -> &'static str {
        "of a Slurm allocation"
    }

    fn prepare<'a>(&'a self, host: &'a str, script: &'a str) -> BoxFuture<'a, Result<Launch>> {
        Box::pin(async move { Ok(Launch { command: job_step(host, script), network_name: node_address(host).await }) })
    }
}

fn job_step(host: &str, script: &str) -> Command {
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
async fn node_address(host: &str) -> Option<String> {
    static WARNING: Once = Once::new();
    match output_of(Command::new("scontrol").args(["show", "node", host])).await {
        Ok(description) => value_after(&description, "NodeAddr=").map(str::to_owned),
        Err(error) => {
            WARNING.call_once(|| tracing::warn!("{error:#}; so each host is asked for its address instead"));
            None
        }
    }
}
