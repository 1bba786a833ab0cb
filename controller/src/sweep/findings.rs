//! A sweep's finished points as JSON, a table, CSV and a report.

use cofail_stats::Difference;
type Estimate = cofail_stats::Estimate<cofail_analysis::outcome::TaskMeans>;
use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::Result;
use cofail_stats::Pairs;
use cofail_text as text;
use cofail_text::{count, or_dash, percent, row, tabular};
use maud::{Markup, html};
use serde::Serialize;

use super::{Measurement, Method, Sweep};
use crate::describe;
use crate::report::canvas::colour;
use crate::report::page::{self, Page};
use crate::report::plot::{Mark, Plot};
use crate::summary::{self, interval, probability, with_error};
use crate::verdict::{MATTERS, Verdict, contradicts_twins};

const CURVES_A_PLOT: usize = 8;
const MOST_PLOTS: usize = 12;

type WithInterval = (f64, [f64; 2]);

#[derive(Serialize)]
pub struct Findings<'a> {
    #[serde(skip)]
    sweep: &'a Sweep,
    points: Vec<Point>,
    finished: bool,
    /// Only under emulation.
    verdict: Option<Verdict>,
    directory: String,
}

#[derive(Serialize)]
struct Point {
    point: usize,
    set: BTreeMap<String, String>,
    #[serde(flatten)]
    measurement: Measurement,
    /// From the point that has the compared key's first value.
    difference: Option<Difference>,
}

impl<'a> Findings<'a> {
    pub fn of(sweep: &'a Sweep) -> Result<Self> {
        let (grid, mut points) = (&sweep.definition, Vec::new());
        for point in 0..grid.points() {
            let Some((measurement, successes)) = sweep.point(point)? else { continue };
            let baseline = point - grid.position(point, grid.compared) * grid.stride(grid.compared);
            let difference = sweep.point(baseline)?.filter(|_| baseline != point).and_then(|(other, theirs)| {
                match measurement.sampled().zip(other.sampled()) {
                    Some((ours, other)) => {
                        Some(Pairs::of_bits(&successes, &theirs, ours.trials.min(other.trials)).difference())
                    }
                    None => Some(Difference::between(measurement.theory?, other.theory?)),
                }
            });
            let set = (0..grid.axes.len())
                .map(|axis| (grid.axes[axis].key.clone(), grid.value(point, axis).to_owned()))
                .collect();
            points.push(Point { point, set, measurement, difference });
        }
        let finished = points.len() == grid.points() && points.iter().all(|point| grid.is_complete(&point.measurement));
        let directory = sweep.directory().to_string_lossy().into_owned();
        let findings = Self { sweep, points, finished, verdict: None, directory };
        Ok(Self { verdict: (grid.method == Method::Emulation).then(|| findings.judge()), ..findings })
    }

    fn judge(&self) -> Verdict {
        if self.has_contradiction() {
            Verdict::Contradicts
        } else if !self.finished {
            Verdict::Unfinished
        } else if self.inconclusive_points() > 0 {
            Verdict::Inconclusive
        } else {
            Verdict::Agrees
        }
    }

    fn inconclusive_points(&self) -> u64 {
        let is_inconclusive = |Measurement { emulated, against_twins, .. }: &Measurement| {
            // Where the twins were not saved, there may at least be too few trials.
            let at_best = emulated.map(|emulated| Pairs { trials: emulated.trials, ..Pairs::default() });
            against_twins.or(at_best).is_some_and(|twins| !twins.rules_out(MATTERS))
        };
        self.points.iter().filter(|point| is_inconclusive(&point.measurement)).count() as u64
    }

    /// Whether some emulated point contradicts theory or its twins, at the 99.9% level over all of them.
    pub fn has_contradiction(&self) -> bool {
        let tests = self.points.len();
        self.points.iter().any(|Point { measurement, .. }| {
            let Measurement { theory, emulated, against_twins, .. } = *measurement;
            emulated.zip(theory).is_some_and(|(emulated, theory)| emulated.contradicts(theory, tests))
                || against_twins.is_some_and(|twins| contradicts_twins(twins, tests))
        })
    }

    /// How many points have results, but not yet with the trials that an extension asks for.
    fn to_extend(&self) -> usize {
        self.points.iter().filter(|point| !self.sweep.definition.is_complete(&point.measurement)).count()
    }

