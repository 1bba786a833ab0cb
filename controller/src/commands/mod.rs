//! The command line. Each command has a file of its own, with its arguments.

mod calibrate;
mod check;
mod coalesce;
mod completions;
mod compose;
mod credentials;
mod export;
mod fit;
mod health;
mod init;
mod node;
mod optimize;
mod predict;
mod report;
mod reproduce;
mod run;
mod simulate;
mod sweep;

use std::fmt::Display;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use clap::{Args, Parser, Subcommand};
use cofail_model::scenario::Scenario;
use cofail_text::{refuse, visible_line};
use serde::Serialize;

use crate::console;
use crate::exit::Exit;

const WRITTEN_BY: &str = "# Written by `cofail ";
const MAX_TRIALS: u64 = 1_000_000_000;

/// Will this job finish when machines fail together, and how should its tasks move so that it does?
#[derive(Parser)]
#[command(
    name = "cofail",
    version,
    after_help = "Start with:\n  cofail run\n  cofail init > mine.toml && cofail run mine.toml"
)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print the result as one JSON object
    #[arg(long, global = true, help_heading = "Output")]
    json: bool,
    /// Log what is going on to standard error
    #[arg(short, long, global = true, help_heading = "Output")]
    pub verbose: bool,
}

#[derive(Subcommand)]
enum Command {
    Run(run::Run),
    Resume(run::Resume),
    Report(report::Report),
    Export(export::Export),
    Predict(predict::Predict),
    Simulate(simulate::Simulate),
    Optimize(optimize::Optimize),
    Sweep(sweep::Sweep),
    Reproduce(reproduce::Reproduce),
    Init(init::Init),
    Check(check::Check),
    #[command(subcommand)]
    Fit(fit::Fit),
    Coalesce(coalesce::Coalesce),
    Calibrate(calibrate::Calibrate),
    Compose(compose::Compose),
    Node(node::Node),
    Credentials(credentials::Credentials),
    Health(health::Health),
    Completions(completions::Completions),
}

impl Cli {
    /// Like `parse`, whose errors would repeat an argument to the terminal as it is.
    pub fn from_arguments() -> Self {
        Self::try_parse().unwrap_or_else(|error| {
            let spelt_out = std::env::args_os().map(|word| visible_line(&word.to_string_lossy()).into_owned());
            Self::try_parse_from(spelt_out).err().unwrap_or(error).exit()
        })
    }

    pub fn execute(self) -> Result<Exit> {
        let output = Output { json: self.json };
        match self.command {
            Command::Run(command) => return command.execute(output),
            Command::Resume(command) => return command.execute(output),
            Command::Report(command) => command.execute(output),
            Command::Export(command) => command.execute(output),
            Command::Predict(command) => command.execute(output),
            Command::Simulate(command) => command.execute(output),
            Command::Sweep(command) => return command.execute(output),
            Command::Optimize(command) => command.execute(output),
            Command::Reproduce(command) => command.execute(output),
            Command::Fit(command) => command.execute(output),
            Command::Coalesce(command) => command.execute(output),
            Command::Completions(command) => command.execute(output),
            Command::Init(command) => command.execute(output),
            Command::Check(command) => command.execute(output),
            Command::Calibrate(command) => command.execute(output),
            Command::Compose(command) => command.execute(output),
            Command::Credentials(command) => command.execute(output),
            Command::Health(command) => command.execute(output),
            Command::Node(command) => command.execute(),
        }
        .map(|()| Exit::Done)
    }
}

#[derive(Clone, Copy)]
struct Output {
    json: bool,
}

impl Output {
    fn print(self, object: impl Serialize, text: impl Display) -> Result<()> {
        if self.json { console::print(serde_json::to_string(&object)?) } else { console::print(text) }
    }

    /// For a result that is itself a file.
    fn print_file(self, object: impl Serialize, text: &str) -> Result<()> {
        if self.json { self.print(object, "") } else { console::print_file(text) }
    }
}

/// Where a command's new scenario goes.
#[derive(Args)]
struct ScenarioOut {
    /// Write the scenario to this file
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Replace that file even if cofail did not write it
    #[arg(long, requires = "out")]
    force: bool,
}

impl ScenarioOut {
    /// Refuses, before the work is done, a file that could not be written after it.
    fn check(&self) -> Result<()> {
        let is_foreign =
            |path| std::fs::read(path).is_ok_and(|old| !old.is_empty() && !old.starts_with(WRITTEN_BY.as_bytes()));
        match &self.out {
            Some(path) if path.exists() && !path.is_file() => {
                refuse!("{} is not a plain file; leave --out off to print the scenario", path.display())
            }
            Some(path) if !self.force && is_foreign(path) => {
                refuse!("{} exists; add --force to replace it", path.display())
            }
            _ => Ok(()),
        }
    }

    /// Writes `scenario`. The `findings` go to standard output unless the scenario needs it.
    fn deliver(
        &self,
        command: &str,
        scenario: &str,
        mut object: serde_json::Value,
        findings: &str,
        output: Output,
    ) -> Result<()> {
        let scenario = &format!("{WRITTEN_BY}{command}`.\n{scenario}");
        object["scenario"] = scenario.as_str().into();
        match &self.out {
            Some(path) => {
                crate::report::page::save(path, scenario)?;
                output.print(object, format!("{}\nWrote {}.", findings.trim_end(), path.display()))
            }
            None => {
                if !output.json {
                    console::note(findings.trim_end());
                }
                output.print_file(object, scenario)
            }
        }
    }
}

#[derive(Args)]
struct ScenarioArgs {
    /// A scenario file, or the name of a built-in scenario
    #[arg(default_value = "testbed-20")]
    scenario: PathBuf,
    /// Override a scenario key, as in --set policy.kind=speed (repeatable)
    #[arg(long = "set", value_name = "KEY=VALUE")]
    settings: Vec<String>,
}

impl ScenarioArgs {
    fn load(&self) -> Result<Arc<Scenario>> {
        Ok(Arc::new(Scenario::load(&self.scenario, &self.settings)?))
    }
}

fn trial_count() -> clap::builder::RangedU64ValueParser {
    clap::value_parser!(u64).range(1..=MAX_TRIALS)
}

/// Parses a number from `least` to `most`.
fn number_in(least: f64, most: f64) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        let number = text.parse().ok().filter(|number| (least..=most).contains(number));
        number.ok_or_else(|| format!("expected a number from {least} to {most}"))
    }
}
