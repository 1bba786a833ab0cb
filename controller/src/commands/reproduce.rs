use std::path::PathBuf;

use anyhow::Result;
use cofail_paper::{self as paper, Part};
use cofail_store::Settings;
use cofail_text::quoted;

use crate::console;
use crate::flags::effort::DEFAULT_TRIALS;
use crate::flags::fleet::FleetArgs;
use crate::flags::values::trial_count;
use crate::output::Output;

/// Regenerate the tables and figures of Pezoa & Hayat (2014), and test their claims
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cofail reproduce\n  cofail reproduce --only fig3 --trials 10000")]
pub struct Reproduce {
    /// Only these parts
    #[arg(long, value_name = "PART", value_parser = Part::ALL.map(Part::name), value_delimiter = ',')]
    only: Vec<String>,
    /// Emulated trials at each point
    #[arg(long, value_name = "N", default_value_t = DEFAULT_TRIALS, value_parser = trial_count())]
    trials: u64,
    #[arg(long, value_name = "S", default_value_t = 1)]
    seed: u64,
    /// The directory; giving it again goes on where it stopped [default: a dated one in cofail-runs/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    fleet: FleetArgs,
}

impl Reproduce {
    pub(super) fn execute(self, output: Output) -> Result<()> {
        let campaign = self.fleet.campaign(paper::NODES)?;
        let directory = paper::directory(self.out)?;
        let mut parts = Part::ALL.to_vec();
        if !self.only.is_empty() {
            parts.retain(|part| self.only.iter().any(|name| name == part.name()));
        }

        let settings = Settings { trials: self.trials, ..Settings::default() };
        let (results, text) =
            paper::reproduce(&parts, &directory, campaign, self.seed, settings).inspect_err(|_| {
                let directory = quoted(&directory.to_string_lossy());
                console::note(format_args!("Finished trials are saved. To go on, give --out {directory}"));
            })?;
        output.print(results, text)
    }
}
