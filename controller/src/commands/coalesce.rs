use std::path::PathBuf;

use anyhow::{Context, Result};
use cofail_model::Seconds;
use cofail_text::{BadInput, count, time};
use cofail_traces::coalesce::synthetic::{Settings, Synthetic};
use cofail_traces::coalesce::windows;

use super::{Output, ScenarioArgs, number_in};
use crate::report::page::Page;
use crate::store;
use crate::traces::{self, Account, LogArgs, coalescence};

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
    #[arg(long, value_name = "TIME", value_parser = traces::time)]
    window: Option<Seconds>,
    /// The directory for the logs and the report [default: a dated one in cofail-runs/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// How many failures the synthetic log has
    #[arg(long, value_name = "N", default_value_t = 2000, value_parser = clap::value_parser!(u32).range(2..=200_000))]
    failures: u32,
    /// The mean time to repair a node [default: a twentieth of the time between failures]
    #[arg(long, value_name = "TIME", value_parser = traces::time)]
    repair: Option<Seconds>,
    /// The mean time for a failure to reach another member of its group [default: a fifth of the repair]
    #[arg(long, value_name = "TIME", value_parser = traces::time)]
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
        let mut account = Account::default();
        if let Some(path) = &self.file {
            let (log, name) = (self.log.read(path, &mut account)?, traces::file_name(path));
            let page = Page::new(&store::fresh_directory(self.out, &format!("coalesce-{name}"))?);
            coalescence::bursts(&log.entries, &windows(&log.entries), self.window, &page, &mut account)?;
            account.publish(page, &name, "Coalescence")?;
            return output.print(account.json, account.text);
        }
        let scenario =
            self.scenario.load().context(BadInput("expected a scenario (a real log goes after --log)".into()))?;
        let Self { failures, repair, spread, entries, seed, .. } = self;
        let log =
            Synthetic::generate(&scenario, Settings { failures: failures as usize, repair, spread, entries, seed });
        let log = log.context(BadInput(format!("cannot make a log from {}", scenario.name)))?;
        let directory = store::fresh_directory(self.out, &format!("coalesce-{}", scenario.name))?;
        coalescence::save_logs(&log, &scenario, &directory)?;
        let (written, mtbf, mttr) =
            (indicatif::HumanCount(log.entries.len() as u64), time(log.mtbf()), time(log.mttr()));
        account.say(&format!(
            "{} wrote {written} entries. The true MTBF is {mtbf}, and the MTTR {mttr}.",
            count(failures.into(), "failure")
        ));
        account.json = serde_json::json!({ "failures": failures, "entries": log.entries.len(), "mtbf": log.mtbf(), "mttr": log.mttr() });
        let (page, windows) = (Page::new(&directory), windows(&log.entries));
        coalescence::bursts(&log.entries, &windows, self.window, &page, &mut account)?;
        coalescence::scores(&log, &windows, &directory, &page, &mut account)?;
        account.publish(page, &scenario.name, "Coalescence against a known truth")?;
        output.print(account.json, account.text)
    }
}
