use std::path::PathBuf;

use anyhow::Result;
use cofail_store::{Access, RunStore};
use cofail_studies::run;
use cofail_studies::sweep::{self, Findings, Sweep};
use cofail_text::refuse;

use crate::console;
use crate::output::Output;

/// Write a run's trials, or a sweep's points, as CSV to standard output
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cofail export results/mine > trials.csv")]
pub struct Export {
    /// The run directory
    dir: PathBuf,
}

impl Export {
    pub(super) fn execute(self, output: Output) -> Result<()> {
        if output.json {
            refuse!("`export` writes CSV; for a run's result as JSON, use `cofail report --json`");
        }
        if Sweep::exists(&self.dir) {
            let sweep = Sweep::open(&self.dir, Access::Read)?;
            return console::print_file(&sweep::csv(&Findings::of(&sweep)?)?);
        }
        let store = RunStore::open(&self.dir, Access::Read)?;
        match run::export(&store, &mut std::io::stdout().lock()) {
            Err(error) if console::reader_left(&error) => Ok(()),
            written => written,
        }
    }
}
