//! The column that holds run times, and the columns that only look as if they did.

use anyhow::{Result, bail};
use cofail_input::table::{Header, Row};
use cofail_input::time::is_date;
use cofail_input::{is_short_clock, length, number, unit_in_name};
use cofail_model::Seconds;
use cofail_text::time;

use super::cells::{is_missing, is_named_step};
use super::columns::Columns;
use super::ledger::{BAD_TIME, LONGEST_RUN, NO_TIME};
use super::names;
use super::thousands::Thousands;

/// It takes this many values to tell ids by their order.
const ENOUGH_TO_TELL_IDS: usize = 4;
/// Ids that rise throughout stay within this share of the first.
const RANGE_OF_IDS: f64 = 0.1;

/// A column of lengths, and how to read it.
pub struct Lengths {
    pub column: usize,
    unit: Seconds,
    /// Whether neither the user nor the column's name has given the unit.
    pub is_unit_assumed: bool,
    thousands: Thousands,
    has_numbers: bool,
    has_short_clocks: bool,
    has_clocks: bool,
}

impl Lengths {
    /// Fails if the column holds something else than run times.
    pub fn new(column: usize, header: &Header, rows: &[Row], columns: &Columns, unit: Option<Seconds>) -> Result<Self> {
        let name = header.name(column);
        if let Some(what) = what_else(column, header, rows, columns) {
            bail!("`{name}` holds {what}, not run times; name those with --runtime, or give --start and --end");
        }
        let is_slurms_seconds = header.plain_name(column) == "elapsedraw";
        let unit = if is_slurms_seconds { Some(1.0) } else { unit.or_else(|| unit_in_name(name)) };
        let cells = || rows.iter().map(|row| row.cell(column));
        let thousands = Thousands::of(cells());
        Ok(Self {
            thousands,
            column,
            unit: unit.unwrap_or(1.0),
            is_unit_assumed: unit.is_none(),
            has_numbers: cells().any(|cell| number(&thousands.remove(cell)).is_some_and(|number| number > 0.0)),
            has_short_clocks: cells().any(is_short_clock),
            has_clocks: cells().any(|cell| cell.matches(':').count() > 1),
        })
    }

    /// The row's run time, or why it has none.
    pub fn read(&self, row: &Row) -> Result<Seconds, &'static str> {
        let cell = row.cell(self.column);
        // LSF writes `90 second(s)`.
        match length(&self.thousands.remove(cell.trim_end_matches("(s)")), self.unit) {
            Some(seconds) => Ok(seconds),
            None if is_missing(cell) => Err(NO_TIME),
            None => Err(BAD_TIME),
        }
    }

    /// Whether what its cells mean depends on a unit that nobody has given.
    pub fn is_in_doubt(&self) -> bool {
        self.is_unit_assumed && (self.has_numbers || (self.has_short_clocks && !self.has_clocks))
    }

    pub fn describe(&self) -> String {
        if !self.has_numbers {
            return "lengths of time".to_owned();
        }
        let units = [(1e-9, "nanoseconds"), (1e-6, "microseconds"), (1e-3, "milliseconds"), (1.0, "seconds")];
        let mut units = units.into_iter().chain([(60.0, "minutes"), (3600.0, "hours"), (86_400.0, "days")]);
        let name = units.find(|&(seconds, _)| seconds == self.unit).map(|(_, name)| name.to_owned());
        format!("numbers of {}", name.unwrap_or_else(|| time(self.unit)))
    }

    pub fn guess_at_marks(&self, header: &Header) -> Option<String> {
        let mark = self.thousands.in_doubt?;
        let meaning = if self.thousands.has_commas() { "sets thousands apart" } else { "is a decimal one" };
        let name = header.name(self.column);
        Some(format!("In `{name}`, the {mark} {meaning}, it seems. If not, save the numbers without it."))
    }

    pub fn guess(&self, header: &Header) -> Option<String> {
        let name = header.name(self.column);
        self.is_in_doubt().then(|| match self.has_numbers {
            true => format!("The numbers in `{name}` are taken for seconds. If they are not, give --time-unit."),
            false => format!("In `{name}`, 1:30 is taken for minutes and seconds. For hours, give --time-unit h."),
        })
    }
}

/// What the column holds, if that is certainly not run times.
fn what_else(column: usize, header: &Header, rows: &[Row], columns: &Columns) -> Option<&'static str> {
    let cells: Vec<&str> = rows.iter().map(|row| row.cell(column)).collect();
    let is_known = names::run_time(header) == Some(column);
    if names::is_id(header, column) || (!is_known && are_ids(&cells)) {
        return Some("job ids");
    }
    if [columns.start, columns.end].contains(&Some(column)) || cells.first().is_some_and(|cell| is_date(cell)) {
        return Some("timestamps");
    }
    names::other_length(header, column)
}

/// Ids are whole numbers that count up, while run times come in no order.
fn are_ids(cells: &[&str]) -> bool {
    if cells.iter().any(|cell| is_named_step(cell)) {
        return true;
    }
    let Some(mut ids) = cells.iter().map(|cell| cell.parse().ok()).collect::<Option<Vec<u64>>>() else { return false };
    ids.dedup();
    // Larger numbers are refused as timestamps.
    if ids.len() < ENOUGH_TO_TELL_IDS || ids[0] as Seconds >= LONGEST_RUN {
        return false;
    }
    let successors = ids.windows(2).filter(|pair| pair[1].checked_sub(pair[0]) == Some(1)).count();
    let is_narrow = (ids[ids.len() - 1] as f64) < (1.0 + RANGE_OF_IDS) * ids[0] as f64;
    4 * successors >= 3 * (ids.len() - 1) || (ids.is_sorted() && is_narrow)
}