    fn rows(&self, heading: Vec<String>, cells: impl Fn(&Point) -> Vec<String>) -> Vec<Vec<String>> {
        let grid = &self.sweep.definition;
        let line = |point: &Point| {
            (0..grid.axes.len()).map(|axis| grid.value(point.point, axis).to_owned()).chain(cells(point)).collect()
        };
        let keys = grid.axes.iter().map(|axis| axis.key.clone());
        std::iter::once(keys.chain(heading).collect()).chain(self.points.iter().map(line)).collect()
    }

    fn baseline(&self) -> String {
        let axis = &self.sweep.definition.axes[self.sweep.definition.compared];
        format!("{}={}", axis.key, axis.values[0])
    }

    fn table(&self) -> Vec<Vec<String>> {
        let mut sampled = match self.sweep.definition.method {
            Method::Theory => Vec::new(),
            Method::Simulation => row!["simulated", "95% interval", "served", "makespan"],
            Method::Emulation => row!["emulated", "95% interval", "served", "makespan"],
        };
        let shows_trials = self.to_extend() > 0;
        sampled.extend(shows_trials.then(|| "trials".to_owned()));
        let show = |it: Estimate| {
            let mut cells = row![
                or_dash(it.reliability, probability),
                interval(it.ci95),
                or_dash(it.means.served, percent),
                or_dash(it.means.makespan, text::time)
            ];
            cells.extend(shows_trials.then(|| it.trials.to_string()));
            cells
        };
        self.rows(
            [row!["theory"], sampled, row!["difference"]].concat(),
            |Point { measurement, difference, .. }| {
                let difference = difference.map(summary::difference);
                [
                    row![measurement.theory.map_or("not covered".to_owned(), with_error)],
                    measurement.sampled().map(show).unwrap_or_default(),
                    row![difference.unwrap_or_default()],
                ]
                .concat()
            },
        )
    }

    pub fn csv(&self) -> Result<String> {
        let heading =
            "theory theory_error trials reliability low high served makespan difference difference_low difference_high";
        tabular::csv(self.rows(
            heading.split(' ').map(str::to_owned).collect(),
            |Point { measurement, difference, .. }| {
                let (theory, sampled) = (measurement.theory, measurement.sampled());
                let sampled = sampled.map(|it| {
                    [
                        Some(it.trials as f64),
                        it.reliability,
                        Some(it.ci95[0]),
                        Some(it.ci95[1]),
                        it.means.served,
                        it.means.makespan,
                    ]
                });
                let difference = difference.map(|it| [it.mean, it.ci95[0], it.ci95[1]].map(Some));
                let numbers = [
                    &[theory.map(|it| it.reliability), theory.map(|it| it.error)][..],
                    &sampled.unwrap_or_default(),
                    &difference.unwrap_or_default(),
                ];
                numbers.concat().into_iter().map(|number| number.map(|x| x.to_string()).unwrap_or_default()).collect()
            },
        ))
    }

    fn method(&self) -> String {
        let (grid, baseline) = (&self.sweep.definition, self.baseline());
        let (trials, to_extend) = (count(grid.settings.trials, "trial"), self.to_extend());
        let mut sentences = vec![match grid.method {
            Method::Theory => format!("Differences are from {baseline}, with 95% intervals."),
            _ if to_extend > 0 => format!(
                "The extension to {trials} a point has {} to go. Differences are from {baseline}, with paired 95% \
                 intervals, over the trials that both points have.",
                count(to_extend as u64, "point")
            ),
            _ => format!(
                "{trials} a point, on the same draws. Differences are from {baseline}, with paired 95% intervals."
            ),
        }];
        if self.points.len() < grid.points() {
            sentences.push(format!("Only {} of {} points are done.", self.points.len(), grid.points()));
        }
        let inconclusive = self.inconclusive_points();
        if self.has_contradiction() {
            sentences.push("Some point contradicts theory or its twins at the 99.9% level.".to_owned());
        } else if inconclusive > 0 {
            sentences.push(format!(
                "The check of the testbed is inconclusive at {}: the trials do not rule out a difference of {MATTERS} \
                 from the twins.",
                count(inconclusive, "point")
            ));
        }
        sentences.join(" ")
    }

    /// Writes `sweep.csv` and the report, and returns the summary for the terminal.
    pub fn write(&self) -> Result<String> {
        page::save(&self.sweep.directory().join("sweep.csv"), &self.csv()?)?;
        let (title, table) = (describe::title(&self.sweep.base), text::table(&self.table()));
        Ok(format!("{title}\n\n{table}\n{}\nReport: {}", self.method(), self.report()?.display()))
    }

