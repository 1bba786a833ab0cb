//! What `fit failures --backtest` tells.

use anyhow::Result;
use cofail_model::Seconds;
use cofail_outages::Log;
use cofail_report::Account;
use cofail_report::canvas::{AMBER, INK, LEAF, SEA};
use cofail_report::page::Page;
use cofail_report::plot::{Mark, Plot};
use cofail_risk::{Comparison, GroupSearch, Rival, backtest};
use cofail_text::{row, time};
use serde_json::{Value, json};

const ROWS_SHOWN: usize = 60;
/// "At most one event" counts as broken once this share of windows has more.
const BROKEN: f64 = 0.05;

/// The jobs to test on.
pub struct Backtest {
    pub sizes: Vec<usize>,
    pub lengths: Vec<Seconds>,
}

pub fn tell(log: &Log, search: GroupSearch, mut jobs: Backtest, page: &Page, account: &mut Account) -> Result<()> {
    jobs.lengths.sort_by(f64::total_cmp);
    let results = backtest(log, search, &jobs.sizes, &jobs.lengths);
    let strongest = strongest_rival(&results);
    account.json["backtest"] = results.iter().map(|job| job_json(job, strongest)).collect();
    if results.is_empty() {
        account.say("\nThe log is too short, or has too few nodes, to back-test jobs of these sizes and lengths.");
        return Ok(());
    }

    let mut rows =
        vec![row!["nodes", "length", "windows", "survived", "with groups", "rival", "independent", "several events"]];
    rows.extend(results.iter().map(|job| job_row(job, strongest)));
    account.tabulate("Back-test on the last third", &rows, ROWS_SHOWN);
    tell_errors(&results, strongest, account);
    account.say(&format!(
        "\"At most one event a trial\" fails in over {:.0}% of the windows for {}.",
        100.0 * BROKEN,
        jobs_with_several_events(&results)
    ));

    let plot = Plot::new("share of real windows survived", "predicted reliability")
        .with("perfect", INK, Mark::Dashed(vec![(0.0, 0.0), (1.0, 1.0)]))
        .with("with risk groups", SEA, dots(&results, |job| job.with_groups))
        .with("strongest simple rival", LEAF, dots(&results, |job| job.rival(strongest)))
        .with("independent", AMBER, dots(&results, |job| job.independent));
    let caption = "One point for each job size and length.";
    account.html.push(page.figure("backtest", "Prediction against the last third", caption, plot.svg()?)?);
    Ok(())
}

/// The one that did best on this very test, which favours it.
fn strongest_rival(results: &[Comparison]) -> Rival {
    let error = |rival: Rival| mean_error(results, |job| job.rival(rival));
    Rival::ALL.into_iter().min_by(|&a, &b| error(a).total_cmp(&error(b))).unwrap_or(Rival::Exponential)
}

fn tell_errors(results: &[Comparison], strongest: Rival, account: &mut Account) {
    let ours = mean_error(results, |job| job.with_groups);
    let rival = mean_error(results, |job| job.rival(strongest));
    let independent = mean_error(results, |job| job.independent);
    account.say(&format!(
        "The mean error is {ours:.3} with risk groups, {rival:.3} for the rival, and {independent:.3} assuming independence."
    ));
    account.say(&format!("The rival is the strongest of three simple ones here: {}.", strongest.description()));
    account.json["backtest_error"] = json!({
        "with_groups": ours,
        "rival": rival,
        "independent": independent,
        "strongest_rival": strongest.name(),
        "rivals": by_rival(|rival| mean_error(results, |job| job.rival(rival))),
    });
}

fn by_rival(value: impl Fn(Rival) -> f64) -> Value {
    Rival::ALL.into_iter().map(|rival| (rival.name(), value(rival))).collect()
}

fn job_json(job: &Comparison, strongest: Rival) -> Value {
    json!({
        "nodes": job.nodes,
        "length": job.length,
        "windows": job.windows,
        "survived": job.survived,
        "with_groups": job.with_groups,
        "independent": job.independent,
        "rival": job.rival(strongest),
        "rivals": by_rival(|rival| job.rival(rival)),
        "several_events": job.several_events,
    })
}

fn job_row(job: &Comparison, strongest: Rival) -> Vec<String> {
    let mut row = row![job.nodes, time(job.length), job.windows];
    let shares = [job.survived, job.with_groups, job.rival(strongest), job.independent, job.several_events];
    row.extend(shares.map(|share| format!("{share:.3}")));
    row
}

fn mean_error(results: &[Comparison], predicted: impl Fn(&Comparison) -> f64) -> f64 {
    results.iter().map(|job| (predicted(job) - job.survived).abs()).sum::<f64>() / results.len() as f64
}

/// For each size, the shortest length at which the model's one event a trial is too few.
fn jobs_with_several_events(results: &[Comparison]) -> String {
    let by_size = results.chunk_by(|a, b| a.nodes == b.nodes);
    let shortest = by_size.filter_map(|jobs| jobs.iter().find(|job| job.several_events > BROKEN));
    let jobs: Vec<String> = shortest.map(|job| format!("{} nodes from {}", job.nodes, time(job.length))).collect();
    if jobs.is_empty() { "none of these jobs".to_owned() } else { jobs.join(", ") }
}

fn dots(results: &[Comparison], predicted: impl Fn(&Comparison) -> f64) -> Mark {
    Mark::Dots(results.iter().map(|job| ((job.survived, predicted(job)), [predicted(job); 2])).collect())
}
