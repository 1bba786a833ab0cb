//! Tables in any format, as a header and rows of text.
//!
//! In a text file, `search` finds the header and the `layout` of the lines, and `text_rows` reads them. A row with too
//! many or too few cells goes to `mend`. JSON and workbooks come as sheets, to `sheet_rows`.

mod aligned;
mod doubts;
mod fields;
mod filter;
mod header;
mod layout;
mod mend;
mod profile;
mod row;
mod sample;
mod search;
mod separated;
mod sheet_rows;
mod spaced;
mod text_rows;
mod words;

use std::collections::VecDeque;

use anyhow::{Result, ensure};

pub use self::fields::FieldFilter;
pub use self::filter::{Condition, Filter};
pub use self::header::{FirstLine, Header};
pub use self::row::Row;
use self::sample::Head;
use self::sheet_rows::SheetRows;
use self::text_rows::TextRows;
use crate::lines::Lines;
use crate::skipped::Skipped;

pub struct Table {
    pub header: Header,
    pub skipped: Skipped,
    /// Whole sentences on what was assumed. Take them after the last row, which may add some.
    pub guesses: Vec<String>,
    source: Source,
    /// Rows that `peek_rows` has read.
    ahead: VecDeque<Row>,
    filter: Filter,
}

pub enum Search {
    Found(Table),
    /// The lines, none of them used up.
    NoHeader(Lines),
}

enum Source {
    Text(Box<TextRows>),
    Sheet(Box<SheetRows>),
}

impl Source {
    fn read(&mut self, header: &Header, row: &mut Row, skipped: &mut Skipped) -> Result<bool> {
        match self {
            Self::Text(rows) => rows.read(header, row, skipped),
            Self::Sheet(rows) => rows.read(header, row, skipped),
        }
    }
}

impl Table {
    /// Finds the first header that `is_header` accepts. It is asked about many lines, each divided in several ways.
    pub fn find(mut lines: Lines, first_line: FirstLine, is_header: impl Fn(&Header) -> bool) -> Result<Search> {
        let mut skipped = Skipped::default();
        if let Some(book) = lines.book()? {
            let choice = sheet_rows::choose(book, first_line, &is_header)?;
            if let Some(choice) = choice
                && let Some(book) = lines.take_book()?
            {
                let source = Source::Sheet(Box::new(SheetRows::open(book, &choice, &mut skipped)?));
                return Ok(Search::Found(Self::new(choice.header, source, skipped, choice.guesses)));
            }
            return Ok(Search::NoHeader(lines));
        }

        let head = Head::of(&mut lines)?;
        ensure!(!head.is_whole_and_blank(), "it is empty");
        let Some(reading) = search::find(&head, first_line, &is_header) else { return Ok(Search::NoHeader(lines)) };
        let source = Source::Text(Box::new(TextRows::open(lines, &head, &reading, first_line, &mut skipped)?));
        Ok(Search::Found(Self::new(reading.header, source, skipped, reading.guesses)))
    }

    fn new(header: Header, source: Source, skipped: Skipped, guesses: Vec<String>) -> Self {
        Self { header, skipped, guesses, source, ahead: VecDeque::new(), filter: Filter::default() }
    }

    /// Such as "a table, separated by commas".
    pub fn format(&self) -> String {
        match &self.source {
            Source::Text(rows) => rows.format(),
            Source::Sheet(rows) => rows.format(),
        }
    }

    /// From now on, rows that fail `conditions` are counted as skipped. Fails if one names no column.
    pub fn keep_where(&mut self, conditions: &[Condition]) -> Result<()> {
        conditions.iter().try_for_each(|condition| self.filter.add(condition, &self.header))
    }

    /// Whether a condition is on `column`.
    pub fn is_filtered_by(&self, column: usize) -> bool {
        self.filter.tests(column)
    }

    /// Up to `count` of the next rows, whatever the conditions. `read` still gives them.
    pub fn peek_rows(&mut self, count: usize) -> Result<Vec<Row>> {
        while self.ahead.len() < count {
            let mut row = Row::default();
            if !self.source.read(&self.header, &mut row, &mut self.skipped)? {
                break;
            }
            self.ahead.push_back(row);
        }
        Ok(self.ahead.iter().take(count).cloned().collect())
    }

    /// Reads the next row that is not blank and meets the conditions into `row`. Returns false at the end of the file,
    /// or fails there if no row had a value that the conditions ask for.
    pub fn read(&mut self, row: &mut Row) -> Result<bool> {
        while self.read_all(row)? {
            if !row.is_filtered_out {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Like `read`, but also gives the rows that fail the conditions, marked and already counted as skipped.
    pub fn read_all(&mut self, row: &mut Row) -> Result<bool> {
        if let Some(peeked) = self.ahead.pop_front() {
            *row = peeked;
        } else if !self.source.read(&self.header, row, &mut self.skipped)? {
            self.guesses.extend(self.filter.finish()?);
            return Ok(false);
        }
        let rejection = self.filter.judge(row);
        row.is_filtered_out = rejection.is_some();
        if let Some(rejection) = rejection {
            self.skipped.add(rejection.reason, row.line, row.cell(rejection.column));
        }
        Ok(true)
    }
}

/// For a message on a file in which no header was found: its likeliest columns, as `Header::list` gives them.
pub fn columns_seen(lines: &mut Lines) -> Result<String> {
    let header = match lines.book()? {
        Some(book) => sheet_rows::likeliest_header(book)?,
        None => search::likeliest_header(&Head::of(lines)?),
    };
    Ok(header.list())
}
