//! Tables with a header somewhere near the top, in whatever separator or layout.

use std::collections::VecDeque;

use anyhow::Result;

use crate::filter::{Condition, Filter};
pub use crate::header::Header;
use crate::layout::{Layout, LineEnd};
use crate::lines::Lines;
pub use crate::row::Row;
use crate::skipped::Skipped;

/// The header must be among this many lines.
const PREAMBLE: usize = 100;
/// A quoted cell may run over this many lines.
const MAX_CELL_LINES: usize = 50;

pub struct Table {
    pub header: Header,
    pub skipped: Skipped,
    /// Whole sentences on what was assumed. Take them after the last row, which may add some.
    pub guesses: Vec<String>,
    lines: Lines,
    layout: Layout,
    /// Rows that `peek_rows` has read.
    ahead: VecDeque<Row>,
    filter: Filter,
}

/// What the first line of a table is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FirstLine {
    Header,
    /// It only shows how many columns there are.
    Row,
}

pub enum Search {
    Found(Table),
    /// The lines, none of them used up.
    NoHeader(Lines),
}

impl Table {
    /// Finds the first line that `is_header` accepts.
    pub fn find(mut lines: Lines, first_line: FirstLine, is_header: impl Fn(&Header) -> bool) -> Result<Search> {
        for index in 0..PREAMBLE {
            let Some(line) = lines.peek(index)?.map(str::to_owned) else { break };
            let next_line = lines.peek(index + 1)?.unwrap_or_default();
            let mut readings = Layout::candidates(next_line).map(|layout| (header_of(&line, &layout), layout));
            let Some((header, mut layout)) = readings.find(|(header, _)| header.len() > 1 && is_header(header)) else {
                continue;
            };
            // The Failure Trace Archive has spaces in its header and tabs in its rows.
            if matches!(layout, Layout::Spaces) && next_line.contains('\t') {
                layout = Layout::Separator('\t');
            }

            let header = if first_line == FirstLine::Row { Header::numbered(header.len()) } else { header };
            let mut table = Self {
                header,
                skipped: Skipped::default(),
                guesses: Vec::new(),
                lines,
                layout,
                ahead: VecDeque::new(),
                filter: Filter::default(),
            };
            table.skip_to_rows(index, first_line)?;
            return Ok(Search::Found(table));
        }
        Ok(Search::NoHeader(lines))
    }

    /// Such as "a table, separated by commas".
    pub fn format(&self) -> String {
        "a table".to_owned()
    }

    /// From now on, rows that fail `conditions` are counted as skipped. Fails if one names no column.
    pub fn keep_where(&mut self, conditions: &[Condition]) -> Result<()> {
        conditions.iter().try_for_each(|condition| self.filter.add(condition, &self.header))
    }

    /// Whether a condition is on `column`.
    pub fn is_filtered_by(&self, column: usize) -> bool {
        self.filter.tests(column)
    }

    /// Whether `row` meets the conditions.
    pub fn keeps(&self, row: &Row) -> bool {
        self.filter.accepts(row)
    }

    /// Up to `count` of the next rows, whatever the conditions. `read` still gives them.
    pub fn peek_rows(&mut self, count: usize) -> Result<Vec<Row>> {
        while self.ahead.len() < count {
            let mut row = Row::default();
            if !self.read_source(&mut row)? {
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
        } else if !self.read_source(row)? {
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

    fn read_source(&mut self, row: &mut Row) -> Result<bool> {
        while let Some(line) = self.lines.next_line()? {
            row.line = self.lines.number;
            if fill(row, &self.layout, &line) == LineEnd::InsideQuotes {
                self.continue_row(row, &line)?;
            }
            if !row.is_blank() {
                return Ok(true);
            }
            self.skipped.add("blank", row.line, "");
        }
        Ok(false)
    }

    fn skip_to_rows(&mut self, lines_above: usize, first_line: FirstLine) -> Result<()> {
        for _ in 0..lines_above {
            let title = self.lines.next_line()?.unwrap_or_default();
            self.skipped.add("above the header", self.lines.number, &title);
        }
        if first_line == FirstLine::Header {
            self.lines.next_line()?;
        }
        let is_underlined = matches!(self.layout, Layout::Fixed(_));
        if is_underlined {
            self.lines.next_line()?;
        }
        Ok(())
    }

    /// Adds the next lines to a row whose `first` ends inside quotes, until those close.
    fn continue_row(&mut self, row: &mut Row, first: &str) -> Result<()> {
        let mut joined = first.to_owned();
        for ahead in 0..MAX_CELL_LINES {
            let Some(next) = self.lines.peek(ahead)? else { break };
            joined.extend([" ", next]);
            if fill(row, &self.layout, &joined) == LineEnd::EndsRow {
                for _ in 0..=ahead {
                    self.lines.next_line()?;
                }
                return Ok(());
            }
        }
        // The quote never closes, so it was an ordinary character.
        fill(row, &self.layout, first);
        Ok(())
    }
}

/// For a message on a file in which no header was found: its likeliest columns, as `Header::list` gives them.
pub fn columns_seen(lines: &mut Lines) -> Result<String> {
    let line = lines.peek(0)?.unwrap_or_default();
    let widest = Layout::candidates("").map(|layout| header_of(line, &layout)).find(|header| header.len() > 1);
    Ok(widest.unwrap_or_default().list())
}

fn header_of(line: &str, layout: &Layout) -> Header {
    let mut row = Row::default();
    fill(&mut row, layout, line.trim_start_matches('#'));
    Header::of(&row)
}

fn fill(row: &mut Row, layout: &Layout, line: &str) -> LineEnd {
    row.clear();
    layout.split(line, |cell| row.push(cell))
}
