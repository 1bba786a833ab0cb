use std::path::PathBuf;

use anyhow::Result;
use clap::ValueEnum;
use cofail_text as text;

use super::run::DEFAULT_TRIALS;
use super::{Output, trial_count};
use crate::campaign::Campaign;
use crate::console;
use crate::flags::fleet::FleetArgs;
use crate::paper::{self, Part};
use crate::store::{self, Settings};

/// Every emulated point is on testbed-20.
const NODES: usize = 20;
/// Marks a directory as one that this command may go on in.
const MARKER: &str = ".reproduction";

/// Regenerate the tables and figures of Pezoa & Hayat (2014), and test their claims
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cofail reproduce\n  cofail reproduce --only fig3 --trials 10000")]
pub struct Reproduce {
    /// Only these parts
    #[arg(long, value_name = "PART", value_enum, value_delimiter = ',')]
    only: Vec<Part>,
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
        let campaign = Campaign::new(&self.fleet, NODES)?;
        let directory = match self.out {
            Some(directory) if directory.join(MARKER).exists() => directory,
            other => store::fresh_directory(other, "reproduce")?,
        };
        std::fs::write(directory.join(MARKER), "")?;
        let parts: Vec<Part> = Part::value_variants()
            .iter()
            .copied()
            .filter(|part| self.only.is_empty() || self.only.contains(part))
            .collect();
        let settings = Settings { trials: self.trials, ..Settings::default() };
        let (results, text) =
            paper::reproduce(&parts, &directory, campaign, self.seed, settings).inspect_err(|_| {
                console::note(format_args!(
                    "Finished trials are saved. To go on, give --out {}",
                    text::quoted(&directory.to_string_lossy())
                ));
            })?;
        output.print(results, text)
    }
}
