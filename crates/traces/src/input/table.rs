//! Tables with a header somewhere near the top, in whatever separator or layout.

use std::ops::Range;

use anyhow::Result;

use super::{Lines, Skipped};

/// The header must be among this many lines.
const PREAMBLE: usize = 100;
/// A quoted cell may run over this many lines.
const MAX_CELL_LINES: usize = 50;

#[derive(Clone, Debug)]
enum Layout {
    Separator(char),
    Spaces,
    /// Columns of characters, marked by dashes under the header, as Slurm prints them.
    Fixed(Vec<Range<usize>>),
}

pub struct Table {
    pub header: Header,
    pub skipped: Skipped,
    lines: Lines,
    layout: Layout,
}

/// Column names in lower case, with letters and digits only.
#[derive(Debug, Default)]
pub struct Header(Vec<String>);

pub fn plain(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

impl Header {
    /// The column with the first of `names` that there is.
    pub fn find(&self, names: &[&str]) -> Option<usize> {
        names.iter().find_map(|name| self.0.iter().position(|column| column == name))
    }

    /// The column that a user has named, or numbered from 1.
    pub fn named(&self, name: &str) -> Option<usize> {
        let numbered = || name.parse::<usize>().ok()?.checked_sub(1).filter(|&index| index < self.0.len());
        self.find(&[&plain(name)]).or_else(numbered)
    }
}

impl Table {
    /// Finds the first line that `is_header` accepts. With `headless`, that line is also the first row.
    pub fn find(mut lines: Lines, headless: bool, is_header: impl Fn(&Header) -> bool) -> Result<Result<Self, Lines>> {
        for index in 0..PREAMBLE {
            let Some(line) = lines.peek(index)?.map(str::to_owned) else { break };
            let next = lines.peek(index + 1)?.unwrap_or_default();
            let layouts = underlined(next)
                .into_iter()
                .chain(['\t', '|', ';', ','].map(Layout::Separator))
                .chain([Layout::Spaces]);
            let header = |layout: Layout| {
                let mut names = Vec::new();
                layout.split(line.trim_start_matches('#'), |name| names.push(plain(name)));
                Some((Header(names), layout)).filter(|(header, _)| header.0.len() > 1 && is_header(header))
            };
            let Some((header, mut layout)) = layouts.into_iter().find_map(header) else { continue };
            // The Failure Trace Archive has spaces in its header and tabs in its rows.
            if matches!(layout, Layout::Spaces) && next.contains('\t') {
                layout = Layout::Separator('\t');
            }
            let mut skipped = Skipped::default();
            for _ in 0..index {
                let title = lines.next_line()?.unwrap_or_default();
                skipped.add("above the header", lines.number, &title);
            }
            for _ in 0..usize::from(!headless) + usize::from(matches!(layout, Layout::Fixed(_))) {
                lines.next_line()?;
            }
            return Ok(Ok(Self { header, skipped, lines, layout }));
        }
        Ok(Err(lines))
    }

    /// The next row that is not blank.
    pub fn read(&mut self, row: &mut Row) -> Result<bool> {
        while let Some(mut line) = self.lines.next_line()? {
            row.line = self.lines.number;
            let mut more = 0;
            let first_length = line.len();
            while !row.fill(&self.layout, &line) {
                let Some(next) = self.lines.peek(more)?.filter(|_| more < MAX_CELL_LINES) else {
                    // The quote never closes, so it was an ordinary character.
                    row.fill(&self.layout, &line[..first_length]);
                    more = 0;
                    break;
                };
                line.extend([" ", next]);
                more += 1;
            }
            (0..more).try_for_each(|_| self.lines.next_line().map(drop))?;
            if !row.text.is_empty() {
                return Ok(true);
            }
            self.skipped.add("blank", row.line, "");
        }
        Ok(false)
    }
}

#[derive(Default)]
pub struct Row {
    pub line: u64,
    text: String,
    ends: Vec<usize>,
}

impl Row {
    /// Empty if the row is too short.
    pub fn cell(&self, column: usize) -> &str {
        let start = column.checked_sub(1).and_then(|last| self.ends.get(last)).copied().unwrap_or(0);
        self.ends.get(column).map_or("", |&end| &self.text[start..end])
    }

    fn fill(&mut self, layout: &Layout, line: &str) -> bool {
        self.text.clear();
        self.ends.clear();
        layout.split(line, |cell| {
            self.text.push_str(cell);
            self.ends.push(self.text.len());
        })
    }
}

fn underlined(line: &str) -> Option<Layout> {
    let dashes = line.contains("-- -") && line.chars().all(|c| c == '-' || c == ' ');
    let starts = || (0..line.len()).filter(|&at| line[at..].starts_with('-') && !line[..at].ends_with('-'));
    dashes.then(|| {
        Layout::Fixed(starts().zip(starts().skip(1).chain([usize::MAX])).map(|(start, end)| start..end).collect())
    })
}

impl Layout {
    /// Passes on each cell, trimmed. Returns false if the line ends inside quotes.
    fn split(&self, line: &str, mut cell: impl FnMut(&str)) -> bool {
        match self {
            Self::Separator(separator) => return split_at(*separator, line, cell),
            Self::Spaces => line.split_whitespace().for_each(cell),
            Self::Fixed(columns) => {
                let mut chars = line.chars().skip(columns.first().map_or(0, |column| column.start));
                columns.iter().for_each(|column| cell(chars.by_ref().take(column.len()).collect::<String>().trim()));
            }
        }
        true
    }
}

/// Quotes count only round a whole cell, because Slurm and the archives do not escape theirs.
fn split_at(separator: char, mut rest: &str, mut cell: impl FnMut(&str)) -> bool {
    let mut closed = true;
    loop {
        let mut end = rest.find(separator);
        let mut text = rest[..end.unwrap_or(rest.len())].trim();
        let unquoted;
        if text.starts_with('"') {
            let mut inside = false;
            let outside_end = rest.find(|c| {
                inside ^= c == '"';
                c == separator && !inside
            });
            closed &= !inside || separator == '|';
            let whole = rest[..outside_end.unwrap_or(rest.len())].trim();
            if let Some(content) = whole[1..].strip_suffix('"').filter(|_| !inside) {
                unquoted = content.replace("\"\"", "\"");
                (end, text) = (outside_end, unquoted.trim());
            }
        }
        cell(text);
        let Some(end) = end else { return closed };
        rest = &rest[end + 1..];
    }
}
