use std::path::PathBuf;

use anyhow::Result;
use cofail_fleet::Programs;
use cofail_store::{Access, RunStore, Settings};
use cofail_studies::sweep::Sweep;
use cofail_text::{count, refuse};

use crate::exit::Exit;
use crate::flags::effort::{EffortArgs, Speedup};
use crate::flags::fleet::FleetArgs;
use crate::output::Output;

/// Finish a stopped run or sweep, or extend a finished one
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cofail resume results/mine\n  cofail resume results/mine --trials 5000")]
pub struct Resume {
    /// The run directory
    dir: PathBuf,
    #[command(flatten)]
    effort: EffortArgs,
    #[command(flatten)]
    fleet: FleetArgs,
}

impl Resume {
    pub(super) fn execute(self, output: Output) -> Result<Exit> {
        if Sweep::exists(&self.dir) { self.resume_sweep(output) } else { self.resume_run(output) }
    }

    fn resume_run(self, output: Output) -> Result<Exit> {
        let mut store = RunStore::open(&self.dir, Access::Write)?;
        let campaign = self.fleet.campaign(store.run().scenario.nodes.len())?;
        campaign.consent.check(&store.run().scenario, Programs::PolicyAndTasks)?;

        let old = store.run().settings;
        let EffortArgs { trials, precision, speedup } = self.effort;
        let reached = store.last_index()?.map_or(0, |last| last + 1);
        store.change_settings(Settings {
            trials: trials.unwrap_or(old.trials).max(reached),
            // A count of trials replaces the old precision.
            precision: if trials.is_some() { precision } else { precision.or(old.precision) },
            speedup: speedup.map_or(old.speedup, Speedup::fixed),
            ..old
        })?;
        super::run::complete(store, campaign, output)
    }

    fn resume_sweep(self, output: Output) -> Result<Exit> {
        if self.effort.precision.is_some() {
            refuse!("a sweep has the same number of trials at every point; extend it with --trials");
        }
        let mut sweep = Sweep::open(&self.dir, Access::Write)?;
        let campaign = self.fleet.campaign(sweep.definition.check(self.fleet.consent())?)?;

        let old = sweep.definition.settings;
        let asked = self.effort.trials.unwrap_or(old.trials);
        if asked < old.trials {
            tracing::warn!("A sweep only grows, so it keeps its {} a point.", count(old.trials, "trial"));
        }
        let speedup = self.effort.speedup.map_or(old.speedup, Speedup::fixed);
        sweep.change_settings(Settings { trials: asked.max(old.trials), speedup, ..old })?;
        super::sweep::complete(&sweep, campaign, output)
    }
}
