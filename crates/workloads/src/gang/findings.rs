//! A gang's sampled means as tables, for the terminal and the report.

use std::collections::BTreeSet;

use cofail_gang::simulator::Parts;
use cofail_hazards::Cause;
use cofail_model::Seconds;
use cofail_model::scenario::Scenario;
use cofail_stats::{Estimate, Means, Theory};
use cofail_text::{self as text, TimeUnit, count, or_dash, row};

use super::remarks;
use crate::interface::Findings;

pub const PART_NAMES: Parts<&str> = Parts {
    useful: "useful work",
    checkpoints: "checkpoints",
    lost: "lost work",
    undetected: "undetected",
    waiting: "waiting for nodes",
    restarts: "restarts",
};
/// The terminal names so many causes of delay.
const CAUSES_SHOWN: usize = 5;

/// What one cause, or several, add to the mean makespan.
pub struct Delay {
    pub cause: String,
    pub seconds: Seconds,
    /// Of all delay.
    pub share: f64,
}

/// How a mean and its interval are spelt.
#[derive(Clone, Copy)]
enum Spelling {
    Time,
    Percent,
    Number,
}

/// One row of the headline.
struct Figure {
    label: &'static str,
    spelling: Spelling,
    /// The key of the mean.
    key: &'static str,
    /// Whether theory's mean, which is without a deadline, is of the same thing.
    theory_applies: bool,
    /// Whether the row has this work over the mean, which turns a goodput into a makespan.
    work: Option<Seconds>,
}

/// An estimate has `twins` if it was emulated.
pub fn of(
    scenario: &Scenario,
    estimate: &Estimate<Means>,
    twins: Option<&Estimate<Means>>,
    theory: Option<&Theory>,
) -> Findings {
    let tables = [time_rows(&estimate.means, "time of a successful trial"), delay_rows(scenario, &estimate.means)];
    Findings {
        headline: Some(headline(scenario, estimate, twins, theory)),
        tables: tables.into_iter().flatten().collect(),
        gaps: remarks::on_unfinished(&estimate.means),
        warning: remarks::on_few_interruptions(scenario, estimate)
            .or_else(|| remarks::on_long_repairs(scenario, estimate)),
    }
}

fn headline(
    scenario: &Scenario,
    estimate: &Estimate<Means>,
    twins: Option<&Estimate<Means>>,
    theory: Option<&Theory>,
) -> Vec<Vec<String>> {
    let engine = if twins.is_some() { "emulated" } else { "simulated" };
    let mut rows = vec![row!["", engine, "95% interval"], reliability_row(estimate)];
    if let Some(twins) = twins {
        rows[0].push("simulated twins".to_owned());
        rows[1].push(reliability_row(twins).swap_remove(1));
    }
    if let Some(theory) = theory {
        rows[0].push(if theory.exact { "theory, exact" } else { "theory, approximate" }.to_owned());
        rows[1].push(or_dash(theory.reliability, |reliability| format!("{reliability:.4}")));
    }

    for figure in figures(scenario, &estimate.means) {
        let interval = figure.interval(&estimate.means);
        let cell = |mean| figure.spelling.cells(mean, interval).swap_remove(0);
        let mut row = [row![figure.label], figure.spelling.cells(figure.mean(&estimate.means), interval)].concat();
        row.extend(twins.map(|twins| cell(figure.mean(&twins.means))));
        row.extend(theory.map(|theory| cell(figure.mean(&theory.means).filter(|_| figure.theory_applies))));
        rows.push(row);
    }
    rows
}

fn figures(scenario: &Scenario, means: &Means) -> Vec<Figure> {
    let figure = |label, spelling, key, theory_applies| Figure { label, spelling, key, theory_applies, work: None };
    let mut figures = vec![figure("goodput", Spelling::Percent, "goodput", true)];
    if scenario.deadline.is_none() && means.number("goodput").is_some() {
        figures.push(figure("makespan", Spelling::Time, "makespan", true));
    } else {
        figures.push(figure("makespan of successful trials", Spelling::Time, "makespan", false));
    }
    if scenario.deadline.is_none() {
        figures.push(figure("interruptions", Spelling::Number, "interruptions", true));
    } else {
        let work = scenario.gang().map(|gang| gang.work);
        figures.push(Figure { work, ..figure("makespan without the deadline", Spelling::Time, "goodput", true) });
        figures.push(figure("interruptions by the deadline", Spelling::Number, "interruptions", false));
    }
    figures
}

