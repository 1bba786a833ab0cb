//! What `coalesce` tells.

use std::iter::once;
use std::path::Path;

use anyhow::Result;
use cofail_model::Seconds;
use cofail_model::scenario::Scenario;
use cofail_report::Account;
use cofail_report::canvas::{INK, colour};
use cofail_report::page::Page;
use cofail_report::plot::{Mark, Plot};
use cofail_store::write_file;
use cofail_text::{count, grouped, row, tabular, time};
use cofail_traces::coalesce::{Entry, Failure, Score, Synthetic, TYPES, Technique, knee};
use maud::{Markup, html};
use rayon::prelude::*;
use serde_json::json;

/// What one technique gives at each window.
struct Curve<T> {
    technique: Technique,
    values: Vec<T>,
}

/// A curve for each technique, the sliding one first.
fn curves<T: Send>(windows: &[Seconds], value: impl Fn(Technique, Seconds) -> T + Sync) -> [Curve<T>; 4] {
    Technique::ALL.map(|technique| {
        let values = windows.par_iter().map(|&window| value(technique, window)).collect();
        Curve { technique, values }
    })
}

fn plot<T>(y_label: &str, windows: &[Seconds], curves: &[Curve<T>], y: impl Fn(&T) -> f64) -> Plot {
    let mut plot = Plot { log_x: true, ..Plot::new("window (s)", y_label) };
    for (index, curve) in curves.iter().enumerate() {
        let points = windows.iter().copied().zip(curve.values.iter().map(&y)).collect();
        plot = plot.with(curve.technique.name(), colour(index), Mark::Line(points));
    }
    plot
}

/// Bursts against the window, for any log. They are also counted at the window `asked` for, or else at the knee.
pub fn bursts(
    entries: &[Entry],
    windows: &[Seconds],
    asked: Option<Seconds>,
    page: &Page,
    account: &mut Account,
) -> Result<()> {
    let knee = knee(entries);
    let window = asked.unwrap_or(knee);
    let sizes = Technique::Sliding.sizes(entries, window);
    let several = sizes.iter().filter(|&&size| size > 1).count() as u64;
    account.say(&format!("The knee of the sliding window's curve is at {}.", time(knee)));
    account.say(&format!(
        "A sliding window of {} gives {}, {} of two or more entries.",
        time(window),
        count(sizes.len() as u64, "burst"),
        grouped(several)
    ));
    account.json["knee"] = knee.into();
    account.json["window"] = window.into();
    account.json["bursts"] = sizes.len().into();
    account.json["bursts_of_several"] = several.into();

    let counts = curves(windows, |technique, window| technique.sizes(entries, window).len());
    let sliding = windows.iter().zip(&counts[0].values);
    account.json["curve"] = sliding.map(|(window, bursts)| json!({ "window": window, "bursts": bursts })).collect();
    let plot = plot("bursts", windows, &counts, |&bursts| bursts as f64).with("knee", INK, Mark::Rule(knee));
    let caption = "Left of the knee failures are split, and right of it merged.";
    account.html.push(page.figure("bursts", "Bursts against the window", caption, plot.svg()?)?);
    Ok(())
}

/// Each technique against the oracle.
pub fn scores(
    log: &Synthetic,
    windows: &[Seconds],
    directory: &Path,
    page: &Page,
    account: &mut Account,
) -> Result<()> {
    let scores = curves(windows, |technique, window| log.score(technique, window));
    tell_best_windows(log, &scores, account);
    save_scores(&scores, directory)?;
    account.html.push(score_figures(windows, &scores, page)?);
    Ok(())
}

fn tell_best_windows(log: &Synthetic, scores: &[Curve<Score>], account: &mut Account) {
    let mut rows =
        vec![row!["technique", "best window", "bursts", "truncations", "collisions", "MTBF error", "MTTR error"]];
    for Curve { technique, values } in scores {
        let Some(&best) = values.iter().min_by_key(|score| faults(score, log.oracle.len())) else { continue };
        let Score { window, bursts, truncations, collisions, mtbf_error, mttr_error } = best;
        let [mtbf, mttr] = [mtbf_error, mttr_error].map(|error| format!("{:+.1}%", 100.0 * error));
        rows.push(row![technique.name(), time(window), bursts, truncations, collisions, mtbf, mttr]);
        account.json["best"][technique.name()] = json!({
            "window": window,
            "bursts": bursts,
            "truncations": truncations,
            "collisions": collisions,
            "mtbf_error": mtbf_error,
            "mttr_error": mttr_error,
        });
    }
    account.tabulate("Each technique at the window with the fewest faults", &rows, scores.len());
}

