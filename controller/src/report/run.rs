//! The report of one run.

use cofail_analysis::outcome::Outcome;
type Estimate = cofail_stats::Estimate<cofail_analysis::outcome::TaskMeans>;
use std::path::PathBuf;

use anyhow::Result;
use cofail_model::scenario::Scenario;
use cofail_testbed::{Cause, Lateness, TIMER_ALLOWANCE, Trial};
use cofail_text as text;
use cofail_text::{count, or_dash, row};
use maud::{Markup, html};

use super::canvas::{AMBER, INK, LEAF, RUST, SEA};
use super::digest::Digest;
use super::page::{Page, table};
use super::plot::{self, Mark, Plot};
use super::{lanes, map, system};
use crate::describe;
use crate::store::{Run, Store};
use crate::summary::Summary;
use crate::verdict::Verdict;

const MOST_ROWS: usize = 60;

/// Writes `report.html` and `figures/`, with timelines of the `asked` trials before the usual examples.
pub fn write(store: &Store, summary: &Summary, asked: &[u64]) -> Result<PathBuf> {
    let (page, run) = (Page::new(store.directory()), store.run());
    let scenario = &*run.scenario;
    let digest = Digest::of(store, summary.emulated.estimate.trials)?;
    let examples = digest.lost.iter().chain(&digest.good).filter(|index| !asked.contains(index));
    let mood = match summary.judgement.verdict {
        Verdict::Agrees => "agrees",
        Verdict::Contradicts => "contradicts",
        Verdict::Inconclusive => "inconclusive",
        Verdict::Unfinished => "unfinished",
    };
    let body = html! {
        section.verdict.(mood) { h2 { (summary.judgement.why) } (table(&summary.rows())) p { (summary.method().join(" ")) } }
        @if !digest.curve.is_empty() {
            div.pair { (convergence(&page, run, &digest)?) (makespans(&page, scenario, &digest)?) }
            h2 { "Trials" }
            @for &index in asked.iter().chain(examples) { (timeline(&page, store, index)?) }
            section { "For any other trial: " code { "cofail report DIR --trial INDEX" } }
            h2 { "What cost the lost trials" }
            (losses(&page, scenario, &digest)?)
        }
        h2 { "The system" }
        (the_system(&page, scenario, &digest)?)
        h2 { "The testbed" }
        div.pair { (lateness(&page, &digest)?) (provenance(run, summary)) }
        details { summary { "The scenario, as it was run" } pre { (scenario.text()) } }
    };
    page.write(&scenario.name, &describe::outline(scenario), body)
}

fn convergence(page: &Page, run: &Run, digest: &Digest) -> Result<Markup> {
    let point = |estimate: &Estimate| (estimate.trials as f64, estimate.reliability.unwrap_or(0.0));
    let emulated: Vec<_> = digest.curve.iter().map(|(emulated, _)| point(emulated)).collect();
    let band: Vec<_> = digest.curve.iter().map(|(emulated, _)| (emulated.trials as f64, emulated.ci95)).collect();
    let (theory, last) = (run.baseline.prediction.reliability, band[band.len() - 1].0);
    // The first few intervals are wide enough to flatten the rest.
    let settled = band[band.len() / 12..].iter().flat_map(|(_, interval)| *interval);
    let shown = plot::extent(settled.chain([theory]), 0.1);
    let plot = Plot { y_range: Some(shown.start.max(0.0)..shown.end.min(1.002)), ..Plot::new("trials", "reliability") }
        .with("", SEA, Mark::Band(band))
        .with("emulated, with 95% interval", SEA, Mark::Line(emulated))
        .with("simulated twins", AMBER, Mark::Dashed(digest.curve.iter().map(|(_, twins)| point(twins)).collect()))
        .with(run.baseline.name(), INK, Mark::Dashed(vec![(0.0, theory), (last, theory)]));
    page.figure(
        "convergence",
        &format!("Measurement against {}", run.baseline.name()),
        "The estimate as trials accumulate, in order of index.",
        plot.svg()?,
    )
}

