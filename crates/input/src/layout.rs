//! How a line of a table divides into cells.

use std::ops::Range;

#[derive(Clone, Debug)]
pub enum Layout {
    Separator(char),
    Spaces,
    /// Columns of characters, marked by dashes under the header, as Slurm prints them.
    Fixed(Vec<Range<usize>>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LineEnd {
    EndsRow,
    /// A quoted cell may go on in the next line.
    InsideQuotes,
}

impl Layout {
    /// The layouts to try on a header that `next_line` follows, the likeliest first.
    pub fn candidates(next_line: &str) -> impl Iterator<Item = Self> + use<> {
        let separators = ['\t', '|', ';', ','].map(Self::Separator);
        underlined(next_line).into_iter().chain(separators).chain([Self::Spaces])
    }

    /// Passes on each cell, trimmed.
    pub fn split(&self, line: &str, mut cell: impl FnMut(&str)) -> LineEnd {
        match self {
            Self::Separator(separator) => return split_at(*separator, line, cell),
            Self::Spaces => line.split_whitespace().for_each(cell),
            Self::Fixed(columns) => {
                let mut chars = line.chars().skip(columns.first().map_or(0, |column| column.start));
                for column in columns {
                    let text: String = chars.by_ref().take(column.len()).collect();
                    cell(text.trim());
                }
            }
        }
        LineEnd::EndsRow
    }
}

/// The columns that `line` marks, if it is runs of dashes. The last column has no end.
fn underlined(line: &str) -> Option<Layout> {
    let is_dashes = line.contains("-- -") && line.chars().all(|c| c == '-' || c == ' ');
    if !is_dashes {
        return None;
    }
    let starts: Vec<usize> =
        (0..line.len()).filter(|&at| line[at..].starts_with('-') && !line[..at].ends_with('-')).collect();
    let ends = starts[1..].iter().copied().chain([usize::MAX]);
    Some(Layout::Fixed(starts.iter().zip(ends).map(|(&start, end)| start..end).collect()))
}

/// Quotes count only round a whole cell, because Slurm and the archives do not escape theirs.
fn split_at(separator: char, mut rest: &str, mut cell: impl FnMut(&str)) -> LineEnd {
    let mut line_end = LineEnd::EndsRow;
    loop {
        let mut end = rest.find(separator);
        let text = rest[..end.unwrap_or(rest.len())].trim();
        match text.starts_with('"').then(|| Quoted::read(rest, separator)) {
            Some(Quoted::Whole { content, separator_at }) => {
                cell(content.trim());
                end = separator_at;
            }
            // Slurm, which separates by bars, never breaks a row.
            Some(Quoted::Unclosed) if separator != '|' => {
                cell(text);
                line_end = LineEnd::InsideQuotes;
            }
            _ => cell(text),
        }
        let Some(end) = end else { return line_end };
        rest = &rest[end + 1..];
    }
}

/// A cell that opens with a quote.
enum Quoted {
    Whole {
        content: String,
        separator_at: Option<usize>,
    },
    /// The quote closes before the cell ends.
    Partly,
    Unclosed,
}

impl Quoted {
    /// Reads the cell with which `rest` begins.
    fn read(rest: &str, separator: char) -> Self {
        let mut inside = false;
        let separator_at = rest.find(|c| {
            if c == '"' {
                inside = !inside;
            }
            c == separator && !inside
        });
        if inside {
            return Self::Unclosed;
        }
        let whole = rest[..separator_at.unwrap_or(rest.len())].trim();
        match whole[1..].strip_suffix('"') {
            Some(content) => Self::Whole { content: content.replace("\"\"", "\""), separator_at },
            None => Self::Partly,
        }
    }
}
