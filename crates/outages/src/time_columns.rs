//! Which columns say when an outage began and ended.

use anyhow::{Context, Result, bail, ensure};
use cofail_input::table::{Header, Row};
use cofail_input::time::spreadsheet_date;
use cofail_input::{is_short_clock, length, number, unit_in_name};
use cofail_model::Seconds;
use cofail_text::quoted;

use crate::options::Columns;
use crate::preview::{Preview, without_midnight};
use crate::state_column::{Dialect, State};
use crate::usual::{END, ENDINGS, LENGTH, START};
use crate::words::{is_among, is_blank, is_ongoing};

/// Names of a moment that is as well that of a repair as of a failure.
const NEUTRAL: &[&str] = &["timestamp", "eventtime", "datetime", "time", "date", "ts"];
/// Names of a time that a flag may have too.
const FLAG_NAMES: &str = "failed down up resolved fixed repaired restored recovered closed cleared finished backup";
const HOUR: Seconds = 3600.0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct TimeColumn {
    pub date: usize,
    /// The time of day, if that has a column of its own.
    pub clock: Option<usize>,
}

#[derive(Clone, Copy)]
pub enum End {
    None,
    /// All its outages are still running.
    Never,
    At(TimeColumn),
    /// `unit` is the seconds that 1 stands for.
    After {
        column: usize,
        unit: Seconds,
    },
}

impl TimeColumn {
    pub fn columns(self) -> Vec<usize> {
        [self.date].into_iter().chain(self.clock).collect()
    }

    /// `joined` holds the text if it is in two cells.
    pub fn text<'a>(self, row: &'a Row, joined: &'a mut String) -> &'a str {
        let date = row.cell(self.date);
        let Some(clock) = self.clock.map(|column| row.cell(column)) else { return date };
        match spreadsheet_date(date) {
            Some(day) => *joined = day.to_string(),
            None if is_blank(clock) || is_blank(date) => return date,
            None => without_midnight(date).clone_into(joined),
        }
        if !is_blank(clock) {
            joined.extend([" ", clock]);
        }
        joined
    }
}

/// The column that the user has named, or the two of `date,time`.
pub fn named(header: &Header, name: &str) -> Option<TimeColumn> {
    let pair = name.split_once([',', '+']).and_then(|(date, clock)| header.named(date).zip(header.named(clock)));
    match pair {
        Some((date, clock)) => Some(TimeColumn { date, clock: Some(clock) }),
        None => header.named(name).map(|date| TimeColumn { date, clock: None }),
    }
}

pub fn find(
    preview: &Preview,
    columns: &Columns,
    state: Option<State>,
    guesses: &mut Vec<String>,
) -> Result<(TimeColumn, End)> {
    let given = |name: &Option<String>| name.as_ref().and_then(|name| named(preview.header, name));
    let are_jobs = state.is_some_and(|state| state.dialect == Dialect::Jobs);
    let start = match given(&columns.start) {
        Some(start) => start,
        None if are_jobs => usual(preview, END, &[]).context(
            "its rows are jobs, which a failure ends, but it has no column End; add that to sacct's --format",
        )?,
        None => usual_start(preview, given(&columns.end), guesses)?,
    };
    let start = completed(preview, start, None);
    ensure!(
        start.clock.is_some() || !preview.is_clock(start.date),
        "`{}` has times of day without dates; name both columns, as in --start DATE,TIME",
        preview.header.name(start.date)
    );

    let end = if let Some(end) = given(&columns.end) {
        End::At(completed(preview, end, Some(start)))
    } else if let Some(column) = columns.duration.as_ref().and_then(|name| preview.header.named(name)) {
        End::After { column, unit: columns.duration_unit.unwrap_or_else(|| length_unit(preview, column, guesses)) }
    } else if are_jobs {
        End::None
    } else if preview.is_snapshot() {
        End::Never
    } else {
        usual_end(preview, start, state, columns.duration_unit, guesses)
    };
    Ok((start, end))
}

