use std::path::{Path, PathBuf};

use anyhow::Result;
use cofail_testbed::{Ending, Event};
use cofail_text as text;
use cofail_text::refuse;

use super::{Output, ScenarioArgs, number_in, trial_count};
use crate::campaign::Campaign;
use crate::exit::Exit;
use crate::flags::fleet::FleetArgs;
use crate::store::{self, Access, Settings, Store};
use crate::summary::Summary;
use crate::sweep::Sweep;
use crate::verdict::Verdict;
use crate::{console, describe, report, unmoved};

pub(super) const DEFAULT_TRIALS: u64 = 500;

/// Emulate a scenario on real daemons, and compare with theory
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cofail run\n  cofail run mine.toml --precision 0.01 --out results/mine")]
pub struct Run {
    #[command(flatten)]
    scenario: ScenarioArgs,
    #[command(flatten)]
    effort: Effort,
    /// The same seed gives the same crashes, service times and delays
    #[arg(long, value_name = "S", default_value_t = 1)]
    seed: u64,
    /// The run directory [default: a dated one in cofail-runs/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    fidelity: crate::flags::fidelity::FidelityArgs,
    #[command(flatten)]
    fleet: FleetArgs,
}

/// Finish a stopped run or sweep, or extend a finished one
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cofail resume results/mine\n  cofail resume results/mine --trials 5000")]
pub struct Resume {
    /// The run directory
    dir: PathBuf,
    #[command(flatten)]
    effort: Effort,
    #[command(flatten)]
    fleet: FleetArgs,
}

#[derive(clap::Args)]
struct Effort {
    /// How many trials the run has in all [default for a new run: 500]
    #[arg(long, value_name = "N", value_parser = trial_count())]
    trials: Option<u64>,
    /// Go on until the 95% interval is within this of its centre; --trials is then the least to run
    #[arg(long, value_name = "HALF_WIDTH", value_parser = number_in(0.0001, 0.5))]
    precision: Option<f64>,
    /// Model seconds in a wall second, or "auto" to fit the scenario and this machine [default for a new run: auto]
    #[arg(long, value_name = "X", value_parser = speedup)]
    speedup: Option<Speedup>,
}

#[derive(Clone, Copy)]
pub(super) struct Speedup(pub Option<f64>);

pub(super) fn speedup(text: &str) -> Result<Speedup, String> {
    (text != "auto").then(|| number_in(1e-6, 1e12)(text)).transpose().map(Speedup)
}

impl Run {
    pub(super) fn execute(self, output: Output) -> Result<Exit> {
        let scenario = self.scenario.load()?;
        self.fidelity.checked()?;
        let campaign = Campaign::new(&self.fleet, scenario.nodes.len())?;
        let Effort { trials, precision, speedup } = self.effort;
        let trials = trials.unwrap_or(if precision.is_some() { 0 } else { DEFAULT_TRIALS });
        let settings = Settings {
            trials,
            precision,
            speedup: speedup.and_then(|speedup| speedup.0),
            fidelity: self.fidelity.into(),
        };
        if scenario.has_real_work() && settings.speedup.is_some_and(|speedup| speedup != 1.0) {
            refuse!("real tasks run at 1×; leave --speedup out");
        }
        campaign.consent.prepare(&scenario, true)?;
        let run = store::Run::new(scenario, self.seed, settings)?;
        let directory = self.out.unwrap_or_else(|| store::dated_directory(&run.scenario.name));
        complete(Store::create(&directory, run)?, campaign, output)
    }
}

impl Resume {
    pub(super) fn execute(self, output: Output) -> Result<Exit> {
        if Sweep::exists(&self.dir) {
            return resume_sweep(self, output);
        }
        let mut store = Store::open(&self.dir, Access::Write)?;
        let (old, Effort { trials, precision, speedup }) = (store.run().settings, self.effort);
        let campaign = Campaign::new(&self.fleet, store.run().scenario.nodes.len())?;
        campaign.consent.check(&store.run().scenario, true)?;
        let reached = store.last_index()?.map_or(0, |last| last + 1);
        store.change_settings(Settings {
            trials: trials.unwrap_or(old.trials).max(reached),
            precision: precision.or(old.precision.filter(|_| trials.is_none())),
            speedup: speedup.map_or(old.speedup, |speedup| speedup.0),
            ..old
        })?;
        complete(store, campaign, output)
    }
}

/// Runs what is missing, and reports what there is even if that fails.
fn complete(mut store: Store, mut campaign: Campaign, output: Output) -> Result<Exit> {
    if let Some(warning) = unmoved::warning(&store.run().scenario) {
        tracing::warn!("{warning}");
        store.record(&[Event::Remark(warning)])?;
    }
    let ending = campaign.fill(&mut store);
    drop(campaign);
    let summary = Summary::of(&store)?;
    let report = report::write(&store, &summary, &[]);
    if ending.is_ok() || summary.emulated.estimate.trials > 0 {
        let title = describe::title(&store.run().scenario);
        let link = report.as_ref().map(|path| format!("Report: {}", path.display())).unwrap_or_default();
        output.print(&summary, format!("{title}\n\n{summary}{link}"))?;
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
    format!("What has finished is saved. To go on: cofail resume {}", text::quoted(&directory.to_string_lossy()))
}

fn resume_sweep(Resume { dir, effort, fleet }: Resume, output: Output) -> Result<Exit> {
    if effort.precision.is_some() {
        refuse!("a sweep has the same number of trials at every point; extend it with --trials");
    }
    let mut sweep = Sweep::open(&dir, Access::Write)?;
    let (campaign, old) = (sweep.definition.prepare(&fleet)?, sweep.definition.settings);
    let (trials, speedup) =
        (effort.trials.unwrap_or(0).max(old.trials), effort.speedup.map_or(old.speedup, |speedup| speedup.0));
    if effort.trials.is_some_and(|asked| asked < trials) {
        tracing::warn!("A sweep only grows, so it keeps its {} a point.", text::count(trials, "trial"));
    }
    sweep.change_settings(Settings { trials, speedup, ..old })?;
    super::sweep::complete(&sweep, campaign, output)
}
