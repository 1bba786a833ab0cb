//! The report of one run: the parts that every workload has, around the workload's own figures.

use std::path::PathBuf;

use anyhow::Result;
use cofail_stats::{Baseline, Estimate};
use cofail_store::RunStore;
use cofail_testbed::{Lateness, ModelTime, TIMER_ALLOWANCE, Timing};
use cofail_text::{self as text, row};
use maud::{Markup, html};

use crate::canvas::{AMBER, INK, LEAF, RUST, SEA};
use crate::page::{MOST_ROWS, Page, table};
use crate::plot::{self, Mark, Plot, is_sampled};

/// A figure of a distribution is drawn from about this many trials, so its memory does not grow with the run.
pub const SAMPLE_SIZE: u64 = 2000;
const CURVE_POINTS: u64 = 400;
/// Where the logarithmic axis of lateness begins, in wall milliseconds.
const LEAST_LATENESS_MS: f64 = 0.1;

/// What the report opens with.
pub struct Headline<'a> {
    /// The scenario in a line.
    pub outline: String,
    /// The verdict's word, which chooses the colour.
    pub verdict: &'a str,
    pub why: &'a str,
    /// Why the figures could mislead. They come before any.
    pub cautions: Vec<String>,
    pub rows: Vec<Vec<String>>,
    /// How the figures were measured.
    pub method: String,
    pub trials: u64,
    /// On a logical clock, nothing can.
    pub can_be_late: bool,
}

/// A workload's part of the report.
pub struct Figures {
    /// Stands beside the estimate of the reliability.
    pub distribution: Markup,
    /// Sections on single trials, and on what cost the lost ones.
    pub trials: Markup,
    /// The section on the system, which a run without trials has too.
    pub system: Markup,
}

/// Both estimates after the same trials.
struct CurvePoint {
    emulated: Estimate,
    twins: Estimate,
}

#[derive(Default)]
struct History {
    curve: Vec<CurvePoint>,
    /// Those of trials at even steps through the run.
    timings: Vec<Timing>,
}

/// Writes `report.html`, and returns its path.
pub fn write(page: Page, store: &RunStore, headline: &Headline, figures: &Figures) -> Result<PathBuf> {
    let run = store.run();
    let history = History::of(store, headline.trials)?;
    let body = html! {
        section.verdict.(headline.verdict) {
            h2 { (headline.why) }
            @for caution in &headline.cautions { p.caution { (caution) } }
            (table(&headline.rows))
            p { (headline.method) }
        }
        @if !history.curve.is_empty() {
            div.pair { (convergence(&page, &run.baseline, &history.curve)?) (figures.distribution) }
            (figures.trials)
        }
        h2 { "The system" }
        (figures.system)
        h2 { "The testbed" }
        div.pair { @if headline.can_be_late { (lateness(&page, &history.timings)?) } (provenance(store)?) }
        details { summary { "The scenario, as it was run" } pre { (run.scenario.text()) } }
    };
    page.write(&run.scenario.name, &headline.outline, body)
}

impl History {
    fn of(store: &RunStore, trials: u64) -> Result<Self> {
        let mut history = Self::default();
        let mut seen = 0;
        let mut successes = 0;
        let mut twin_successes = 0;
        store.each_trial(|trial| {
            seen += 1;
            successes += u64::from(trial.success);
            twin_successes += u64::from(trial.twin_success);
            if is_sampled(seen, trials, CURVE_POINTS) || seen == trials {
                let emulated = Estimate::new(successes, seen);
                history.curve.push(CurvePoint { emulated, twins: Estimate::new(twin_successes, seen) });
            }
            if is_sampled(seen, trials, SAMPLE_SIZE) {
                history.timings.push(trial.timing);
            }
        })?;
        Ok(history)
    }
}