/// The first of the columns with `names` that holds times, other than those `taken`.
fn usual(preview: &Preview, names: &[&str], taken: &[usize]) -> Option<TimeColumn> {
    let mut columns = preview.all_named(names);
    columns.retain(|column| !taken.contains(column));
    // An end of 0 may be a placeholder, and a start of 0 or 1 a time, but not under the name of a flag.
    let is_flag = |column: usize| preview.is_flag(column) && is_among(preview.header.plain_name(column), FLAG_NAMES);
    columns.retain(|&column| !is_flag(column));
    let holds_times = |&column: &usize| preview.is_time(column) || preview.is_clock(column);
    let is_waiting = |&column: &usize| preview.cells(column).all(is_ongoing);
    let date = columns.iter().copied().find(holds_times).or_else(|| columns.iter().copied().find(is_waiting))?;
    Some(TimeColumn { date, clock: None })
}

fn usual_start(preview: &Preview, end: Option<TimeColumn>, guesses: &mut Vec<String>) -> Result<TimeColumn> {
    let header = preview.header;
    let taken = end.map_or_else(Vec::new, TimeColumn::columns);
    if let Some(start) = usual(preview, START, &taken) {
        refuse_numeric_clock(preview, start.date)?;
        return Ok(start);
    }
    let is_end = |column: usize| {
        taken.contains(&column) || ENDINGS.iter().any(|ending| header.plain_name(column).contains(ending))
    };
    let dates: Vec<usize> = preview.columns().filter(|&column| !is_end(column) && preview.is_date(column)).collect();
    if let [date] = dates[..] {
        guesses.push(format!("`{}` is taken for when failures began; if not, give --start.", header.name(date)));
        return Ok(TimeColumn { date, clock: None });
    }
    if let Some(column) = header.find(START).filter(|&column| dates.is_empty() && !preview.is_flag(column))
        && let Some(row) = preview.rows.iter().find(|row| !is_blank(row.cell(column)))
    {
        bail!(
            "line {}: a start that is not a time, `{:.40}`, as on most rows of `{}`; name the right column with \
             --start, or write times as 2024-03-01 10:00",
            row.line,
            row.cell(column),
            header.name(column)
        );
    }
    bail!("none of its columns, {}, is known to say when a failure began; name one with --start", header.list())
}

/// 1030, 10.30 or 0.4375 beside a column of dates is no count of seconds.
fn refuse_numeric_clock(preview: &Preview, column: usize) -> Result<()> {
    let may_be_clock = |cell: &str| number(cell).is_some_and(|number| (0.0..240_000.0).contains(&number));
    if preview.header.plain_name(column).contains("time")
        && preview.cells(column).all(may_be_clock)
        && let Some(date) = siblings(preview, column, ["date", "day"])
            .chain(preview.header.find(&["date"]))
            .find(|&date| date != column && preview.is_day(date) && preview.varies(date))
    {
        let (clock, date) = (preview.header.name(column), preview.header.name(date));
        bail!(
            "`{clock}` has plain numbers beside the dates of `{date}`; write times of day as 10:30, or take the dates \
             alone with --start {} (and --end)",
            quoted(date)
        );
    }
    Ok(())
}

fn usual_end(
    preview: &Preview,
    start: TimeColumn,
    state: Option<State>,
    unit: Option<Seconds>,
    guesses: &mut Vec<String>,
) -> End {
    // A small number under `repair time` or `up` is a length, and no moment beside a date.
    let is_length = |end: &TimeColumn| {
        let is_small = |cell: &str| number(cell).is_some_and(|number| number > 0.0 && number < 1e6);
        preview.is_date(start.date) && preview.mostly(end.date, is_small)
    };
    if let Some(end) = usual(preview, END, &start.columns()).filter(|end| !is_length(end)) {
        return End::At(completed(preview, end, Some(start)));
    }
    // An end that is no time must be refused as such, not overlooked.
    if let Some(date) = preview.header.find(&["timeend", "endtime", "end", "enddate"]).filter(|&end| end != start.date)
    {
        return End::At(TimeColumn { date, clock: None });
    }
    let has_repair_rows = state.is_some_and(|state| preview.has_ups(state.column));
    if has_repair_rows && NEUTRAL.contains(&preview.header.plain_name(start.date)) {
        return End::None;
    }
    let lengths = preview.columns().filter(|&column| !start.columns().contains(&column));
    lengths
        .filter(|&column| is_named_as_length(preview, column) && looks_like_length(preview, column))
        .find(|&column| {
            unit.is_some() || unit_in_name(preview.header.name(column)).is_some() || !has_bare_numbers(preview, column)
        })
        .map_or(End::None, |column| End::After {
            column,
            unit: unit.unwrap_or_else(|| length_unit(preview, column, guesses)),
        })
}

