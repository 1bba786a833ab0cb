//! Studies of logs and maps: what `fit`, `coalesce` and `init --topology` tell, draw and write.

mod coalescence;
mod failures;
mod input;
mod laws;
mod scenarios;
mod workload;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use cofail_model::Seconds;
use cofail_model::scenario::Scenario;
use cofail_report::Account;
use cofail_report::page::Page;
use cofail_store::fresh_directory;
use cofail_text::{BadInput, count, grouped, refuse, time};
use cofail_traces::coalesce::synthetic::{Settings, Synthetic};
use cofail_traces::coalesce::{knee, windows};
use cofail_traces::failures::learn::learn;
use cofail_traces::failures::{Grouping, Log};
use cofail_traces::topology::Topology;
use cofail_traces::workload::By;
pub use input::LogFormat;
use input::file_name;
use serde_json::json;

use crate::answer::Answer;

/// A larger log gives a scenario of `SAMPLED_NODES`, which a laptop emulates in seconds.
const ALL_NODES_UP_TO: usize = 64;
const SAMPLED_NODES: usize = 32;

pub struct FailureOptions {
    pub format: LogFormat,
    pub by_cluster: bool,
    /// None for the one that suits the log.
    pub grouping: Option<Grouping>,
    /// Failures this close are one burst. None for the knee.
    pub window: Option<Seconds>,
    pub backtest: Option<Backtest>,
    pub scenario: Option<ScenarioOptions>,
    pub directory: Option<PathBuf>,
}

/// The jobs to test on.
pub struct Backtest {
    pub sizes: Vec<usize>,
    pub lengths: Vec<Seconds>,
}

/// The scenario to write the failures into.
pub struct ScenarioOptions {
    /// None for a plain job.
    pub base: Option<Scenario>,
    /// How many of the log's nodes the plain job has.
    pub nodes: Option<usize>,
    /// Whether crashes come from the log itself.
    pub replay: bool,
}

/// Fits laws and risk groups. Also returns the text of a scenario, if one is asked for.
pub fn fit_failures(path: &Path, options: FailureOptions) -> Result<(Answer, Option<String>)> {
    let name = file_name(path);
    let mut account = Account::default();
    let log = options.format.read(path, &mut account)?;
    let window = options.window.unwrap_or_else(|| knee(&log.entries));
    let grouping = options.grouping.unwrap_or_else(|| log.natural_grouping());
    let scenario = options.scenario.map(|wanted| scenario_of(&log, &name, wanted, grouping, window)).transpose()?;

    let page = Page::new(&fresh_directory(options.directory, &format!("fit-{name}"))?);
    failures::laws(&log, &page, &mut account)?;
    if options.by_cluster {
        failures::laws_by_cluster(&log, &page, &mut account)?;
    }
    let learnt = learn(&log.nodes.iter().collect::<Vec<_>>(), grouping, window);
    failures::groups(&log, &learnt, grouping, window, &mut account);
    if let Some(Backtest { sizes, mut lengths }) = options.backtest {
        lengths.sort_by(f64::total_cmp);
        failures::check(&log, grouping, window, (&sizes, &lengths), &page, &mut account)?;
    }
    Ok((publish(account, page, &name, "Failures")?, scenario))
}

fn scenario_of(log: &Log, name: &str, options: ScenarioOptions, grouping: Grouping, window: Seconds) -> Result<String> {
    if log.span().0 == log.span().1 {
        refuse!("{name} covers no time, so it tells no failure rate for a scenario");
    }
    let usual = if log.nodes.len() <= ALL_NODES_UP_TO { log.nodes.len() } else { SAMPLED_NODES };
    let base = match options.base {
        Some(base) => base,
        None => scenarios::plain_job(log, name, options.nodes.unwrap_or(usual).min(log.nodes.len()))?,
    };
    scenarios::with_failures(&base, log, &scenarios::counterparts(log, &base)?, (grouping, window), options.replay)
}

/// Fits service laws to job accounting, and to each class of jobs if `by` says what those are.
pub fn fit_workload(path: &Path, by: Option<By>, directory: Option<PathBuf>) -> Result<Answer> {
    let name = file_name(path);
    let workload = input::read(path, |lines| cofail_traces::workload::read(lines, by))?;
    let page = Page::new(&fresh_directory(directory, &format!("fit-{name}"))?);
    let mut account = Account::default();
    workload::tell(workload, by.is_some(), &page, &mut account)?;
    publish(account, page, &name, "Run times")
}

/// Counts a real log's bursts against the window.
pub fn coalesce_log(
    path: &Path,
    format: &LogFormat,
    window: Option<Seconds>,
    directory: Option<PathBuf>,
) -> Result<Answer> {
    let name = file_name(path);
    let mut account = Account::default();
    let log = format.read(path, &mut account)?;
    let page = Page::new(&fresh_directory(directory, &format!("coalesce-{name}"))?);
    coalescence::bursts(&log.entries, &windows(&log.entries), window, &page, &mut account)?;
    publish(account, page, &name, "Coalescence")
}

/// Makes a log whose truth is known, and scores each technique on it.
pub fn coalesce_synthetic(
    scenario: &Scenario,
    settings: Settings,
    window: Option<Seconds>,
    directory: Option<PathBuf>,
) -> Result<Answer> {
    let failures = settings.failures as u64;
    let log = Synthetic::generate(scenario, settings)
        .context(BadInput(format!("cannot make a log from {}", scenario.name)))?;
    let directory = fresh_directory(directory, &format!("coalesce-{}", scenario.name))?;
    coalescence::save_logs(&log, scenario, &directory)?;

    let mut account = Account::default();
    account.say(&format!(
        "{} wrote {} entries. The true MTBF is {}, and the MTTR {}.",
        count(failures, "failure"),
        grouped(log.entries.len() as u64),
        time(log.mtbf()),
        time(log.mttr())
    ));
    account.json =
        json!({ "failures": failures, "entries": log.entries.len(), "mtbf": log.mtbf(), "mttr": log.mttr() });

    let page = Page::new(&directory);
    let windows = windows(&log.entries);
    coalescence::bursts(&log.entries, &windows, window, &page, &mut account)?;
    coalescence::scores(&log, &windows, &directory, &page, &mut account)?;
    publish(account, page, &scenario.name, "Coalescence against a known truth")
}

/// A scenario for a network map. `latency` is the attribute that holds it, and the seconds that 1 stands for there.
pub fn scenario_of_map(path: &Path, radius_km: f64, latency: Option<(&str, Seconds)>) -> Result<Answer> {
    let topology = input::read(path, |lines| Topology::read(lines, latency))?;
    for warning in &topology.warnings {
        tracing::warn!("{warning}");
    }
    let file = file_name(path);
    let title = file.split('.').find(|part| !part.trim().is_empty()).unwrap_or("map");
    let text = scenarios::of_topology(&topology, title, radius_km)?;
    Ok(Answer { json: json!({ "scenario": text, "warnings": topology.warnings }), text })
}

fn publish(mut account: Account, page: Page, title: &str, subtitle: &str) -> Result<Answer> {
    account.publish(page, title, subtitle)?;
    Ok(Answer { json: account.json, text: account.text })
}