    fn report(&self) -> Result<PathBuf> {
        let (page, grid) = (Page::new(self.sweep.directory()), &self.sweep.definition);
        // The longest numeric axis runs along the bottom, and every setting of the others is a curve.
        let along = (0..grid.axes.len())
            .max_by_key(|&axis| (grid.axes[axis].numbers().is_some(), grid.axes[axis].values.len()));
        let along = along.unwrap_or(0);
        let mut curves: BTreeMap<usize, Vec<&Point>> = BTreeMap::new();
        for point in &self.points {
            curves.entry(point.point - grid.position(point.point, along) * grid.stride(along)).or_default().push(point);
        }
        let curves: Vec<Vec<&Point>> = curves.into_values().collect();
        let figures = curves
            .chunks(CURVES_A_PLOT)
            .take(MOST_PLOTS)
            .enumerate()
            .map(|(index, curves)| self.figures(&page, index, along, curves));
        let body = html! {
            div.pair { @for figure in figures { (figure?) } }
            section { (page::table(&self.table())) p { (self.method()) } }
            details { summary { "The scenario, before it was varied" } pre { (grid.scenario) } }
        };
        page.write(&self.sweep.base.name, &describe::outline(&self.sweep.base), body)
    }

    fn figures(&self, page: &Page, index: usize, along: usize, curves: &[Vec<&Point>]) -> Result<Markup> {
        let grid = &self.sweep.definition;
        let (axis, numbers) = (&grid.axes[along], grid.axes[along].numbers());
        let x = |point: &Point| {
            numbers
                .as_ref()
                .map_or(grid.position(point.point, along) as f64, |numbers| numbers[grid.position(point.point, along)])
        };
        let plot = |y_label| Plot {
            x_names: if numbers.is_some() { Vec::new() } else { axis.values.clone() },
            ..Plot::new(&axis.key, y_label)
        };
        let [mut reliability, mut difference, mut makespan] =
            ["reliability", "difference in reliability", "makespan (s)"].map(plot);
        for (curve, points) in curves.iter().enumerate() {
            let others = (0..grid.axes.len()).filter(|&other| other != along);
            let label = others.map(|other| grid.value(points[0].point, other)).collect::<Vec<_>>().join(", ");
            let mut points = points.clone();
            points.sort_by(|a, b| x(a).total_cmp(&x(b)));
            let dots = |pick: &dyn Fn(&Point) -> Option<WithInterval>| {
                Mark::Dots(
                    points
                        .iter()
                        .filter_map(|point| pick(point).map(|(y, interval)| ((x(point), y), interval)))
                        .collect(),
                )
            };
            let theory = Mark::Line(
                points.iter().filter_map(|point| Some((x(point), point.measurement.theory?.reliability))).collect(),
            );
            let measured = dots(&|point| point.measurement.sampled().and_then(|it| Some((it.reliability?, it.ci95))));
            let dots_label = if points[0].measurement.theory.is_some() { "" } else { &label };
            reliability = reliability.with(&label, colour(curve), theory).with(dots_label, colour(curve), measured);
            difference =
                difference.with(&label, colour(curve), dots(&|point| point.difference.map(|it| (it.mean, it.ci95))));
            let times =
                points.iter().filter_map(|point| Some((x(point), point.measurement.sampled()?.means.makespan?)));
            makespan = makespan.with(&label, colour(curve), Mark::Line(times.collect()));
        }
        let figures = [
            (
                "reliability",
                "Reliability",
                match grid.method {
                    Method::Theory => "By theory.".to_owned(),
                    _ => "Points are measured, with 95% intervals. Lines are theory, where it applies.".to_owned(),
                },
                reliability,
            ),
            ("difference", "Differences", format!("From {}, with 95% intervals.", self.baseline()), difference),
            ("makespan", "Makespan", "The mean over successful trials.".to_owned(), makespan),
        ];
        let suffix = if index > 0 { format!("-{}", index + 1) } else { String::new() };
        Ok(html! {
            @for (name, title, caption, plot) in figures {
                @if !plot.series.is_empty() { (page.figure(&format!("{name}{suffix}"), title, &caption, plot.svg()?)?) }
            }
        })
    }
}
