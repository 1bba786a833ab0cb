use std::path::PathBuf;

use anyhow::Result;
use cofail_text::refuse;

use super::Output;
use crate::store::{Access, Store};
use crate::summary::Summary;
use crate::sweep::{Findings, Sweep};
use crate::{describe, report};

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
            return output.print(&findings, findings.write()?);
        }
        let store = Store::open(&self.dir, Access::Read)?;
        let trials: Vec<u64> = self.trials.into_iter().map(u64::from).collect();
        for &index in &trials {
            if store.trial(index)?.is_none() {
                refuse!("the run has no finished trial {index}; `cofail export` lists those that it has");
            }
        }
        let summary = Summary::of(&store)?;
        let path = report::write(&store, &summary, &trials)?;
        output.print(
            &summary,
            format!("{}\n\n{summary}Report: {}", describe::title(&store.run().scenario), path.display()),
        )
    }
}
