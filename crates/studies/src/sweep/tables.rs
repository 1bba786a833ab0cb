//! A sweep's points as a table for people, and as CSV.

use anyhow::Result;
use cofail_text::{row, tabular};
use cofail_workloads::Measure;

use super::findings::{Findings, Point};
use super::grid::Method;
use crate::wording;

pub(super) fn table(findings: &Findings) -> Vec<Vec<String>> {
    let measures = findings.measures();
    let shows_trials = findings.points_to_extend() > 0;
    let sampled_by = match findings.sweep.definition.method {
        Method::Theory => None,
        Method::Simulation => Some("simulated"),
        Method::Emulation => Some("emulated"),
    };

    let mut heading = vec!["theory"];
    if let Some(method) = sampled_by {
        heading.extend([method, "95% interval"]);
        heading.extend(measures.iter().map(|measure| measure.key));
    }
    if shows_trials {
        heading.push("trials");
    }
    heading.push("difference");

    rows(findings, &heading, |point| {
        let mut cells = row![point.measurement.theory.map_or("not covered".to_owned(), wording::with_error)];
        if let Some(sampled) = point.measurement.sampled() {
            cells.extend(wording::estimate_cells(sampled, measures));
            if shows_trials {
                cells.push(sampled.trials.to_string());
            }
        }
        cells.push(point.difference.map(wording::difference).unwrap_or_default());
        cells
    })
}

pub fn csv(findings: &Findings) -> Result<String> {
    let measures = findings.measures();
    let mut heading = vec!["theory", "theory_error", "trials", "reliability", "low", "high"];
    heading.extend(measures.iter().map(|measure| measure.key));
    heading.extend(["difference", "difference_low", "difference_high"]);
    tabular::csv(rows(findings, &heading, |point| csv_cells(point, measures)))
}

fn csv_cells(point: &Point, measures: &[Measure]) -> Vec<String> {
    let theory = point.measurement.theory;
    let sampled = point.measurement.sampled();
    let mut numbers = vec![
        theory.map(|theory| theory.reliability),
        theory.map(|theory| theory.error),
        sampled.map(|sampled| sampled.trials as f64),
        sampled.and_then(|sampled| sampled.reliability),
        sampled.map(|sampled| sampled.ci95[0]),
        sampled.map(|sampled| sampled.ci95[1]),
    ];
    numbers.extend(measures.iter().map(|measure| sampled?.means.number(measure.key)));
    numbers.extend([
        point.difference.map(|difference| difference.mean),
        point.difference.map(|difference| difference.ci95[0]),
        point.difference.map(|difference| difference.ci95[1]),
    ]);
    numbers.into_iter().map(|number| number.map(|number| number.to_string()).unwrap_or_default()).collect()
}

/// A column for each axis, and then the `cells` of each point under `heading`.
fn rows(findings: &Findings, heading: &[&str], cells: impl Fn(&Point) -> Vec<String>) -> Vec<Vec<String>> {
    let grid = &findings.sweep.definition;
    let keys = grid.axes.iter().map(|axis| axis.key.as_str());
    let mut rows = vec![keys.chain(heading.iter().copied()).map(str::to_owned).collect()];
    for point in &findings.points {
        let values = (0..grid.axes.len()).map(|axis| grid.value(point.point, axis).to_owned());
        rows.push(values.chain(cells(point)).collect());
    }
    rows
}
