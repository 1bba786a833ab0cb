//! A sweep's files. In its plots one axis runs along the bottom, and every setting of the others is a curve.

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::Result;
use cofail_report::canvas::colour;
use cofail_report::page::{self, Page};
use cofail_report::plot::{Mark, Plot};
use cofail_text as text;
use maud::{Markup, html};

use super::axis::Axis;
use super::findings::{Findings, Point};
use super::grid::{Definition, Method};
use super::tables;
use crate::wording::title;

/// As many as there are colours.
const CURVES_A_PLOT: usize = 8;
const MOST_PLOTS: usize = 12;

struct Curve<'a> {
    /// The values of the other axes.
    label: String,
    /// Each point with its x, from left to right.
    points: Vec<(f64, &'a Point)>,
}

/// Writes `sweep.csv` and the report, and returns the summary for the terminal.
pub fn publish(findings: &Findings) -> Result<String> {
    cofail_store::write_file(&findings.sweep.directory().join("sweep.csv"), &tables::csv(findings)?)?;
    let rows = tables::table(findings);
    let report = write_report(findings, &rows)?;
    let title = title(&findings.sweep.base);
    Ok(format!("{title}\n\n{}\n{}\nReport: {}", text::table(&rows), findings.method(), report.display()))
}

fn write_report(findings: &Findings, rows: &[Vec<String>]) -> Result<PathBuf> {
    let sweep = findings.sweep;
    let page = Page::new(sweep.directory());
    let along = bottom_axis(&sweep.definition);
    let curves = curves(findings, along);
    let body = html! {
        div.pair {
            @for (index, curves) in curves.chunks(CURVES_A_PLOT).take(MOST_PLOTS).enumerate() {
                (figures(&page, findings, &sweep.definition.axes[along], curves, index)?)
            }
        }
        section { (page::table(rows)) p { (findings.method()) } }
        details { summary { "The scenario, before it was varied" } pre { (sweep.definition.scenario) } }
    };
    page.write(&sweep.base.name, &cofail_workloads::of(&sweep.base).outline(), body)
}

/// The longest numeric axis, or else the longest.
fn bottom_axis(grid: &Definition) -> usize {
    let axes = grid.axes.iter().enumerate();
    axes.max_by_key(|(_, axis)| (axis.numbers().is_some(), axis.values.len())).map_or(0, |(index, _)| index)
}

fn curves<'a>(findings: &'a Findings, along: usize) -> Vec<Curve<'a>> {
    let grid = &findings.sweep.definition;
    let numbers = grid.axes[along].numbers();
    let mut by_first_point: BTreeMap<usize, Vec<(f64, &Point)>> = BTreeMap::new();
    for point in &findings.points {
        let position = grid.position(point.point, along);
        let x = numbers.as_ref().map_or(position as f64, |numbers| numbers[position]);
        by_first_point.entry(grid.first_along(point.point, along)).or_default().push((x, point));
    }

    let mut curves = Vec::new();
    for (first, mut points) in by_first_point {
        points.sort_by(|(left, _), (right, _)| left.total_cmp(right));
        let others = (0..grid.axes.len()).filter(|&axis| axis != along);
        let label = others.map(|axis| grid.value(first, axis)).collect::<Vec<_>>().join(", ");
        curves.push(Curve { label, points });
    }
    curves
}

/// The plots of the `index`-th set of curves.
fn figures(page: &Page, findings: &Findings, axis: &Axis, curves: &[Curve], index: usize) -> Result<Markup> {
    let grid = &findings.sweep.definition;
    let suffix = if index > 0 { format!("-{}", index + 1) } else { String::new() };
    let reliability_caption = match grid.method {
        Method::Theory => "By theory.",
        _ => "Points are measured, with 95% intervals. Lines are theory, where it applies.",
    };
    let difference_caption = format!("From {}, with 95% intervals.", grid.reference());
    let reliability = reliability_plot(axis, curves);
    let differences = difference_plot(axis, curves);
    Ok(html! {
        (figure(page, &format!("reliability{suffix}"), "Reliability", reliability_caption, &reliability)?)
        (figure(page, &format!("difference{suffix}"), "Differences", &difference_caption, &differences)?)
        @for measure in findings.measures() {
            @if let Some(trend) = &measure.trend {
                @let plot = trend_plot(axis, curves, measure.key, trend.axis);
                (figure(page, &format!("{}{suffix}", measure.key), trend.title, trend.caption, &plot)?)
            }
        }
    })
}

/// A plot with nothing in it is left out.
fn figure(page: &Page, name: &str, title: &str, caption: &str, plot: &Plot) -> Result<Markup> {
    if plot.series.is_empty() { Ok(html! {}) } else { page.figure(name, title, caption, plot.svg()?) }
}

fn empty_plot(axis: &Axis, y_label: &str) -> Plot {
    let x_names = if axis.numbers().is_some() { Vec::new() } else { axis.values.clone() };
    Plot { x_names, ..Plot::new(&axis.key, y_label) }
}

fn reliability_plot(axis: &Axis, curves: &[Curve]) -> Plot {
    let mut plot = empty_plot(axis, "reliability");
    for (index, Curve { label, points }) in curves.iter().enumerate() {
        let theory = points.iter().filter_map(|&(x, point)| Some((x, point.measurement.theory?.reliability)));
        let measured = points.iter().filter_map(|&(x, point)| {
            let sampled = point.measurement.sampled()?;
            Some(((x, sampled.reliability?), sampled.ci95))
        });
        let (_, leftmost) = points[0];
        let dots_label = if leftmost.measurement.theory.is_some() { "" } else { label };
        plot = plot.with(label, colour(index), Mark::Line(theory.collect()));
        plot = plot.with(dots_label, colour(index), Mark::Dots(measured.collect()));
    }
    plot
}

fn difference_plot(axis: &Axis, curves: &[Curve]) -> Plot {
    let mut plot = empty_plot(axis, "difference in reliability");
    for (index, Curve { label, points }) in curves.iter().enumerate() {
        let dots = points.iter().filter_map(|&(x, point)| point.difference.map(|gap| ((x, gap.mean), gap.ci95)));
        plot = plot.with(label, colour(index), Mark::Dots(dots.collect()));
    }
    plot
}

fn trend_plot(axis: &Axis, curves: &[Curve], key: &str, y_label: &str) -> Plot {
    let mut plot = empty_plot(axis, y_label);
    for (index, Curve { label, points }) in curves.iter().enumerate() {
        let means = points.iter().filter_map(|&(x, point)| Some((x, point.measurement.sampled()?.means.number(key)?)));
        plot = plot.with(label, colour(index), Mark::Line(means.collect()));
    }
    plot
}
