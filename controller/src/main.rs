//! `cofail`: will this job finish when machines fail together?

mod commands;
mod console;
mod exit;
mod flags;
mod forecast;
mod output;
mod progress;

use std::process::ExitCode;

fn main() -> ExitCode {
    let cli = commands::Cli::from_arguments();
    console::start_logging(cli.verbose);
    match cli.execute() {
        Ok(exit) => exit.into(),
        Err(error) => {
            // Indented, no line of a name or a path can pass for a message of its own.
            let lines: Vec<String> =
                format!("{error:#}").lines().map(|line| line.trim_start_matches("  ").to_owned()).collect();
            console::note(format_args!("error: {}", lines.join("\n  ")));
            exit::Exit::of(&error).into()
        }
    }
}
