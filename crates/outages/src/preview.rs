//! A table's header and first rows, by which its columns are told apart.

use cofail_input::number;
use cofail_input::table::{Header, Row};
use cofail_input::time::{is_date, is_time, is_time_of_day, spreadsheet_date};

use crate::usual::LEVEL;
use crate::words::{self, Level, Word};

/// Columns are told apart by this many rows.
pub const PREVIEW_ROWS: usize = 1000;

pub struct Preview<'a> {
    pub header: &'a Header,
    pub rows: &'a [Row],
}

impl Preview<'_> {
    pub fn columns(&self) -> std::ops::Range<usize> {
        0..self.header.len()
    }

    /// Those that say something.
    pub fn cells(&self, column: usize) -> impl Iterator<Item = &str> {
        self.rows.iter().map(move |row| row.cell(column)).filter(|cell| !words::is_blank(cell))
    }

    /// The columns that have any of `names`, in that order.
    pub fn all_named(&self, names: &[&str]) -> Vec<usize> {
        names.iter().filter_map(|name| self.header.find(&[name])).collect()
    }

    pub fn first_filled(&self, names: &[&str]) -> Option<usize> {
        let columns = self.all_named(names);
        columns.iter().copied().find(|&column| self.is_filled(column)).or(columns.first().copied())
    }

    pub fn is_filled(&self, column: usize) -> bool {
        self.cells(column).next().is_some()
    }

    pub fn varies(&self, column: usize) -> bool {
        let first = self.cells(column).next();
        self.cells(column).any(|cell| Some(cell) != first)
    }

    /// Whether over half of the cells that say something pass `test`.
    pub fn mostly(&self, column: usize, test: impl Fn(&str) -> bool) -> bool {
        let cells = || self.cells(column).filter(|cell| !words::is_ongoing(cell));
        2 * cells().filter(|cell| test(cell)).count() > cells().count()
    }

    /// A total under the column, or a count of 2 here and there, leaves it a flag.
    pub fn is_flag(&self, column: usize) -> bool {
        let flags = self.cells(column).filter(|cell| words::flag(cell).is_some()).count();
        flags > 0 && 5 * flags >= 4 * self.cells(column).count()
    }

    pub fn has_ups(&self, column: usize) -> bool {
        self.cells(column).any(|cell| matches!(words::plain(cell), Word::Up | Word::Closes))
    }

    /// Dates, or numbers that may be times.
    pub fn is_time(&self, column: usize) -> bool {
        self.mostly(column, is_time)
    }

    pub fn is_date(&self, column: usize) -> bool {
        self.mostly(column, is_date)
    }

    /// Times of day, without their dates.
    pub fn is_clock(&self, column: usize) -> bool {
        self.mostly(column, is_time_of_day)
    }

    /// Dates, without times of day other than the midnight that spreadsheets add.
    pub fn is_day(&self, column: usize) -> bool {
        let is_day = |cell: &str| is_time(cell) && !without_midnight(cell).contains(':');
        let is_no_count =
            |cell: &str| number(cell).is_none() || cell.len() == "20240301".len() || spreadsheet_date(cell).is_some();
        self.mostly(column, |cell| is_day(cell) && is_no_count(cell))
    }

    /// The column of levels, by its name, or else by values that are all levels, some of them mere information.
    pub fn level_column(&self) -> Option<usize> {
        let holds_levels = |&column: &usize| {
            self.varies(column)
                && self.mostly(column, |cell| words::level(cell) != Level::Unknown)
                && self.cells(column).any(|cell| words::level(cell) == Level::Chatter)
        };
        self.header.find(LEVEL).or_else(|| self.columns().find(holds_levels))
    }

    /// Whether it is a table of the Failure Trace Archive.
    pub fn is_archive(&self) -> bool {
        self.header.find(&["eventstarttime"]).is_some()
    }

    /// Whether it has the columns of Slurm's events, or of `sinfo`.
    pub fn is_slurms(&self) -> bool {
        let has = |name: &str| self.header.find(&[name]).is_some();
        (has("nodename") && has("timestart")) || has("nodelist")
    }

    /// Whether it is the output of `sinfo -R`.
    pub fn is_snapshot(&self) -> bool {
        let has = |names: &[&str]| self.header.find(names).is_some();
        let is_shouted = self.header.find(&["timestamp"]).is_some_and(|column| self.header.name(column) == "TIMESTAMP");
        has(&["reason"]) && has(&["timestamp"]) && has(&["nodelist", "hostnames"]) && (is_shouted || has(&["user"]))
    }
}

pub fn without_midnight(date: &str) -> &str {
    let endings = [" 00:00:00", "T00:00:00", " 00:00", " 0:00"];
    endings.iter().find_map(|ending| date.strip_suffix(ending)).unwrap_or(date)
}
