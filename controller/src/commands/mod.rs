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
mod outages;
mod predict;
mod report;
mod reproduce;
mod resume;
mod run;
mod simulate;
mod sweep;

use anyhow::Result;
use clap::{CommandFactory, Parser, Subcommand};
use cofail_text::visible_line;

use crate::exit::Exit;
use crate::output::Output;

/// Will this job finish when machines fail together, and what should change so that it does?
#[derive(Parser)]
#[command(
    name = "cofail",
    version,
    after_help = "Start with:\n  cofail run\n  cofail init > mine.toml && cofail run mine.toml\n  \
                  cofail init --from training-20 > gang.toml && cofail optimize gang.toml"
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
    Resume(resume::Resume),
    Report(report::Report),
    Export(export::Export),
    Predict(predict::Predict),
    Simulate(simulate::Simulate),
    Outages(outages::Outages),
    Optimize(optimize::Optimize),
    Sweep(sweep::Sweep),
    Reproduce(reproduce::Reproduce),
    Init(init::Init),
    Check(check::Check),
    #[command(subcommand)]
    Fit(fit::Fit),
    Coalesce(Box<coalesce::Coalesce>),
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
            Command::Outages(command) => command.execute(output),
            Command::Sweep(command) => return command.execute(output),
            Command::Optimize(command) => command.execute(output),
            Command::Reproduce(command) => command.execute(output),
            Command::Fit(command) => command.execute(output),
            Command::Coalesce(command) => command.execute(output),
            Command::Completions(command) => command.execute(Self::command(), output),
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
