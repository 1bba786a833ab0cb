//! Studies of logs and maps: what `fit`, `outages`, `coalesce` and `init --topology` tell, draw and write.

mod backtest;
mod coalescence;
mod counterparts;
mod gang_backtest;
mod groups;
mod hazard_findings;
mod hazard_scenario;
mod input;
mod laws;
mod listing;
mod log_scenario;
mod map_findings;
mod map_scenario;
mod parameters;
mod plain_gang;
mod ranking;
mod replay;
mod stand_ins;
mod written;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
pub use backtest::Backtest;
use cofail_maps::{LatencyAttribute, Network};
use cofail_model::Seconds;
use cofail_model::scenario::Scenario;
use cofail_report::page::Page;
use cofail_report::{Account, Answer};
use cofail_risk::recurring::Settings as HazardSettings;
use cofail_risk::{GroupSearch, Grouping};
use cofail_store::fresh_directory;
use cofail_text::{BadInput, count, grouped, refuse, time};
use cofail_traces::coalesce::{Settings, Synthetic, knee, windows};
use cofail_traces::workload;
use groups::Learnt;
pub use input::LogFormat;
use input::file_name;
pub use listing::{Listed, Listing, ListingFormat};
pub use log_scenario::ScenarioOptions;
use serde_json::json;

pub struct FailureOptions {
    pub format: LogFormat,
    pub by_cluster: bool,
    pub grouping: Grouping,
    /// Failures this close are one burst. None for the knee.
    pub window: Option<Seconds>,
    pub backtest: Option<Backtest>,
    pub scenario: Option<ScenarioOptions>,
    pub directory: Option<PathBuf>,
}

/// Fits laws and risk groups. Also returns the text of a scenario, if one is asked for.
pub fn fit_failures(path: &Path, mut options: FailureOptions) -> Result<(Answer, Option<String>)> {
    let name = file_name(path);
    let mut account = Account::default();
    let wants_hazards = options.scenario.as_ref().is_some_and(ScenarioOptions::wants_hazards);
    options.format.options.keeps_faults = wants_hazards || options.backtest.is_some();
    let log = options.format.read(path, &mut account)?;
    let search =
        GroupSearch { grouping: options.grouping, window: options.window.unwrap_or_else(|| knee(&log.entries)) };
    let (learnt, fitted) = rayon::join(|| Learnt::of(&log, search), || laws::OutageLaws::of(&log.nodes));
    let settings = HazardSettings { search, is_window_given: options.window.is_some(), detect: 0.0 };
    let scenario = match options.scenario {
        Some(_) if log.span().length() == 0.0 => {
            refuse!("{name} covers no time, so it tells no failure rate for a scenario")
        }
        Some(wanted) if wants_hazards => Some(hazard_scenario::text(&log, &name, settings, wanted, &mut account)?),
        Some(wanted) => Some(log_scenario::text(&log, &name, &learnt, wanted, &mut account)?),
        None => None,
    };

    let page = Page::new(&fresh_directory(options.directory, &format!("fit-{name}"))?);
    let tell_laws_and_groups = |account: &mut Account| -> Result<()> {
        laws::of_outages(&log, fitted, &page, account)?;
        if options.by_cluster {
            laws::of_outages_by_cluster(&log, &page, account)?;
        }
        groups::tell(&log, &learnt, account);
        Ok(())
    };
    // A scenario with hazards has neither, and their tables would scroll the hazards off the screen.
    if wants_hazards && !options.by_cluster {
        account.in_report_only(tell_laws_and_groups)?;
    } else {
        tell_laws_and_groups(&mut account)?;
    }
    if let Some(jobs) = options.backtest {
        let sizes = jobs.sizes.clone();
        backtest::tell(&log, search, jobs, &page, &mut account)?;
        gang_backtest::tell(&log, settings, &sizes, &mut account)?;
    }
    Ok((publish(account, page, &name, "Failures")?, scenario))
}

/// Fits service laws to job accounting, and to each class of jobs if `options` say what those are.
pub fn fit_workload(path: &Path, options: &workload::Options, directory: Option<PathBuf>) -> Result<Answer> {
    let name = file_name(path);
    let workload = input::read(path, |lines| workload::read(lines, options))?;
    let page = Page::new(&fresh_directory(directory, &format!("fit-{name}"))?);
    let mut account = Account::default();
    input::tell(&mut account, &workload.understood);
    laws::of_run_times(workload, options.by.is_some(), &page, &mut account)?;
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

/// What `init --topology` prints.
pub struct MapScenario {
    /// What was taken from the map, in words.
    pub understood: String,
    /// Its text is the scenario.
    pub answer: Answer,
}

/// A scenario for a network map. Nodes within `radius_km` of one of them form a risk group, as do those of a switch.
pub fn scenario_of_map(path: &Path, radius_km: f64, latency: Option<LatencyAttribute>) -> Result<MapScenario> {
    let network = input::read(path, |lines| Network::read(lines, latency))?;
    let file = file_name(path);
    let title = file.split('.').find(|part| !part.trim().is_empty()).unwrap_or("map");
    let text = map_scenario::text(&network, title, radius_km)?;
    let mut account = map_findings::account(&network);
    account.json["scenario"] = text.as_str().into();
    Ok(MapScenario { understood: account.text, answer: Answer { json: account.json, text } })
}

fn publish(mut account: Account, page: Page, title: &str, subtitle: &str) -> Result<Answer> {
    account.publish(page, title, subtitle)?;
    Ok(Answer { json: account.json, text: account.text })
}
