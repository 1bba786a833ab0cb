//! Tables with a header somewhere near the top, in whatever separator or layout.

use anyhow::Result;

use crate::layout::{Layout, LineEnd};
use crate::lines::Lines;
use crate::skipped::Skipped;

/// The header must be among this many lines.
const PREAMBLE: usize = 100;
/// A quoted cell may run over this many lines.
const MAX_CELL_LINES: usize = 50;

pub struct Table {
    pub header: Header,
    pub skipped: Skipped,
    lines: Lines,
    layout: Layout,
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

/// Column names in lower case, with letters and digits only.
#[derive(Debug, Default)]
pub struct Header(Vec<String>);

#[derive(Default)]
pub struct Row {
    pub line: u64,
    /// All the cells, one after another.
    text: String,
    /// Where each cell ends in `text`.
    ends: Vec<usize>,
}

impl Table {
    /// Finds the first line that `is_header` accepts.
    pub fn find(mut lines: Lines, first_line: FirstLine, is_header: impl Fn(&Header) -> bool) -> Result<Search> {
        for index in 0..PREAMBLE {
            let Some(line) = lines.peek(index)?.map(str::to_owned) else { break };
            let next_line = lines.peek(index + 1)?.unwrap_or_default();
            let mut readings = Layout::candidates(next_line).map(|layout| (Header::of(&line, &layout), layout));
            let Some((header, mut layout)) = readings.find(|(header, _)| header.0.len() > 1 && is_header(header))
            else {
                continue;
            };
            // The Failure Trace Archive has spaces in its header and tabs in its rows.
            if matches!(layout, Layout::Spaces) && next_line.contains('\t') {
                layout = Layout::Separator('\t');
            }

            let mut table = Self { header, skipped: Skipped::default(), lines, layout };
            table.skip_to_rows(index, first_line)?;
            return Ok(Search::Found(table));
        }
        Ok(Search::NoHeader(lines))
    }

    /// Reads the next row that is not blank into `row`. Returns false at the end of the file.
    pub fn read(&mut self, row: &mut Row) -> Result<bool> {
        while let Some(line) = self.lines.next_line()? {
            row.line = self.lines.number;
            if row.fill(&self.layout, &line) == LineEnd::InsideQuotes {
                self.continue_row(row, &line)?;
            }
            if !row.text.is_empty() {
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
            if row.fill(&self.layout, &joined) == LineEnd::EndsRow {
                for _ in 0..=ahead {
                    self.lines.next_line()?;
                }
                return Ok(());
            }
        }
        // The quote never closes, so it was an ordinary character.
        row.fill(&self.layout, first);
        Ok(())
    }
}

impl Header {
    fn of(line: &str, layout: &Layout) -> Self {
        let mut names = Vec::new();
        layout.split(line.trim_start_matches('#'), |name| names.push(plain(name)));
        Self(names)
    }

    /// The column with the first of `names` that there is.
    pub fn find(&self, names: &[&str]) -> Option<usize> {
        names.iter().find_map(|name| self.0.iter().position(|column| column == name))
    }

    /// The column that a user has named, or numbered from 1.
    pub fn named(&self, name: &str) -> Option<usize> {
        if let Some(column) = self.find(&[&plain(name)]) {
            return Some(column);
        }
        let number: usize = name.parse().ok()?;
        (1..=self.0.len()).contains(&number).then(|| number - 1)
    }
}

fn plain(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

impl Row {
    /// Empty if the row is too short.
    pub fn cell(&self, column: usize) -> &str {
        let Some(&end) = self.ends.get(column) else { return "" };
        let start = if column == 0 { 0 } else { self.ends[column - 1] };
        &self.text[start..end]
    }

    fn fill(&mut self, layout: &Layout, line: &str) -> LineEnd {
        self.text.clear();
        self.ends.clear();
        layout.split(line, |cell| {
            self.text.push_str(cell);
            self.ends.push(self.text.len());
        })
    }
}