/// A burst that swallows many failures is one collision, so the failures that are then missing count too.
fn faults(score: &Score, failures: usize) -> usize {
    let missing = failures.saturating_sub(score.bursts + score.collisions);
    score.truncations + score.collisions + missing
}

fn save_scores(scores: &[Curve<Score>], directory: &Path) -> Result<()> {
    let mut rows = vec![row!["technique", "window", "bursts", "truncations", "collisions", "mtbf_error", "mttr_error"]];
    for Curve { technique, values } in scores {
        for Score { window, bursts, truncations, collisions, mtbf_error, mttr_error } in values {
            rows.push(row![technique.name(), window, bursts, truncations, collisions, mtbf_error, mttr_error]);
        }
    }
    write_file(&directory.join("scores.csv"), &tabular::csv(rows)?)
}

fn score_figures(windows: &[Seconds], scores: &[Curve<Score>], page: &Page) -> Result<Markup> {
    let truncations = plot("truncations", windows, scores, |score| score.truncations as f64);
    let collisions = plot("collisions", windows, scores, |score| score.collisions as f64);
    let mtbf = error_plot(windows, scores, |score| score.mtbf_error);
    let mttr = error_plot(windows, scores, |score| score.mttr_error);
    Ok(html! { div.pair {
        (page.figure("truncations", "Truncations", "Failures split over several bursts.", truncations.svg()?)?)
        (page.figure("collisions", "Collisions", "Bursts that hold several failures.", collisions.svg()?)?)
        (page.figure("mtbf", "Error in the MTBF", "The log's length over its bursts, against the oracle.", mtbf.svg()?)?)
        (page.figure("mttr", "Error in the MTTR", "The mean length of a burst, against the oracle.", mttr.svg()?)?)
    } })
}

fn error_plot(windows: &[Seconds], scores: &[Curve<Score>], error: fn(&Score) -> f64) -> Plot {
    Plot { y_range: Some(-100.0..100.0), ..plot("error (%)", windows, scores, |score| 100.0 * error(score)) }
}

/// Writes `events.csv` and `oracle.csv`.
pub fn save_logs(log: &Synthetic, scenario: &Scenario, directory: &Path) -> Result<()> {
    let heading = row!["time", "node", "location", "type"];
    let events = log.entries.iter().map(|entry| event_row(scenario, entry));
    write_file(&directory.join("events.csv"), &tabular::csv(once(heading).chain(events))?)?;

    let heading = row!["start", "origin", "risk_group", "nodes", "types", "entries", "duration"];
    let failures = log.oracle.iter().map(|failure| failure_row(scenario, failure));
    write_file(&directory.join("oracle.csv"), &tabular::csv(once(heading).chain(failures))?)
}

fn event_row(scenario: &Scenario, entry: &Entry) -> Vec<String> {
    let node = &scenario.nodes[entry.node as usize].name;
    // A node that is in no group is its own location.
    let location = scenario.groups.get(entry.location as usize).map_or(node, |group| &group.name);
    row![entry.time, node, location, TYPES[entry.kind as usize]]
}

fn failure_row(scenario: &Scenario, failure: &Failure) -> Vec<String> {
    let nodes: Vec<&str> = failure.nodes.iter().map(|&node| scenario.nodes[node].name.as_str()).collect();
    let types: Vec<&str> = failure.types.iter().map(|&kind| TYPES[kind as usize]).collect();
    let group = failure.group.map_or("", |group| &scenario.groups[group].name);
    row![failure.start, nodes[0], group, nodes.join(" | "), types.join(" | "), failure.entries, failure.duration]
}
