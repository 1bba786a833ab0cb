//! The best reliability that each deadline allows.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;
use cofail_analysis::optimize::{Method, POLICIES, Plan};
use cofail_analysis::simulator::quick_estimate;
use cofail_edit::{Edit, file};
use cofail_model::Seconds;
use cofail_model::scenario::Scenario;
use cofail_report::canvas::{INK, colour};
use cofail_report::page::{self, Page};
use cofail_report::plot::{Mark, Plot};
use cofail_store::write_file;
use cofail_text::{self as text, or_dash, row, tabular};
use maud::html;
use serde::Serialize;
use serde_json::json;

use super::planner::{Planner, SearchOptions};
use super::standing::Standing;
use crate::answer::Answer;
use crate::progress::Progress;
use crate::wording::title;

/// Deadlines, as multiples of the least makespan that any plan has when nothing fails.
const DEADLINES: [f64; 12] = [0.95, 1.0, 1.05, 1.12, 1.2, 1.35, 1.5, 1.75, 2.0, 2.5, 3.0, 4.0];
/// Each deadline starts from the last one's plan, and so needs less of a search.
const EFFORT: f64 = 0.4;

#[derive(Serialize)]
struct Point {
    deadline: Seconds,
    #[serde(flatten)]
    best: Standing,
    /// The built-in policies at the same deadline.
    policies: Vec<Standing>,
}

/// How the cells of a table are spelt.
struct Spelling {
    reliability: fn(f64) -> String,
    time: fn(Option<Seconds>) -> String,
}

const FOR_PROGRAMS: Spelling = Spelling {
    reliability: |reliability| reliability.to_string(),
    time: |time| time.map(|time| time.to_string()).unwrap_or_default(),
};
const FOR_PEOPLE: Spelling =
    Spelling { reliability: |reliability| format!("{reliability:.3}"), time: |time| or_dash(time, text::time) };

/// Optimises at each deadline, and writes the plans, a CSV file and a report into `directory`, or else a dated one.
pub fn frontier(
    scenario: &Arc<Scenario>,
    options: SearchOptions,
    directory: Option<PathBuf>,
    progress: &dyn Progress,
) -> Result<Answer> {
    let directory = cofail_store::fresh_directory(directory, &format!("frontier-{}", scenario.name))?;
    let points = search(scenario, options, &directory, progress)?;

    write_file(&directory.join("frontier.csv"), &tabular::csv(rows(&points, FOR_PROGRAMS))?)?;
    let table = rows(&points, FOR_PEOPLE);
    let report = write_report(scenario, &points, &table, &directory)?;
    let text = format!(
        "{}\n\n{}\nEach deadline's plan is in plans/.{}\nReport: {}",
        title(scenario),
        text::table(&table),
        kept_own(&points),
        report.display()
    );
    Ok(Answer { json: json!({ "frontier": points, "directory": directory.to_string_lossy() }), text })
}

fn search(
    scenario: &Arc<Scenario>,
    options: SearchOptions,
    directory: &Path,
    progress: &dyn Progress,
) -> Result<Vec<Point>> {
    let options = SearchOptions { effort: EFFORT * options.effort, ..options };
    let planner = Planner::new(scenario, options, 1 + DEADLINES.len() as u64, progress);
    let quickest = planner.search_by(Method::Search, &Arc::new(scenario.without_failures()?), &[])?.by_theory;
    let least_makespan = quick_estimate(&quickest).means.makespan.unwrap_or(1.0);

    let mut points = Vec::new();
    let mut hint = Plan::opening(&quickest);
    for multiple in DEADLINES {
        let deadline = text::significant(multiple * least_makespan, 3);
        let bound = Arc::new(Edit::of(scenario).deadline(deadline).finish()?);
        let found = planner.search(&bound, &[hint])?;
        write_file(&directory.join(format!("plans/deadline-{deadline}.toml")), &file::text(&found.best))?;
        hint = Plan::opening(&found.by_theory);
        let best = Standing::rough("best plan", &found.best)?;
        points.push(Point { deadline, best, policies: Standing::of_built_ins(&bound)? });
    }
    Ok(points)
}

fn rows(points: &[Point], Spelling { reliability, time }: Spelling) -> Vec<Vec<String>> {
    let mut heading = row!["deadline", "best plan", "its makespan"];
    heading.extend(POLICIES.map(|kind| kind.name().to_owned()));
    let mut rows = vec![heading];
    for Point { deadline, best, policies } in points {
        let mut row = row![time(Some(*deadline)), reliability(best.theory.reliability), time(best.makespan)];
        row.extend(policies.iter().map(|standing| reliability(standing.theory.reliability)));
        rows.push(row);
    }
    rows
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
    scenario: &Arc<Scenario>,
    points: &[Point],
    table: &[Vec<String>],
    directory: &Path,
) -> Result<PathBuf> {
    let best = points.iter().map(|point| (point.deadline, point.best.theory.reliability));
    let mut plot = Plot::new("deadline (s)", "reliability").with("best plan", INK, Mark::Line(best.collect()));
    for (index, kind) in POLICIES.iter().enumerate() {
        let curve = points.iter().map(|point| (point.deadline, point.policies[index].theory.reliability));
        plot = plot.with(kind.name(), colour(index), Mark::Dashed(curve.collect()));
    }

    let standings = points.iter().flat_map(|point| point.policies.iter().chain([&point.best]));
    let error = text::significant(standings.map(|standing| standing.theory.error).fold(0.0, f64::max), 2);
    let caption = format!("By theory, to within {error}. Each deadline's plan is in plans/.{}", kept_own(points));

    let page = Page::new(directory);
    let figure = page.figure("frontier", "Best reliability against the deadline", &caption, plot.svg()?)?;
    let body = html! { div.pair { (figure) section { (page::table(table)) } } };
    page.write(&scenario.name, &cofail_workloads::of(scenario).outline(), body)
}
