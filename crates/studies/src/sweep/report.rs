//! A sweep's files, and its summary for the terminal.

use std::path::PathBuf;

use anyhow::Result;
use cofail_report::page::{self, Page};
use cofail_report::plot::{Mark, Plot};
use cofail_text as text;
use cofail_workloads::{Measure, Scoring};
use maud::{Markup, html};

use super::comparison::Criterion;
use super::findings::Findings;
use super::grid::Method;
use super::plots::{Bottom, Curve};
use super::{export, notes, tables};
use crate::wording::title;

/// As many as there are colours.
const CURVES_A_PLOT: usize = 8;
const MOST_PLOTS: usize = 12;
/// Each curve has its own plots of breakdowns, so only the first few get them.
const CURVES_BROKEN_DOWN: usize = 4;

/// Writes `sweep.csv` and the report, and returns the summary for the terminal.
pub fn publish(findings: &Findings) -> Result<String> {
    cofail_store::write_file(&findings.sweep.directory().join("sweep.csv"), &export::csv(findings)?)?;
    let rows = tables::table(findings);
    let notes = notes::paragraphs(findings);
    let report = write_report(findings, &rows, &notes)?;
    let title = title(&findings.sweep.base);
    Ok(format!("{title}\n\n{}\n{}\nReport: {}", text::table(&rows), notes.join("\n"), report.display()))
}

fn write_report(findings: &Findings, rows: &[Vec<String>], notes: &[String]) -> Result<PathBuf> {
    let sweep = findings.sweep;
    let page = Page::new(sweep.directory());
    let figures = Figures { page: &page, findings, bottom: Bottom::of(sweep) };
    let curves = figures.bottom.curves(findings);
    let conclusions = notes::conclusions(findings);
    let body = html! {
        @if !conclusions.is_empty() {
            section { @for conclusion in &conclusions { h3 { (conclusion) } } }
        }
        div.pair {
            @for (index, curves) in curves.chunks(CURVES_A_PLOT).take(MOST_PLOTS).enumerate() {
                (figures.of_curves(curves, &suffix(index))?)
            }
            @if let Some(scoring) = sweep.scoring { (figures.breakdowns(&curves, scoring)?) }
        }
        section { (page::table(rows)) @for note in notes { p { (note) } } }
        details { summary { "The scenario, before it was varied" } pre { (sweep.definition.scenario) } }
    };
    page.write(&sweep.base.name, &cofail_workloads::of(&sweep.base).outline(), body)
}

/// Sets the name of the `index`-th figure of a kind apart.
fn suffix(index: usize) -> String {
    if index > 0 { format!("-{}", index + 1) } else { String::new() }
}

struct Figures<'a> {
    page: &'a Page,
    findings: &'a Findings<'a>,
    bottom: Bottom,
}

