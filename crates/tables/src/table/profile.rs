//! What the cells of each column look like in whole rows. That shows where the cells of a broken row belong.

use std::collections::HashSet;

use super::header::Header;
use super::row::Row;
use super::words::is_numeric_date;

/// Parts of the names of columns in which people write what they like.
const FREE_TEXT: [&str; 16] = [
    "jobname",
    "reason",
    "comment",
    "message",
    "msg",
    "descr",
    "note",
    "summary",
    "detail",
    "cause",
    "remark",
    "title",
    "workdir",
    "submitline",
    "constraints",
    "command",
];
/// Parts of the names of columns that hold no text.
const TIMES: [&str; 6] = ["start", "end", "time", "date", "elapsed", "duration"];
/// These stand in a column of any kind.
const PLACEHOLDERS: [&str; 10] = ["", "-", "unknown", "none", "null", "n/a", "na", "nan", "invalid", "unlimited"];
/// A column is one of text if at least one in this many of its cells is text.
const CELLS_PER_TEXT: usize = 5;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Shape {
    Blank,
    /// It begins like a number, as job ids do too.
    Numeric,
    Time,
    Text,
}

impl Shape {
    pub fn of(cell: &str) -> Self {
        let has_clock =
            cell.as_bytes().windows(4).any(|bytes| matches!(bytes, [b'0'..=b'9', b':', b'0'..=b'9', b'0'..=b'9']));
        if PLACEHOLDERS.iter().any(|word| word.eq_ignore_ascii_case(cell)) {
            Self::Blank
        } else if has_clock || is_numeric_date(cell) {
            Self::Time
        } else if cell.trim_start_matches(['-', '+', '.']).starts_with(|c: char| c.is_ascii_digit()) {
            Self::Numeric
        } else {
            Self::Text
        }
    }
}

/// `name` is in lower case, with letters and digits only.
pub fn is_free_text(name: &str) -> bool {
    FREE_TEXT.iter().any(|part| name.contains(part))
}

pub struct Profile {
    pub columns: Vec<Column>,
    /// Whether there were any whole rows to learn from.
    pub is_learnt: bool,
}

#[derive(Default)]
pub struct Column {
    pub is_free_text: bool,
    is_named_as_time: bool,
    /// It comes of a separator at the end of every line.
    is_void: bool,
    numerics: usize,
    times: usize,
    texts: usize,
    values: HashSet<String>,
}

impl Profile {
    /// `rows` have a cell for each name.
    pub fn learn(header: &Header, rows: &[Row]) -> Self {
        let mut columns: Vec<Column> =
            (0..header.len()).map(|column| Column::named(header.plain_name(column))).collect();
        for row in rows {
            columns.iter_mut().zip(row.cells()).for_each(|(column, cell)| column.learn(cell));
        }
        if let Some(last) = columns.last_mut() {
            let is_nameless = header.plain_name(header.len() - 1).is_empty();
            last.is_void = is_nameless && last.values.iter().all(String::is_empty) && !rows.is_empty();
        }
        Self { columns, is_learnt: !rows.is_empty() }
    }

    /// Whether each cell is of a kind that its column has.
    pub fn fits(&self, row: &Row) -> bool {
        self.columns.iter().zip(row.cells()).all(|(column, cell)| column.admits(cell))
    }

    pub fn fits_but_for(&self, row: &Row, exempt: usize) -> bool {
        self.columns.iter().enumerate().all(|(place, column)| place == exempt || column.admits(row.cell(place)))
    }

    /// Higher the more cells have a value that was seen in their column, and the fewer values that column has.
    pub fn familiarity(&self, row: &Row) -> f64 {
        let familiar = self.columns.iter().zip(row.cells()).filter(|(column, cell)| column.values.contains(*cell));
        familiar.map(|(column, _)| 1.0 / column.values.len() as f64).sum()
    }
}

impl Column {
    fn named(name: &str) -> Self {
        let is_named_as_time = TIMES.iter().any(|part| name.contains(part));
        Self { is_free_text: is_free_text(name), is_named_as_time, ..Self::default() }
    }

    fn learn(&mut self, cell: &str) {
        match Shape::of(cell) {
            Shape::Blank => {}
            Shape::Numeric => self.numerics += 1,
            Shape::Time => self.times += 1,
            Shape::Text => self.texts += 1,
        }
        self.values.insert(cell.to_owned());
    }

    pub fn holds_text(&self) -> bool {
        self.is_free_text || (self.texts > 0 && self.texts * CELLS_PER_TEXT >= self.filled())
    }

    pub fn may_be_empty(&self) -> bool {
        self.is_free_text || self.values.is_empty() || self.values.contains("")
    }

    fn filled(&self) -> usize {
        self.numerics + self.times + self.texts
    }

    fn admits(&self, cell: &str) -> bool {
        if self.is_void {
            return cell.is_empty();
        }
        if self.is_free_text || self.values.contains(cell) {
            return true;
        }
        match Shape::of(cell) {
            Shape::Blank => true,
            Shape::Text if self.filled() == 0 => !self.is_named_as_time,
            _ if self.filled() == 0 => true,
            Shape::Numeric => self.numerics > 0 || self.holds_text(),
            Shape::Time => self.times > 0,
            Shape::Text => self.holds_text(),
        }
    }
}