fn makespans(page: &Page, scenario: &Scenario, digest: &Digest) -> Result<Markup> {
    let times = |pick: fn(&Trial) -> Outcome| -> Vec<f64> {
        digest.sample.iter().filter_map(|trial| pick(trial).makespan).collect()
    };
    let (mut emulated, twins) = (times(|trial| trial.outcome), times(|trial| trial.twin));
    if emulated.is_empty() {
        let sampled = count(digest.sample.len() as u64, "trial");
        return Ok(html! { section { h3 { "Makespan" } p { "No trial succeeded, in a sample of " (sampled) "." } } });
    }
    emulated.sort_by(f64::total_cmp);
    let range = plot::extent([emulated[0], emulated[emulated.len() * 99 / 100]].into_iter(), 0.03);
    let bins = emulated.len().isqrt().clamp(5, 40);
    let outline = plot::histogram(&emulated, &range, bins);
    let mut plot = Plot::new("makespan (s)", "share of successful trials")
        .with("", SEA, Mark::Band(outline.iter().map(|&(x, share)| (x, [0.0, share])).collect()))
        .with("emulated", SEA, Mark::Line(outline))
        .with("simulated twins", AMBER, Mark::Dashed(plot::histogram(&twins, &range, bins)));
    if let Some(deadline) = scenario.deadline.filter(|&deadline| deadline < 2.0 * range.end - range.start) {
        plot = plot.with("deadline", RUST, Mark::Rule(deadline));
    }
    let caption =
        format!("{}; the last bar holds the slowest 1% too.", count(emulated.len() as u64, "successful trial"));
    page.figure("makespan", "Makespan", &caption, plot.svg()?)
}

fn cause_in_words(cause: Cause, scenario: &Scenario) -> String {
    match cause {
        Cause::Group(group) => format!("risk group {}", scenario.groups[group].name),
        Cause::OwnFailure => "a node's own failure".to_owned(),
        Cause::Trace => "an outage in the trace".to_owned(),
        Cause::Deadline => "the deadline".to_owned(),
    }
}

fn timeline(page: &Page, store: &Store, index: u64) -> Result<Markup> {
    let scenario = &store.run().scenario;
    let Some((trial, timeline)) = store.trial(index)? else { return Ok(html! {}) };
    let title = match trial.cause {
        Some(cause) => format!("Trial {index}: lost to {}", cause_in_words(cause, scenario)),
        None => format!("Trial {index}: finished in {}", or_dash(trial.outcome.makespan, text::time)),
    };
    let mut caption = format!("{} served.", count(trial.outcome.served.into(), "task"));
    if !trial.lost.is_empty() {
        let (tasks, nodes) =
            (trial.lost.iter().map(|&(_, tasks)| u64::from(tasks)), trial.lost.iter().map(|lost| lost.0));
        caption += &format!(" {} left on the dead: {}.", count(tasks.sum(), "task"), scenario.names(nodes));
    }
    if trial.outcome.success() != trial.twin.success() {
        caption += " Its simulated twin ended the other way.";
    }
    page.figure(&format!("trial-{index}"), &title, &caption, lanes::svg(scenario, &timeline)?)
}

fn losses(page: &Page, scenario: &Scenario, digest: &Digest) -> Result<Markup> {
    let causes = digest.causes.iter().map(|(&cause, &trials)| (cause_in_words(cause, scenario), trials)).collect();
    let graves =
        digest.graves.iter().map(|(&node, &trials)| (format!("node {}", scenario.nodes[node].name), trials)).collect();
    let (by_cause, by_node) =
        ("Lost trials, by the first crash that cost a task.", "Trials in which the node died with tasks.");
    Ok(html! {
        div.pair {
            @if digest.causes.is_empty() {
                section { "No trial was lost." }
            } @else {
                (page.figure("losses-by-cause", "By cause", by_cause, plot::ranked_bars(causes, RUST)?)?)
            }
            @if !digest.graves.is_empty() {
                (page.figure("losses-by-node", "By node", by_node, plot::ranked_bars(graves, RUST)?)?)
            }
        }
    })
}