/// `curve` is not empty.
fn convergence(page: &Page, baseline: &Baseline, curve: &[CurvePoint]) -> Result<Markup> {
    let emulated = curve.iter().map(|point| position(&point.emulated)).collect();
    let twins = curve.iter().map(|point| position(&point.twins)).collect();
    let band = curve.iter().map(|point| (point.emulated.trials as f64, point.emulated.ci95)).collect();
    let expected = baseline.prediction.reliability;
    let trials = curve[curve.len() - 1].emulated.trials as f64;

    // The first few intervals are wide enough to flatten the rest.
    let settled = curve[curve.len() / 12..].iter().flat_map(|point| point.emulated.ci95);
    let shown = plot::extent(settled.chain([expected]), 0.1);
    let y_range = Some(shown.start.max(0.0)..shown.end.min(1.002));

    let plot = Plot { y_range, ..Plot::new("trials", "reliability") }
        .with("", SEA, Mark::Band(band))
        .with("emulated, with 95% interval", SEA, Mark::Line(emulated))
        .with("simulated twins", AMBER, Mark::Dashed(twins))
        .with(baseline.name(), INK, Mark::Dashed(vec![(0.0, expected), (trials, expected)]));
    let title = format!("Measurement against {}", baseline.name());
    page.figure("convergence", &title, "The estimate as trials accumulate, in order of index.", plot.svg()?)
}

fn position(estimate: &Estimate) -> plot::Point {
    (estimate.trials as f64, estimate.reliability.unwrap_or(0.0))
}

fn lateness(page: &Page, timings: &[Timing]) -> Result<Markup> {
    let Some(slowest) = timings.iter().min_by(|a, b| a.speedup.factor().total_cmp(&b.speedup.factor())) else {
        return Ok(html! {});
    };
    let axes = Plot::new("wall time (ms)", "share of trials later than this");
    let plot = Plot { log_x: true, y_range: Some(0.0..1.02), ..axes }
        .with("crashes, triggers", SEA, exceedance(timings, |lateness| lateness.cues))
        .with("messages", AMBER, exceedance(timings, |lateness| lateness.messages))
        .with("task timers", LEAF, exceedance(timings, |lateness| lateness.timers))
        .with("bound", RUST, Mark::Rule(wall_milliseconds(slowest, slowest.tolerance)));
    let caption = format!(
        "The worst in each valid trial. The bound is {} of model time; timers, which shift nothing, may be \
         {TIMER_ALLOWANCE} times as late.",
        text::time(slowest.tolerance.seconds())
    );
    page.figure("lateness", "Lateness", &caption, plot.svg()?)
}

/// The share of trials in which one `kind` of lateness exceeds each time.
fn exceedance(timings: &[Timing], kind: fn(&Lateness) -> ModelTime) -> Mark {
    let mut latest_first: Vec<f64> =
        timings.iter().map(|timing| wall_milliseconds(timing, kind(&timing.lateness))).collect();
    latest_first.sort_by(|a, b| b.total_cmp(a));
    latest_first.retain(|&milliseconds| milliseconds > LEAST_LATENESS_MS);
    latest_first.push(LEAST_LATENESS_MS);

    let steps = latest_first.into_iter().enumerate();
    Mark::Line(steps.map(|(later, milliseconds)| (milliseconds, later as f64 / timings.len() as f64)).collect())
}

fn wall_milliseconds(timing: &Timing, lateness: ModelTime) -> f64 {
    (timing.speedup.wall_seconds(lateness * 1e3)).max(LEAST_LATENESS_MS)
}

fn provenance(store: &RunStore) -> Result<Markup> {
    let run = store.run();
    let incidents = store.incidents()?;
    let rows = [
        row!["program", run.program],
        row!["started", run.started],
        row!["seed", run.seed],
        row!["invalid attempts, repeated", store.invalid_attempts()?],
        row!["faults of the testbed", incidents.len()],
    ];
    Ok(html! {
        section {
            h3 { "This run" }
            table { @for row in &rows { tr { @for cell in row { td { (cell) } } } } }
            @for incident in incidents.iter().take(MOST_ROWS) { p { (incident.time) ": " (incident.what) } }
        }
    })
}
