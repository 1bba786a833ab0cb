//! What `coalesce` tells.

use std::path::Path;

use anyhow::Result;
use cofail_model::Seconds;
use cofail_model::scenario::Scenario;
use cofail_report::Account;
use cofail_report::canvas::{INK, colour};
use cofail_report::page::Page;
use cofail_report::plot::{Mark, Plot};
use cofail_text::{count, row, tabular, time};
use cofail_traces::coalesce::synthetic::{Failure, Score, Synthetic, TYPES};
use cofail_traces::coalesce::{Entry, Technique, knee};
use maud::html;
use rayon::prelude::*;
use serde_json::json;

/// A plot with a curve for each technique, which `value` gives by the technique's and the window's position.
fn curves(y_label: &str, windows: &[Seconds], value: impl Fn(usize, usize) -> f64) -> Plot {
    Technique::ALL.iter().enumerate().fold(
        Plot { log_x: true, ..Plot::new("window (s)", y_label) },
        |plot, (index, technique)| {
            plot.with(
                technique.name(),
                colour(index),
                Mark::Line(windows.iter().enumerate().map(|(at, &window)| (window, value(index, at))).collect()),
            )
        },
    )
}

/// Bursts against the window, for any log.
pub fn bursts(
    entries: &[Entry],
    windows: &[Seconds],
    asked: Option<Seconds>,
    page: &Page,
    account: &mut Account,
) -> Result<()> {
    let counts = Technique::ALL
        .map(|technique| windows.par_iter().map(|&window| technique.sizes(entries, window).len()).collect::<Vec<_>>());
    let knee = knee(entries);
    let window = asked.unwrap_or(knee);
    let sizes = Technique::Sliding.sizes(entries, window);
    let several = sizes.iter().filter(|&&size| size > 1).count() as u64;
    account.say(&format!("The knee of the sliding window's curve is at {}.", time(knee)));
    account.say(&format!(
        "A sliding window of {} gives {}, {} of two or more entries.",
        time(window),
        count(sizes.len() as u64, "burst"),
        cofail_text::grouped(several)
    ));
    for (key, value) in [
        ("knee", json!(knee)),
        ("window", json!(window)),
        ("bursts", json!(sizes.len())),
        ("bursts_of_several", json!(several)),
    ] {
        account.json[key] = value;
    }
    account.json["curve"] =
        windows.iter().zip(&counts[0]).map(|(window, bursts)| json!({ "window": window, "bursts": bursts })).collect();
    let plot =
        curves("bursts", windows, |technique, at| counts[technique][at] as f64).with("knee", INK, Mark::Rule(knee));
    account.html.push(page.figure(
        "bursts",
        "Bursts against the window",
        "Left of the knee failures are split, and right of it merged.",
        plot.svg()?,
    )?);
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
    let scores = Technique::ALL
        .map(|technique| windows.par_iter().map(|&window| log.score(technique, window)).collect::<Vec<Score>>());
    let mut best =
        vec![row!["technique", "best window", "bursts", "truncations", "collisions", "MTBF error", "MTTR error"]];
    let mut all = vec![row!["technique", "window", "bursts", "truncations", "collisions", "mtbf_error", "mttr_error"]];
    for (technique, scores) in Technique::ALL.iter().map(|technique| technique.name()).zip(&scores) {
        all.extend(scores.iter().map(|it| {
            row![technique, it.window, it.bursts, it.truncations, it.collisions, it.mtbf_error, it.mttr_error]
        }));
        // A burst that swallows many failures is one collision, so the count of bursts is weighed too.
        let faults =
            |it: &&Score| it.truncations + it.collisions + log.oracle.len().saturating_sub(it.bursts + it.collisions);
        let Some(&Score { window, bursts, truncations, collisions, mtbf_error, mttr_error }) =
            scores.iter().min_by_key(faults)
        else {
            continue;
        };
        let [mtbf, mttr] = [mtbf_error, mttr_error].map(|error| format!("{:+.1}%", 100.0 * error));
        best.push(row![technique, time(window), bursts, truncations, collisions, mtbf, mttr]);
        account.json["best"][technique] = json!({ "window": window, "bursts": bursts, "truncations": truncations, "collisions": collisions, "mtbf_error": mtbf_error, "mttr_error": mttr_error });
    }
    account.tabulate("Each technique at the window with the fewest faults", &best, 4);
    cofail_store::write_file(&directory.join("scores.csv"), &tabular::csv(all)?)?;

    let figure = |name: &str, title: &str, caption: &str, value: fn(&Score) -> f64, in_percent: bool| {
        let plot =
            curves(if in_percent { "error (%)" } else { name }, windows, |technique, at| value(&scores[technique][at]));
        page.figure(name, title, caption, Plot { y_range: in_percent.then_some(-100.0..100.0), ..plot }.svg()?)
    };
    account.html.push(html! { div.pair {
        (figure("truncations", "Truncations", "Failures split over several bursts.", |it| it.truncations as f64, false)?)
        (figure("collisions", "Collisions", "Bursts that hold several failures.", |it| it.collisions as f64, false)?)
        (figure("mtbf", "Error in the MTBF", "The log's length over its bursts, against the oracle.", |it| 100.0 * it.mtbf_error, true)?)
        (figure("mttr", "Error in the MTTR", "The mean length of a burst, against the oracle.", |it| 100.0 * it.mttr_error, true)?)
    } });
    Ok(())
}

/// Writes `events.csv` and `oracle.csv`.
pub fn save_logs(log: &Synthetic, scenario: &Scenario, directory: &Path) -> Result<()> {
    let node = |node: usize| scenario.nodes[node].name.as_str();
    let place = |location: usize| {
        scenario.groups.get(location).map_or_else(|| node(location - scenario.groups.len()), |group| &group.name)
    };
    let event =
        |it: &Entry| row![it.time, node(it.node as usize), place(it.location as usize), TYPES[it.kind as usize]];
    let failure = |it: &Failure| {
        let nodes = it.nodes.iter().copied().map(node).collect::<Vec<_>>().join(" | ");
        let types = it.types.iter().map(|&kind| TYPES[kind as usize]).collect::<Vec<_>>().join(" | ");
        row![it.start, node(it.nodes[0]), it.group.map_or("", place), nodes, types, it.entries, it.duration]
    };
    let events = std::iter::once(row!["time", "node", "location", "type"]).chain(log.entries.iter().map(event));
    cofail_store::write_file(&directory.join("events.csv"), &tabular::csv(events)?)?;
    let oracle = std::iter::once(row!["start", "origin", "risk_group", "nodes", "types", "entries", "duration"])
        .chain(log.oracle.iter().map(failure));
    cofail_store::write_file(&directory.join("oracle.csv"), &tabular::csv(oracle)?)
}