impl Figure {
    fn mean(&self, means: &Means) -> Option<f64> {
        means.number(self.key).map(|mean| self.work.map_or(mean, |work| work / mean))
    }

    fn interval(&self, means: &Means) -> Option<[f64; 2]> {
        let [low, high] = means.interval(self.key)?;
        Some(self.work.map_or([low, high], |work| [work / high, work / low]))
    }
}

fn reliability_row(estimate: &Estimate<Means>) -> Vec<String> {
    let reliability = or_dash(estimate.reliability, |reliability| format!("{reliability:.4}"));
    let [low, high] = estimate.ci95;
    if estimate.trials > 0 && remarks::has_undecided_trials(&estimate.means) {
        row!["reliability", format!("at least {reliability}"), "-"]
    } else {
        row!["reliability", reliability, format!("{low:.4} to {high:.4}")]
    }
}

/// The six parts of the makespan.
pub fn time_rows(means: &Means, heading: &str) -> Option<Vec<Vec<String>>> {
    let makespan = means.number("makespan")?;
    let mut rows = vec![row![heading, "mean", "95% interval", "share"]];
    for (key, name) in Parts::<()>::NAMES.into_iter().zip(PART_NAMES.to_array()) {
        let key = format!("time.{key}");
        let mean = means.number(&key)?;
        let cells = Spelling::Time.cells(Some(mean), means.interval(&key));
        rows.push([row![name], cells, row![text::percent(mean / makespan)]].concat());
    }
    Some(rows)
}

fn delay_rows(scenario: &Scenario, means: &Means) -> Option<Vec<Vec<String>>> {
    let mut rows = vec![row!["cause of its delay", "mean", "share"]];
    for Delay { cause, seconds, share } in costliest(scenario, means, CAUSES_SHOWN) {
        rows.push(row![cause, text::span(seconds), text::percent(share)]);
    }
    (rows.len() > 1).then_some(rows)
}

/// The `most` causes that cost the most, and then the rest together.
pub fn costliest(scenario: &Scenario, means: &Means, most: usize) -> Vec<Delay> {
    let names: BTreeSet<&str> = Cause::all(scenario).map(|cause| cause.name(scenario)).collect();
    let with_delay = |name: &str| Some((name.to_owned(), means.number(&format!("by_hazard.{name}"))?));
    let mut causes: Vec<(String, Seconds)> = names.into_iter().filter_map(with_delay).collect();
    causes.sort_by(|(_, ours), (_, theirs)| theirs.total_cmp(ours));
    let total: Seconds = causes.iter().map(|(_, seconds)| seconds).sum();

    if causes.len() > most + 1 {
        let rest = causes.split_off(most);
        causes.push((count(rest.len() as u64, "other"), rest.iter().map(|(_, seconds)| seconds).sum()));
    }
    causes.into_iter().map(|(cause, seconds)| Delay { cause, seconds, share: seconds / total }).collect()
}

impl Spelling {
    /// The mean and its interval, in one unit, and with the digits that tell the interval's ends apart.
    fn cells(self, mean: Option<f64>, interval: Option<[f64; 2]>) -> Vec<String> {
        let Some(mean) = mean else { return row!["-", "-"] };
        let (size, suffix) = match self {
            Self::Time => (TimeUnit::of(mean).seconds, format!(" {}", TimeUnit::of(mean).name)),
            Self::Percent => (0.01, "%".to_owned()),
            Self::Number => (1.0, String::new()),
        };
        let digits = interval.map_or(4, text::digits_for);
        let show = |value: f64| text::significant(value / size, digits).to_string();
        let range = |[low, high]: [f64; 2]| match [show(low), show(high)] {
            [low, high] if low == high => "no spread".to_owned(),
            [low, high] => format!("{low} to {high}{suffix}"),
        };
        vec![show(mean) + &suffix, or_dash(interval, range)]
    }
}