impl Figures<'_> {
    fn of_curves(&self, curves: &[Curve], suffix: &str) -> Result<Markup> {
        let sweep = self.findings.sweep;
        Ok(html! {
            @if self.findings.tells_reliability() {
                (self.reliability(curves, suffix)?)
                (self.differences(curves, Criterion::Reliability, suffix)?)
            }
            @if let Some(Scoring { score, minor, .. }) = sweep.scoring {
                (self.means(curves, score, suffix)?)
                (self.differences(curves, Criterion::Score(score.key), suffix)?)
                @for measure in sweep.measures.iter().filter(|measure| measure.key != score.key) {
                    (self.means(curves, measure, suffix)?)
                }
                @for measure in *minor { (self.means_that_vary(curves, measure, suffix)?) }
            } @else {
                @for measure in sweep.measures { (self.bare_means(curves, measure, suffix)?) }
            }
        })
    }

    fn reliability(&self, curves: &[Curve], suffix: &str) -> Result<Markup> {
        let plot = self.bottom.reliability(curves);
        self.figure(&format!("reliability{suffix}"), "Reliability", &self.key_to(&plot), &plot)
    }

    fn differences(&self, curves: &[Curve], criterion: Criterion, suffix: &str) -> Result<Markup> {
        let sweep = self.findings.sweep;
        let name = match criterion {
            Criterion::Reliability => format!("difference{suffix}"),
            Criterion::Score(key) => format!("{key}-difference{suffix}"),
        };
        let title =
            if sweep.scoring.is_some() { &format!("Differences in {}", criterion.name()) } else { "Differences" };
        let basis = match sweep.definition.method {
            Method::Theory if self.findings.any(|point| point.is_approximate()) => "by an approximate theory",
            Method::Theory if sweep.scoring.is_some() => "by theory",
            _ => "with 95% intervals",
        };
        let caption = format!("From {}, {basis}.", sweep.reference());
        self.figure(&name, title, &caption, &self.bottom.differences(curves, criterion))
    }

    fn bare_means(&self, curves: &[Curve], Measure { key, trend, .. }: &Measure, suffix: &str) -> Result<Markup> {
        let Some(trend) = trend else { return Ok(html! {}) };
        self.figure(&format!("{key}{suffix}"), trend.title, trend.caption, &self.bottom.bare_means(curves, key, trend))
    }

    fn means(&self, curves: &[Curve], Measure { key, trend, .. }: &Measure, suffix: &str) -> Result<Markup> {
        let Some(trend) = trend else { return Ok(html! {}) };
        let plot = self.bottom.means(curves, key, trend);
        let meaning = match self.findings.sweep.definition.method {
            Method::Theory if trend.depends_on_deadline => "The mean, without a deadline.",
            _ => trend.caption,
        };
        self.figure(&format!("{key}{suffix}"), trend.title, &format!("{meaning} {}", self.key_to(&plot)), &plot)
    }

    /// Left out if it is the same at every point.
    fn means_that_vary(&self, curves: &[Curve], measure: &Measure, suffix: &str) -> Result<Markup> {
        let mut means = self.findings.points.iter().filter_map(|point| point.measurement.mean(measure.key));
        let first = means.next();
        if means.all(|mean| Some(mean) == first) { Ok(html! {}) } else { self.means(curves, measure, suffix) }
    }

    fn breakdowns(&self, curves: &[Curve], scoring: &Scoring) -> Result<Markup> {
        let rest = if curves.len() > CURVES_BROKEN_DOWN { " Curves without such a plot are in sweep.csv." } else { "" };
        Ok(html! {
            @for (index, curve) in curves.iter().take(CURVES_BROKEN_DOWN).enumerate() {
                @for breakdown in scoring.breakdowns {
                    @let trend = &breakdown.trend;
                    @let separator = if curve.label.is_empty() { "" } else { ": " };
                    (self.figure(
                        &format!("{}{}", breakdown.key, suffix(index)),
                        &format!("{}{separator}{}", trend.title, curve.label),
                        &format!("{} Bars are 95% intervals, where there are trials enough.{rest}", trend.caption),
                        &self.bottom.breakdown(curve, breakdown),
                    )?)
                }
            }
        })
    }

    /// What the marks of `plot` stand for.
    fn key_to(&self, plot: &Plot) -> String {
        let is_dashed = plot.series.iter().any(|series| matches!(series.mark, Mark::Dashed(_)));
        let is_solid = plot.series.iter().any(|series| matches!(series.mark, Mark::Line(_)));
        let mut sentences = Vec::new();
        if self.findings.sweep.definition.method == Method::Theory {
            sentences.push("By theory.");
        } else {
            sentences.push("Points are measured, with 95% intervals.");
            if is_dashed || is_solid || self.findings.sweep.scoring.is_none() {
                sentences.push("Lines are theory, where it applies.");
            }
        }
        if is_dashed {
            sentences.push("A dashed line is an approximation.");
        }
        sentences.join(" ")
    }

    /// A plot with nothing in it is left out.
    fn figure(&self, name: &str, title: &str, caption: &str, plot: &Plot) -> Result<Markup> {
        if plot.series.is_empty() { Ok(html! {}) } else { self.page.figure(name, title, caption, plot.svg()?) }
    }
}
