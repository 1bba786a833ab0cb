use std::path::PathBuf;

use anyhow::Result;
use cofail_fleet::{Consent, Programs};
use cofail_studies::offline::{self, SimulateOptions};

use crate::flags::effort::DEFAULT_SIMULATED_TRIALS;
use crate::flags::fleet::ConsentArgs;
use crate::flags::scenario::ScenarioArgs;
use crate::flags::values::trial_count;
use crate::output::Output;
use crate::progress::Terminal;

/// Sample a scenario's trials in virtual time
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cofail simulate mixed-20 --trials 100000 --set deadline=10min\n  \
                        cofail simulate training-2048 --out training")]
pub struct Simulate {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// How many trials to sample
    #[arg(long, value_name = "N", default_value_t = DEFAULT_SIMULATED_TRIALS, value_parser = trial_count())]
    trials: u64,
    /// The same seed gives the same result, on any number of threads
    #[arg(long, value_name = "S", default_value_t = 1)]
    seed: u64,
    /// [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Write a report, its figures and the JSON into this directory [default: write nothing]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    consent: ConsentArgs,
}

impl Simulate {
    pub(super) fn execute(self, output: Output) -> Result<()> {
        let scenario = self.scenario.load()?;
        Consent::from(self.consent).prepare(&scenario, Programs::PolicyOnly)?;
        let threads = self.threads.map(usize::from);
        let options = SimulateOptions { seed: self.seed, trials: self.trials, threads, out: self.out };
        output.answer(offline::simulate(&scenario, options, &Terminal)?)
    }
}
