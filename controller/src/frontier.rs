//! The best reliability that each deadline allows.

use std::path::Path;
use std::sync::Arc;

use anyhow::Result;
use cofail_analysis::optimize::{Method, POLICIES, Plan};
use cofail_analysis::simulator::quick_estimate;
use cofail_fleet::Consent;
use cofail_model::Seconds;
use cofail_model::scenario::Scenario;
use cofail_stats::Prediction;
use cofail_text as text;
use cofail_text::{or_dash, row, tabular};
use maud::html;
use serde::Serialize;

use crate::describe;
use crate::planner::{Planner, Standing};
use crate::report::canvas::{INK, colour};
use crate::report::page::{self, Page};
use crate::report::plot::{Mark, Plot};

/// Deadlines, as multiples of the least makespan that any plan has when nothing fails.
const DEADLINES: [f64; 12] = [0.95, 1.0, 1.05, 1.12, 1.2, 1.35, 1.5, 1.75, 2.0, 2.5, 3.0, 4.0];
/// Each deadline starts from the last one's plan, and so needs less of a search.
const EFFORT: f64 = 0.4;

#[derive(Serialize)]
pub struct Point {
    deadline: Seconds,
    #[serde(flatten)]
    best: Standing,
    /// The built-in policies at the same deadline.
    policies: Vec<Standing>,
}

/// Optimises at each deadline, and writes the plans, a CSV file and a report. Returns the points and their summary.
pub fn trace(
    scenario: &Scenario,
    method: Method,
    effort: f64,
    consent: Consent,
    directory: &Path,
) -> Result<(Vec<Point>, String)> {
    let planner = Planner::new(scenario, method, EFFORT * effort, consent, 1 + DEADLINES.len() as u64);
    let calm = Arc::new(scenario.without_failures()?);
    let quickest = planner.search_by(Method::Search, &calm, &[])?.by_theory;
    let least = quick_estimate(&quickest).means.makespan.unwrap_or(1.0);
    let (mut points, mut hint) = (Vec::new(), Plan::opening(&quickest));
    for multiple in DEADLINES {
        let deadline = text::significant(multiple * least, 3);
        let bound = Arc::new(scenario.with(&[format!("deadline={deadline:?}")])?);
        let found = planner.search(&bound, &[hint])?;
        page::save(&directory.join(format!("plans/deadline-{deadline}.toml")), found.best.text())?;
        hint = Plan::opening(&found.by_theory);
        let (best, policies) = (Standing::rough("best plan", &found.best)?, Standing::of_built_ins(&bound)?);
        points.push(Point { deadline, best, policies });
    }
    drop(planner);

    let heading =
        [row!["deadline", "best plan", "its makespan"], POLICIES.map(|kind| kind.name().to_owned()).into()].concat();
    let rows = |show: fn(Prediction) -> String, time: fn(Option<Seconds>) -> String| {
        let line = |point: &Point| {
            let own = row![time(Some(point.deadline)), show(point.best.theory), time(point.best.makespan)];
            [own, point.policies.iter().map(|standing| show(standing.theory)).collect()].concat()
        };
        std::iter::once(heading.clone()).chain(points.iter().map(line)).collect::<Vec<_>>()
    };
    let plain =
        rows(|theory| theory.reliability.to_string(), |time| time.map(|time| time.to_string()).unwrap_or_default());
    page::save(&directory.join("frontier.csv"), &tabular::csv(plain)?)?;
    let table = rows(|theory| format!("{:.3}", theory.reliability), |time| or_dash(time, text::time));
    let report = write_report(scenario, &points, &table, directory)?;
    let (title, table, own) = (describe::title(scenario), text::table(&table), kept_own(&points));
    let text = format!("{title}\n\n{table}\nEach deadline's plan is in plans/.{own}\nReport: {}", report.display());
    Ok((points, text))
}

/// A sentence to append, if the best at some deadline is no plan.
fn kept_own(points: &[Point]) -> String {
    match points.iter().filter(|point| point.best.beyond_theory.is_some()).count() as u64 {
        0 => String::new(),
        kept => format!(
            " At {} no plan proves better than the scenario's own policy, so the figure is that policy's, by simulation.",
            text::count(kept, "deadline")
        ),
    }
}

fn write_report(
    scenario: &Scenario,
    points: &[Point],
    table: &[Vec<String>],
    directory: &Path,
) -> Result<std::path::PathBuf> {
    let curve = |pick: &dyn Fn(&Point) -> &Standing| {
        points.iter().map(|point| (point.deadline, pick(point).theory.reliability)).collect()
    };
    let mut plot =
        Plot::new("deadline (s)", "reliability").with("best plan", INK, Mark::Line(curve(&|point| &point.best)));
    for (index, kind) in POLICIES.iter().enumerate() {
        plot = plot.with(kind.name(), colour(index), Mark::Dashed(curve(&|point| &point.policies[index])));
    }
    let page = Page::new(directory);
    let standings = points.iter().flat_map(|point| point.policies.iter().chain([&point.best]));
    let error = text::significant(standings.map(|standing| standing.theory.error).fold(0.0, f64::max), 2);
    let caption = format!("By theory, to within {error}. Each deadline's plan is in plans/.{}", kept_own(points));
    let figure = page.figure("frontier", "Best reliability against the deadline", &caption, plot.svg()?)?;
    page.write(
        &scenario.name,
        &describe::outline(scenario),
        html! { div.pair { (figure) section { (page::table(table)) } } },
    )
}
