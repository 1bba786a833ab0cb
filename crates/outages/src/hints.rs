//! Names the columns that were not used but look as if they mattered.

use std::collections::HashSet;

use cofail_input::number;
use cofail_text::{count, quoted};

use crate::columns::Positions;
use crate::preview::{PREVIEW_ROWS, Preview};
use crate::state_column::Dialect;
use crate::time_columns::{End, looks_like_length};
use crate::usual::{ENDINGS, NODE, PLACES, PLANNED_FLAG};
use crate::words::{self, Word};

pub fn unused_columns(preview: &Preview, positions: &Positions, filtered: &[usize]) -> Vec<String> {
    let used = used(positions);
    let are_jobs = positions.dialect() == Some(Dialect::Jobs);
    let has_end =
        are_jobs || !matches!(positions.end, End::None) || positions.state.is_some_and(|it| preview.has_ups(it.column));
    let is_untold = !has_end && positions.state.is_none_or(|state| state.dialect == Dialect::Plain);
    let has_location = positions.node.location.is_some_and(|column| preview.varies(column));
    let has_one_node = positions.node.name.is_some_and(|column| !preview.varies(column));

    let mut hints = Vec::new();
    for column in preview.columns().filter(|column| !used.contains(column) && !filtered.contains(column)) {
        let (name, plain) = (preview.header.name(column), preview.header.plain_name(column));
        let has_part = |parts: &[&str]| parts.iter().any(|part| plain.contains(part));
        let argument = quoted(name);
        let (what, flags) = if !has_end && preview.is_date(column) {
            ("when outages ended", format!("--end {argument}"))
        } else if !has_end && looks_like_length(preview, column) {
            let is_bare = preview.cells(column).all(|cell| number(cell).is_some());
            let unit = if is_bare { ", and its unit with --duration-unit" } else { "" };
            ("how long outages lasted", format!("--duration {argument}{unit}"))
        } else if !has_end && has_part(ENDINGS) && preview.is_time(column) {
            ("when outages ended", format!("--end {argument}"))
        } else if !has_location && has_part(PLACES) && !plain.contains("time") && preview.varies(column) {
            ("where nodes are", format!("--location {argument}"))
        } else if has_one_node && NODE.contains(&plain) && preview.varies(column) {
            ("the nodes apart", format!("--node {argument}"))
        } else if PLANNED_FLAG.contains(&plain) && preview.is_flag(column) && preview.varies(column) {
            let unset = preview.cells(column).find(|cell| words::flag(cell) == Some(false)).unwrap_or("0");
            ("which outages were planned", format!("--where {}", quoted(&format!("{name}={unset}"))))
        } else if is_untold && preview.is_flag(column) && preview.varies(column) {
            let set = preview.cells(column).find(|cell| words::flag(cell) == Some(true)).unwrap_or("1");
            ("which rows are failures", format!("--where {}", quoted(&format!("{name}={set}"))))
        } else if is_untold && has_part(&["fail", "fault", "crash"]) && preview.cells(column).any(|cell| cell == "0") {
            ("which rows are failures", format!("--where {}", quoted(&format!("{name}!=0"))))
        } else if ["timezone", "tz", "utcoffset"].contains(&plain) {
            ("the zone of the times", "--zone, or write each row's zone after its times".to_owned())
        } else if is_untold && positions.state.is_none() && may_be_events(preview, column) {
            ("failures from repairs", format!("--state {argument} --down VALUE --up VALUE"))
        } else {
            continue;
        };
        hints.push(format!("The column `{name}` is not used. If it tells {what}, give {flags}."));
    }
    hints.extend(mixed_alerts(preview, positions, filtered));
    hints
}

/// Messages, or a few words.
fn may_be_events(preview: &Preview, column: usize) -> bool {
    let values: HashSet<&str> = preview.cells(column).collect();
    let are_few = values.len() <= 4 && values.iter().all(|value| number(value).is_none());
    values.len() > 1 && (are_few || ["message", "msg"].contains(&preview.header.plain_name(column)))
}

/// An export of alerts may have those on full disks beside those on dead nodes.
fn mixed_alerts(preview: &Preview, positions: &Positions, filtered: &[usize]) -> Option<String> {
    let has_instances = positions.node.name.is_some_and(|column| preview.header.plain_name(column) == "instance");
    let names: &[&str] =
        if has_instances { &["alertname", "alert", "name"] } else { &["alertname", "alert", "problem"] };
    let column = preview.header.find(names).filter(|column| !filtered.contains(column) && preview.varies(*column))?;
    let alerts = || preview.cells(column);
    let example = alerts().find(|alert| words::plain(alert) == Word::Down).or_else(|| alerts().next())?;
    let name = preview.header.name(column);
    Some(format!(
        "Alerts of every `{name}` count as failures. To keep some, give --where {}.",
        quoted(&format!("{name}={example:.60}"))
    ))
}

/// The condition that picks the rarer value of a column of 0 and 1 that has no role.
pub fn unused_flag(preview: &Preview, positions: &Positions) -> Option<String> {
    let used = used(positions);
    let flags = || preview.columns().filter(|&column| !used.contains(&column) && preview.is_flag(column));
    // In a long table, the first failure may come after the preview.
    let column = flags()
        .find(|&column| preview.varies(column))
        .or_else(|| flags().find(|_| preview.rows.len() == PREVIEW_ROWS))?;
    let is_mostly_set = preview.mostly(column, |cell| words::flag(cell) == Some(true));
    Some(format!("{}={}", preview.header.name(column), u8::from(!is_mostly_set)))
}

/// On the failures whose kind, in the column `name`, sounds like none. `rows` counts them by the kinds' numbers.
pub fn harmless_kinds(name: &str, kinds: &[String], rows: &[u64]) -> Option<String> {
    let is_harmless = |kind: &str| {
        words::plain(kind) == Word::Planned
            || words::is_planned_reason(kind)
            || words::level(kind) == words::Level::Chatter
    };
    let harmless = || kinds.iter().zip(rows).filter(|(kind, rows)| **rows > 0 && is_harmless(kind));
    let (commonest, _) = harmless().max_by_key(|(_, rows)| **rows)?;
    Some(format!(
        "A `{name}` such as `{commonest:.60}` counts as a failure ({}). To leave that out, give --where {}.",
        count(harmless().map(|(_, rows)| rows).sum(), "row"),
        quoted(&format!("{name}!={commonest:.200}"))
    ))
}

fn used(positions: &Positions) -> Vec<usize> {
    let Positions { node, start, end, state, level, kind, .. } = positions;
    let mut used = [node.scope.clone(), start.columns()].concat();
    used.extend([node.name, node.location, state.map(|state| state.column), *level, *kind].into_iter().flatten());
    match end {
        End::At(time) => used.extend(time.columns()),
        End::After { column, .. } => used.push(*column),
        End::None | End::Never => {}
    }
    used
}