fn the_system(page: &Page, scenario: &Scenario, digest: &Digest) -> Result<Markup> {
    let groups = "At most one group is struck in a trial, with probability π. Colours are node classes.";
    let flows = format!("Tasks sent in a trial, the mean of {}.", count(digest.flow_trials, "trial"));
    let short = |rows: Vec<Vec<String>>| {
        html! {
            @if rows.len() > MOST_ROWS { details { summary { (rows.len() - 1) " rows" } (table(&rows)) } } @else { (table(&rows)) }
        }
    };
    Ok(html! {
        @if let Some(layout) = &scenario.map {
            (page.figure("map", "The map", "Names are left out where they would overlap.", map::svg(scenario, layout)?)?)
        }
        (page.figure("system", "Nodes and risk groups", groups, system::groups(scenario)?)?)
        section { (short(describe::node_rows(scenario))) @if !scenario.groups.is_empty() { (short(describe::group_rows(scenario))) } }
        @if digest.flows.is_empty() {
            section { "No task was moved, in a sample of " (count(digest.flow_trials, "trial")) "." }
        } @else {
            (page.figure("flows", "Who sent how many tasks to whom", &flows, system::flows(scenario, &digest.flows)?)?)
        }
    })
}

fn lateness(page: &Page, digest: &Digest) -> Result<Markup> {
    const FLOOR_MS: f64 = 0.1;
    let milliseconds = |trial: &Trial, lateness: f64| (1e3 * lateness / trial.timing.speedup).max(FLOOR_MS);
    let exceedance = |pick: fn(&Lateness) -> f64| {
        let mut worst: Vec<f64> =
            digest.sample.iter().map(|trial| milliseconds(trial, pick(&trial.timing.lateness))).collect();
        worst.sort_by(|a, b| b.total_cmp(a));
        let steps = worst.iter().enumerate().filter(|&(_, &ms)| ms > FLOOR_MS);
        let mut points: Vec<_> = steps.map(|(later, &ms)| (ms, later as f64 / worst.len() as f64)).collect();
        points.push((FLOOR_MS, points.len() as f64 / worst.len() as f64));
        Mark::Line(points)
    };
    let Some(slowest) = digest.sample.iter().min_by(|a, b| a.timing.speedup.total_cmp(&b.timing.speedup)) else {
        return Ok(html! {});
    };
    let plot = Plot {
        log_x: true,
        y_range: Some(0.0..1.02),
        ..Plot::new("wall time (ms)", "share of trials later than this")
    }
    .with("crashes, triggers", SEA, exceedance(|lateness| lateness.cues))
    .with("messages", AMBER, exceedance(|lateness| lateness.messages))
    .with("task timers", LEAF, exceedance(|lateness| lateness.timers))
    .with("bound", RUST, Mark::Rule(milliseconds(slowest, slowest.timing.tolerance)));
    let caption = format!(
        "The worst in each valid trial. The bound is {} of model time; timers, which shift nothing, may be {TIMER_ALLOWANCE} times as late.",
        text::time(slowest.timing.tolerance)
    );
    page.figure("lateness", "Lateness", &caption, plot.svg()?)
}

fn provenance(run: &Run, summary: &Summary) -> Markup {
    let rows = [
        row!["program", run.program],
        row!["started", run.started],
        row!["seed", run.seed],
        row!["invalid attempts, repeated", summary.emulated.invalid],
        row!["faults of the testbed", summary.incidents.len()],
    ];
    html! {
        section {
            h3 { "This run" }
            table { @for row in &rows { tr { @for cell in row { td { (cell) } } } } }
            @for incident in summary.incidents.iter().take(MOST_ROWS) { p { (incident.time) ": " (incident.what) } }
        }
    }
}
