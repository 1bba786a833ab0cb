//! How a line of a table divides into cells.

use super::aligned::Gutters;
use super::row::Row;
use super::separated::{self, LineEnd};
use super::words::{self, Joining};

#[derive(Clone, Debug)]
pub enum Layout {
    Separator(char),
    /// With a bar at each edge too, as in Markdown and the output of database shells.
    Framed(char),
    Aligned(Gutters),
    Words(Joining),
    OneColumn,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Split {
    Done,
    /// A quoted cell may go on in the next line.
    InsideQuotes,
    /// The line does not keep to the aligned columns, so its cells are its words.
    IntoWords,
}

impl Layout {
    /// The layouts with a separator that `line` may have, the likeliest first.
    pub fn separated(line: &str) -> impl Iterator<Item = Self> {
        let line = line.trim_matches(' ');
        ['\t', '|', '│', '┃', ';', ','].into_iter().filter(|&separator| line.contains(separator)).map(|separator| {
            let is_framed = is_bar(separator) && line.starts_with(separator) && line.ends_with(separator);
            if is_framed { Self::Framed(separator) } else { Self::Separator(separator) }
        })
    }

    pub fn split(&self, line: &str, row: &mut Row) -> Split {
        row.clear();
        match self {
            Self::Separator(separator) => {
                if separated::split(*separator, line, |cell| row.push(cell)) == LineEnd::InsideQuotes {
                    return Split::InsideQuotes;
                }
            }
            Self::Framed(bar) => split_framed(*bar, line, row),
            Self::Aligned(gutters) => {
                if !gutters.split(line, row) {
                    row.set(words::cells(line, Joining::Times));
                    return Split::IntoWords;
                }
            }
            Self::Words(joining) => row.set(words::cells(line, *joining)),
            Self::OneColumn => row.push(words::unquoted(line.trim())),
        }
        Split::Done
    }

    pub fn cells(&self, line: &str) -> Row {
        let mut row = Row::default();
        self.split(line, &mut row);
        row
    }

    /// What stood between the pieces of a cell that was wrongly divided.
    pub fn glue(&self) -> char {
        match self {
            Self::Separator(separator) | Self::Framed(separator) => *separator,
            Self::Aligned(_) | Self::Words(_) | Self::OneColumn => ' ',
        }
    }

    pub fn describe(&self) -> &'static str {
        match self {
            Self::Separator('\t') => "a table, separated by tabs",
            Self::Separator(';') => "a table, separated by semicolons",
            Self::Separator(',') => "a table, separated by commas",
            Self::Separator(_) => "a table, separated by bars",
            Self::Framed(_) => "a table, framed by bars",
            Self::Aligned(_) => "a table of aligned columns",
            Self::Words(_) => "a table, separated by spaces",
            Self::OneColumn => "a table of one column",
        }
    }
}

fn is_bar(c: char) -> bool {
    matches!(c, '|' | '│' | '┃')
}

/// A frame may be drawn more heavily round the header than round the rows.
fn split_framed(bar: char, line: &str, row: &mut Row) {
    let is_edge = |c| if bar == '|' { c == '|' } else { c != '|' && is_bar(c) };
    let line = line.trim();
    let line = line.strip_prefix(is_edge).unwrap_or(line);
    let line = line.strip_suffix(is_edge).unwrap_or(line);

    let mut cell = String::new();
    for piece in line.split(is_edge) {
        if let Some(before_escape) = piece.strip_suffix('\\') {
            cell.extend([before_escape, "|"]);
        } else {
            cell.push_str(piece);
            row.push(without_emphasis(cell.trim()));
            cell.clear();
        }
    }
}

fn without_emphasis(cell: &str) -> &str {
    let inside = ["**", "`", "\""].into_iter().find_map(|mark| cell.strip_prefix(mark)?.strip_suffix(mark));
    inside.unwrap_or(cell).trim()
}
