//! The table of designs, and that of spares.

use cofail_model::scenario::{Checkpoint, Gang};
use cofail_stats::Difference;
use cofail_text::{self as text, or_dash, row};
use cofail_tuning::{Gain, Spares, Standing};

use super::comparison::Comparison;
use crate::wording::probability;

pub fn designs(comparison: &Comparison) -> String {
    let own = &comparison.own;
    let with_reliability = comparison.goes_by_reliability();
    let is_any_reordered = comparison.contenders().any(|contender| contender.design.order != own.design.order);
    let choices = |central: String, peer: String, offset: String, order: &str| {
        let mut cells = Vec::from_iter(own.design.central.map(|_| central));
        cells.extend(own.design.peer.map(|_| [peer, offset]).into_iter().flatten());
        cells.extend(is_any_reordered.then(|| order.to_owned()));
        cells
    };

    let heading = choices("central".to_owned(), "peer".to_owned(), "offset".to_owned(), "order");
    let mut rows = vec![[row!["design"], heading, figure_heading(with_reliability, "over own")].concat()];
    for (position, contender) in comparison.contenders().enumerate() {
        let design = &contender.design;
        let order = if design.order == own.design.order { "own" } else { "new" };
        let [central, peer] = [design.central, design.peer].map(|kind| interval(design, kind));
        let gain = (position > 0).then(|| contender.gain_over(own));
        let figures = figures(&contender.standing(), gain, with_reliability);
        rows.push([row![contender.name], choices(central, peer, design.offset.to_string(), order), figures].concat());
    }
    text::table(&rows)
}

pub fn spares(spares: &Spares, own: usize, has_deadline: bool) -> String {
    let with_reliability = has_deadline || spares.rows.iter().any(|row| row.standing.stranded);
    let mut rows = vec![[row!["spares"], figure_heading(with_reliability, "over row above"), row!["waiting"]].concat()];
    for row in &spares.rows {
        let count = text::grouped(row.spares as u64) + if row.spares == own { " (own)" } else { "" };
        let waiting = or_dash(row.standing.waiting, text::percent);
        rows.push([row![count], figures(&row.standing, row.gain, with_reliability), row![waiting]].concat());
    }
    text::table(&rows)
}

fn interval(design: &Gang, kind: Option<Checkpoint>) -> String {
    kind.filter(|kind| kind.every < design.work)
        .map_or_else(|| "none".to_owned(), |kind| text::spelled_time(kind.every))
}

fn figure_heading(with_reliability: bool, gain: &str) -> Vec<String> {
    if with_reliability { row!["reliability", gain, "goodput", gain] } else { row!["goodput", gain] }
}

fn figures(standing: &Standing, gain: Option<Gain>, with_reliability: bool) -> Vec<String> {
    let mut cells = Vec::new();
    if with_reliability {
        cells.push(or_dash(standing.reliability, probability));
        cells.push(gain.and_then(|gain| gain.reliability).map(reliability_gain).unwrap_or_default());
    }
    cells.push(match standing.goodput {
        Some(goodput) => text::percent(goodput),
        None if standing.stranded => "stranded".to_owned(),
        None => "cut".to_owned(),
    });
    cells.push(gain.and_then(|gain| gain.goodput).map(goodput_gain).unwrap_or_default());
    cells
}

pub fn reliability_gain(gain: Difference) -> String {
    format!("{:+.4} ± {:.4}", gain.mean, margin(gain))
}

pub fn goodput_gain(gain: Difference) -> String {
    format!("{:+.2}% ± {:.2}%", 100.0 * gain.mean, 100.0 * margin(gain))
}

/// To the farther end of the interval.
fn margin(Difference { mean, ci95: [low, high] }: Difference) -> f64 {
    (mean - low).max(high - mean)
}
