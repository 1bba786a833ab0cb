use std::path::{Path, PathBuf};

use anyhow::Result;
use cofail_store::{RunStore, Settings};
use cofail_studies::run;
use cofail_studies::run::{Campaign, Summary, Verdict};
use cofail_testbed::Ending;
use cofail_text::quoted;

use crate::console;
use crate::exit::Exit;
use crate::flags::effort::{DEFAULT_TRIALS, EffortArgs, Speedup};
use crate::flags::fidelity::FidelityArgs;
use crate::flags::fleet::FleetArgs;
use crate::flags::scenario::ScenarioArgs;
use crate::output::Output;

/// Emulate a scenario on real daemons, and compare with theory and with simulated twins
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  cofail run\n  cofail run training-20\n  cofail run mine.toml --precision 0.01 --out results/mine"
)]
pub struct Run {
    #[command(flatten)]
    scenario: ScenarioArgs,
    #[command(flatten)]
    effort: EffortArgs,
    /// The same seed gives the same crashes, service times and delays
    #[arg(long, value_name = "S", default_value_t = 1)]
    seed: u64,
    /// The run directory [default: a dated one in cofail-runs/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    fidelity: FidelityArgs,
    #[command(flatten)]
    fleet: FleetArgs,
}

impl Run {
    pub(super) fn execute(self, output: Output) -> Result<Exit> {
        let scenario = self.scenario.load_for_daemons()?;
        let fidelity = self.fidelity.checked()?;
        let campaign = self.fleet.campaign(scenario.nodes.len())?;
        let EffortArgs { trials, precision, speedup } = self.effort;
        let trials = trials.unwrap_or(if precision.is_some() { 0 } else { DEFAULT_TRIALS });
        let settings = Settings { trials, precision, speedup: speedup.and_then(Speedup::fixed), fidelity };
        complete(run::create(scenario, self.seed, settings, self.out, &campaign)?, campaign, output)
    }
}

/// Runs what is missing, and reports what there is even if that fails.
pub(super) fn complete(mut store: RunStore, mut campaign: Campaign, output: Output) -> Result<Exit> {
    run::record_warning(&mut store)?;
    let ending = campaign.fill(&mut store);
    drop(campaign);

    let summary = Summary::of(&store)?;
    let report = summary.write_report(&store, &[]);
    if ending.is_ok() || summary.emulated.estimate.trials > 0 {
        let link = report.as_ref().map(|path| format!("Report: {}", path.display())).unwrap_or_default();
        output.print(&summary, format!("{summary}{link}"))?;
    }
    if summary.judgement.verdict == Verdict::Unfinished {
        console::note(how_to_resume(store.directory()));
    }

    let ending = ending?;
    report?;
    Ok(match (ending, summary.judgement.verdict) {
        (Ending::Interrupted, _) => Exit::Interrupted,
        (_, Verdict::Contradicts) => Exit::Contradiction,
        _ => Exit::Done,
    })
}

pub(super) fn how_to_resume(directory: &Path) -> String {
    format!("What has finished is saved. To go on: cofail resume {}", quoted(&directory.to_string_lossy()))
}
