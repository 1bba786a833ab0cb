//! A sweep's points as a table for people.

use cofail_text::{grouped, or_dash};
use cofail_workloads::{Measure, Scoring};

use super::comparison::Criterion;
use super::findings::{Findings, Point};
use super::grid::Method;
use super::measurement::{Measurement, UNFINISHED};
use super::notes;
use crate::wording::{self, probability};

/// Rows of cells with their heading first, which grow a column at a time.
pub(super) struct Columns<'a> {
    points: &'a [Point],
    pub rows: Vec<Vec<String>>,
}

impl<'a> Columns<'a> {
    /// Begins with a column for each axis. `value` gives the cell of a point and an axis.
    pub fn of_axes(findings: &'a Findings, value: impl Fn(usize, usize) -> String) -> Self {
        let mut columns = Self { points: &findings.points, rows: vec![Vec::new(); findings.points.len() + 1] };
        for (index, axis) in findings.sweep.definition.axes.iter().enumerate() {
            columns.add(&axis.key, |point| value(point.point, index));
        }
        columns
    }

    pub fn add(&mut self, heading: &str, cell: impl Fn(&Point) -> String) {
        self.rows[0].push(heading.to_owned());
        for (row, point) in self.rows[1..].iter_mut().zip(self.points) {
            row.push(cell(point));
        }
    }

    fn add_measured(&mut self, heading: &str, cell: impl Fn(&Measurement) -> String) {
        self.add(heading, |point| cell(&point.measurement));
    }
}

pub(super) fn table(findings: &Findings) -> Vec<Vec<String>> {
    let sweep = findings.sweep;
    let mut columns = Columns::of_axes(findings, |point, axis| sweep.shown_value(point, axis));
    match sweep.scoring {
        Some(scoring) => add_scored(&mut columns, findings, scoring),
        None => add_unscored(&mut columns, findings),
    }
    if findings.points_to_extend() > 0 || findings.any(|point| point.stopped_early) {
        columns.add_measured("trials", |point| or_dash(point.sampled(), |sampled| sampled.trials.to_string()));
    }
    for key in UNFINISHED {
        if findings.any(|point| point.unfinished(key).is_some_and(|trials| trials > 0)) {
            columns.add_measured(key, |point| or_dash(point.unfinished(key), grouped));
        }
    }
    add_differences(&mut columns, findings);
    columns.rows
}

fn add_unscored(columns: &mut Columns, findings: &Findings) {
    columns.add_measured("theory", theory_reliability);
    let heading = match findings.sweep.definition.method {
        Method::Theory => return,
        Method::Simulation => "simulated",
        Method::Emulation => "emulated",
    };
    add_sampled_reliability(columns, heading);
    for measure in findings.sweep.measures {
        columns.add_measured(measure.key, |point| mean(point, measure));
    }
}

/// Only what the points are judged by has its interval here.
fn add_scored(columns: &mut Columns, findings: &Findings, Scoring { score, .. }: &Scoring) {
    let is_sampled = findings.sweep.definition.method != Method::Theory;
    if findings.tells_reliability() && is_sampled {
        add_sampled_reliability(columns, "reliability");
    }
    if findings.tells_reliability() && findings.any(|point| point.prediction().is_some()) {
        columns.add_measured(if is_sampled { "theory" } else { "reliability" }, theory_reliability);
    }

    columns.add_measured(score.key, |point| mean(point, score));
    if is_sampled && findings.judges_by(Criterion::Score(score.key)) {
        columns.add_measured("95% interval", |point| {
            let interval = point.sampled().and_then(|sampled| sampled.means.interval(score.key));
            or_dash(interval, |ends| ends.map(score.show).join(" to "))
        });
    }
    if is_sampled && findings.any(|point| point.theory_mean(score.key).is_some()) {
        columns.add_measured("theory", |point| theory_mean(point, score));
    }
    for measure in findings.sweep.measures.iter().filter(|measure| measure.key != score.key) {
        columns.add_measured(measure.key, |point| mean(point, measure));
    }
}

fn add_differences(columns: &mut Columns, findings: &Findings) {
    let is_scored = findings.sweep.scoring.is_some();
    for criterion in Criterion::all(findings.sweep) {
        let breaks_a_tie = findings.best.iter().any(|best| best.lead_in == criterion);
        if !is_scored || findings.judges_by(criterion) || breaks_a_tie {
            let heading = if is_scored { &format!("difference in {}", criterion.name()) } else { "difference" };
            columns.add(heading, |point| point.difference_in(criterion).map(notes::difference).unwrap_or_default());
        }
    }
}

fn add_sampled_reliability(columns: &mut Columns, heading: &str) {
    columns.add_measured(heading, |point| {
        let bound = if point.undecided > 0 { "≥ " } else { "" };
        or_dash(point.sampled().and_then(|sampled| sampled.reliability), |share| {
            format!("{bound}{}", probability(share))
        })
    });
    columns.add_measured("95% interval", |point| {
        or_dash(point.reliability_ci95(), |ends| ends.map(probability).join(" to "))
    });
}

fn theory_reliability(point: &Measurement) -> String {
    match point.prediction() {
        Some(prediction) if point.is_approximate() => format!("≈ {}", probability(prediction.reliability)),
        Some(prediction) => wording::with_error(prediction),
        None => "not covered".to_owned(),
    }
}

/// Sampled, or else by theory.
fn mean(point: &Measurement, measure: &Measure) -> String {
    match point.sampled() {
        Some(_) => or_dash(point.sampled_mean(measure.key), measure.show),
        None => theory_mean(point, measure),
    }
}

fn theory_mean(point: &Measurement, measure: &Measure) -> String {
    let mark = if point.is_approximate() { "≈ " } else { "" };
    or_dash(point.theory_mean(measure.key), |mean| format!("{mark}{}", (measure.show)(mean)))
}