/// Joins a date with its time of day, or a time of day with its date, which for an end may be that of the `start`.
fn completed(preview: &Preview, time: TimeColumn, start: Option<TimeColumn>) -> TimeColumn {
    if time.clock.is_some() {
        return time;
    }
    let header = preview.header;
    let siblings = |words| siblings(preview, time.date, words);
    if preview.is_clock(time.date) {
        let shared = start.map(|start| start.date).or_else(|| header.find(&["date", "day"]));
        let date = siblings(["date", "day"]).chain(shared).find(|&column| preview.is_day(column));
        return date.map_or(time, |date| TimeColumn { date, clock: Some(time.date) });
    }
    if preview.is_day(time.date) {
        let shared = header.find(&["time"]).filter(|_| start.is_none());
        let clock = siblings(["time", "hour"]).chain(shared).find(|&column| preview.is_clock(column));
        return TimeColumn { clock, ..time };
    }
    time
}

/// The columns that are named as `column` is, but with one of `words`, as `start date` is for `start time`.
fn siblings(preview: &Preview, column: usize, words: [&str; 2]) -> std::vec::IntoIter<usize> {
    let stem = preview.header.plain_name(column).replace("date", "").replace("time", "").replace("day", "");
    let names = words.map(|word| [format!("{stem}{word}"), format!("{word}{stem}")]).concat();
    let found: Vec<usize> = names.iter().chain([&stem]).filter_map(|name| preview.header.find(&[name])).collect();
    found.into_iter()
}

/// A usual name, alone or with a unit.
fn is_named_as_length(preview: &Preview, column: usize) -> bool {
    let name = preview.header.plain_name(column);
    let has_unit = unit_in_name(preview.header.name(column)).is_some();
    LENGTH.iter().any(|usual| name == *usual || (has_unit && name.starts_with(usual)))
}

pub fn looks_like_length(preview: &Preview, column: usize) -> bool {
    let name = preview.header.plain_name(column);
    let has_part =
        ["duration", "downtime", "length", "elapsed", "ttr", "repair"].iter().any(|part| name.contains(part));
    (has_part || is_named_as_length(preview, column))
        && !preview.is_flag(column)
        && preview.mostly(column, |cell| length(cell, 1.0).is_some())
}

fn has_bare_numbers(preview: &Preview, column: usize) -> bool {
    preview.cells(column).any(|cell| number(cell).is_some_and(|number| number > 0.0))
}

/// The unit in the column's name, or else a guess where cells need one.
fn length_unit(preview: &Preview, column: usize, guesses: &mut Vec<String>) -> Seconds {
    let name = preview.header.name(column);
    if let Some(unit) = unit_in_name(name) {
        return unit;
    }
    if has_bare_numbers(preview, column) {
        guesses.push(format!("The numbers in `{name}` are taken for seconds; if not, give --duration-unit."));
    } else if let Some(cell) = preview.cells(column).find(|cell| is_short_clock(cell)).filter(|_| !preview.is_slurms())
    {
        guesses.push(format!(
            "`{cell}` in `{name}` is taken for hours and minutes; for minutes and seconds, give --duration-unit min."
        ));
        return HOUR;
    }
    1.0
}
