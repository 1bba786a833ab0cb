use std::path::PathBuf;

use anyhow::{Context, Result};
use cofail_model::Seconds;
use cofail_text::BadInput;
use cofail_traces::coalesce::Settings;

use crate::flags::log::LogArgs;
use crate::flags::scenario::ScenarioArgs;
use crate::flags::values;
use crate::flags::values::number_in;
use crate::output::Output;

/// Find which window groups a log's entries into failures, against a known truth or on a real log
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cofail coalesce mixed-20\n  cofail coalesce --log outages.csv")]
pub struct Coalesce {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// Study this real log instead of a synthetic one
    #[arg(long = "log", value_name = "FILE", conflicts_with_all = ["scenario", "settings", "failures", "repair", "spread", "entries", "seed"])]
    file: Option<PathBuf>,
    /// Also count the bursts at this window [default: the knee]
    #[arg(long, value_name = "TIME", value_parser = values::time)]
    window: Option<Seconds>,
    /// The directory for the logs and the report [default: a dated one in cofail-runs/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// How many failures the synthetic log has
    #[arg(long, value_name = "N", default_value_t = 2000, value_parser = clap::value_parser!(u32).range(2..=200_000))]
    failures: u32,
    /// The mean time to repair a node [default: a twentieth of the time between failures]
    #[arg(long, value_name = "TIME", value_parser = values::time)]
    repair: Option<Seconds>,
    /// The mean time for a failure to reach another member of its group [default: a fifth of the repair]
    #[arg(long, value_name = "TIME", value_parser = values::time)]
    spread: Option<Seconds>,
    /// The mean number of entries that a failing node writes
    #[arg(long, value_name = "N", default_value_t = 8.0, value_parser = number_in(2.0, 10_000.0))]
    entries: f64,
    #[arg(long, value_name = "S", default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    log: LogArgs,
}

impl Coalesce {
    pub(super) fn execute(self, output: Output) -> Result<()> {
        if let Some(path) = &self.file {
            return output.answer(cofail_logs::coalesce_log(path, &self.log.into(), self.window, self.out)?);
        }
        let scenario =
            self.scenario.load().context(BadInput("expected a scenario (a real log goes after --log)".into()))?;
        let Self { failures, repair, spread, entries, seed, .. } = self;
        let settings = Settings { failures: failures as usize, repair, spread, entries, seed };
        output.answer(cofail_logs::coalesce_synthetic(&scenario, settings, self.window, self.out)?)
    }
}
