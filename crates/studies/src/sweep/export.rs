//! A sweep's points as CSV. Every workload has the first columns, and one with a score has more after them.

use anyhow::Result;
use cofail_text::tabular;
use cofail_workloads::Scoring;

use super::comparison::{Criterion, Gap};
use super::findings::{Findings, Point};
use super::measurement::{Measurement, UNFINISHED};
use super::tables::Columns;

pub fn csv(findings: &Findings) -> Result<String> {
    let sweep = findings.sweep;
    let mut columns = Columns::of_axes(findings, |point, axis| sweep.definition.value(point, axis).to_owned());
    add_number(&mut columns, "theory", |point| point.theory.as_ref()?.reliability);
    add_number(&mut columns, "theory_error", |point| point.theory.as_ref()?.error);
    add_number(&mut columns, "trials", |point| Some(point.sampled()?.trials as f64));
    add_number(&mut columns, "reliability", |point| point.sampled().and(point.reliability()));
    add_number(&mut columns, "low", |point| Some(point.reliability_ci95()?[0]));
    add_number(&mut columns, "high", |point| Some(point.reliability_ci95()?[1]));
    for measure in sweep.measures {
        add_mean(&mut columns, measure.key);
    }
    add_gap(&mut columns, "difference", |point| point.difference);

    if let Some(scoring) = sweep.scoring {
        add_scored(&mut columns, findings, scoring);
    }
    if sweep.scoring.is_some() || findings.any(|point| UNFINISHED.iter().any(|key| point.unfinished(key).is_some())) {
        add_unfinished(&mut columns);
    }
    tabular::csv(columns.rows)
}

fn add_scored(columns: &mut Columns, findings: &Findings, scoring: &Scoring) {
    columns.add("difference_in", |point| cell(point.choice.as_ref().map(|choice| choice.difference_in.name())));
    for criterion in Criterion::all(findings.sweep) {
        add_gap(columns, &format!("{}_difference", criterion.name()), |point| point.difference_in(criterion));
    }
    columns.add("best", |point| findings.best.iter().any(|best| best.point == Some(point.point)).to_string());

    for measure in findings.sweep.measures {
        add_interval(columns, measure.key);
        add_number(columns, &format!("theory_{}", measure.key), |point| point.theory_mean(measure.key));
    }
    columns.add("theory_exact", |point| cell(point.measurement.theory.as_ref().map(|theory| theory.exact)));

    let mut keys: Vec<String> = scoring.minor.iter().map(|measure| measure.key.to_owned()).collect();
    for breakdown in scoring.breakdowns {
        keys.extend(breakdown.parts.iter().map(|part| format!("{}.{part}", breakdown.key)));
    }
    for key in &keys {
        add_mean(columns, key);
        add_interval(columns, key);
    }
}

fn add_unfinished(columns: &mut Columns) {
    for key in UNFINISHED {
        columns.add(key, |point| cell(point.measurement.unfinished(key)));
    }
    add_number(columns, "undecided", |point| point.sampled().map(|_| point.undecided as f64));
    columns.add("stopped_early", |point| point.measurement.stopped_early.to_string());
}

fn add_mean(columns: &mut Columns, key: &str) {
    add_number(columns, &key.replace('.', "_"), |point| point.sampled_mean(key));
}

fn add_interval(columns: &mut Columns, key: &str) {
    add_ends(columns, &key.replace('.', "_"), |point| {
        point.measurement.sampled_mean(key).and(point.measurement.sampled()?.means.interval(key))
    });
}

fn add_gap(columns: &mut Columns, heading: &str, gap: impl Fn(&Point) -> Option<Gap>) {
    columns.add(heading, |point| cell(gap(point).map(|gap| gap.mean)));
    add_ends(columns, heading, |point| gap(point)?.ci95);
}

fn add_ends(columns: &mut Columns, stem: &str, interval: impl Fn(&Point) -> Option<[f64; 2]>) {
    columns.add(&format!("{stem}_low"), |point| cell(interval(point).map(|[low, _]| low)));
    columns.add(&format!("{stem}_high"), |point| cell(interval(point).map(|[_, high]| high)));
}

fn add_number(columns: &mut Columns, heading: &str, number: impl Fn(&Measurement) -> Option<f64>) {
    columns.add(heading, |point| cell(number(&point.measurement)));
}

fn cell(value: Option<impl ToString>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}
