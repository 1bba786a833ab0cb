use std::path::PathBuf;

use anyhow::Result;
use cofail_store::{Access, RunStore};
use cofail_studies::run::Summary;
use cofail_studies::sweep::{self, Findings, Sweep};
use cofail_text::refuse;

use crate::output::Output;

/// Rebuild a run's or a sweep's HTML report and its SVG figures
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cofail report results/mine --trial 17 --trial 230")]
pub struct Report {
    /// The run directory
    dir: PathBuf,
    /// Also draw the timeline of this trial (repeatable)
    #[arg(long = "trial", value_name = "INDEX", value_delimiter = ',', value_parser = clap::value_parser!(u32))]
    trials: Vec<u32>,
}

impl Report {
    pub(super) fn execute(self, output: Output) -> Result<()> {
        if Sweep::exists(&self.dir) {
            let sweep = Sweep::open(&self.dir, Access::Read)?;
            let findings = Findings::of(&sweep)?;
            return output.print(&findings, sweep::publish(&findings)?);
        }

        let store = RunStore::open(&self.dir, Access::Read)?;
        let trials: Vec<u64> = self.trials.into_iter().map(u64::from).collect();
        for &index in &trials {
            if !store.has_trial(index)? {
                refuse!("the run has no finished trial {index}; `cofail export` lists those that it has");
            }
        }
        let summary = Summary::of(&store)?;
        let path = summary.write_report(&store, &trials)?;
        output.print(&summary, format!("{summary}Report: {}", path.display()))
    }
}
