//! Finds the line on which a text's table begins, and its layout.
//!
//! Separators are tried on all of the first lines before spaces are, since any title divides into words.

use super::aligned::Gutters;
use super::header::{FirstLine, Header};
use super::layout::Layout;
use super::profile::Shape;
use super::row::Row;
use super::sample::{Head, PREAMBLE, is_comment, is_rule, usual};
use super::spaced::{self, Spaced};
use super::{doubts, words};
use crate::number::number;

/// A value in a table of one column has at most this many words.
const MOST_WORDS: usize = 4;
/// At least one row in this many has no bar in its text.
const ROWS_PER_PLAIN_ROW: usize = 5;

/// One way to read the text.
pub struct Reading {
    /// The index of the header's line, or else of the first row's.
    pub start: usize,
    pub header: Header,
    pub layout: Layout,
    pub guesses: Vec<String>,
}

/// A line that may begin the table.
struct Start<'a> {
    index: usize,
    line: &'a str,
    next_line: &'a str,
    /// A sample of the table's rows, if it does.
    rows: Vec<&'a str>,
}

type Attempt = fn(&Start) -> Vec<Reading>;

pub fn find(head: &Head, first_line: FirstLine, is_header: &dyn Fn(&Header) -> bool) -> Option<Reading> {
    let starts = starts(head, first_line);
    let (attempts, one_column): ([Attempt; 2], Attempt) = match first_line {
        FirstLine::Header => ([separated, spaced], one_column),
        FirstLine::Row => ([separated_rows, spaced_rows], one_column_rows),
    };
    let of_several = attempts.into_iter().flat_map(|attempt| starts.iter().flat_map(attempt));
    // In a bare list, a name such as `server` is no header.
    let first_value = starts.iter().position(|start| is_value(start.line)).map_or(starts.len(), |index| index + 1);
    let of_one = starts[..first_value].iter().flat_map(one_column);

    let mut reading = of_several
        .filter(|reading| reading.header.len() > 1)
        .chain(of_one)
        .find(|reading| is_header(&reading.header))?;
    if first_line == FirstLine::Header {
        let rows = head.rows(reading.start + 1, Some(head.line(reading.start)));
        reading.guesses.extend(doubts::on_width(&reading.header, &reading.layout, &rows));
    } else {
        reading.guesses.extend(doubts::on_commas(&reading.layout, &head.rows(reading.start, None)));
    }
    Some(reading)
}

/// The first line with as many names as most rows below it have cells, or else the first line.
pub fn likeliest_header(head: &Head) -> Header {
    let starts = starts(head, FirstLine::Header);
    for attempt in [separated, spaced] {
        for start in starts.iter().filter(|start| !start.rows.is_empty()).take(PREAMBLE / 10) {
            for Reading { header, layout, .. } in attempt(start) {
                let names = (0..header.len()).filter(|&column| !header.name(column).is_empty()).count();
                let width = usual(start.rows.iter().map(|row| layout.cells(row).width()));
                if names > 1 && 2 * names > header.len() && width == Some(header.len()) {
                    return header;
                }
            }
        }
    }
    let Some(first) = starts.first() else { return Header::default() };
    let layout = Layout::separated(first.line).next().unwrap_or(Layout::OneColumn);
    Header::of(layout.cells(first.line).cells())
}

fn starts(head: &Head, first_line: FirstLine) -> Vec<Start<'_>> {
    let mut starts = Vec::new();
    for (index, line) in head.0.iter().enumerate().take(PREAMBLE) {
        if line.trim().is_empty() || is_rule(line) {
            continue;
        }
        let rows = match first_line {
            FirstLine::Header => head.rows(index + 1, Some(line)),
            FirstLine::Row => head.rows(0, None),
        };
        if first_line == FirstLine::Header || !is_comment(line) || rows.contains(&line.as_str()) {
            starts.push(Start { index, line, next_line: head.line(index + 1), rows });
        }
    }
    starts
}

impl Start<'_> {
    fn reading(&self, header: Header, layout: Layout) -> Reading {
        Reading { start: self.index, header, layout, guesses: Vec::new() }
    }

    fn cells(&self, layout: &Layout) -> Vec<Row> {
        self.rows.iter().map(|row| layout.cells(row)).collect()
    }

    /// Whether enough of the rows have the separator. Footers and broken lines lack it.
    fn is_divided_by(&self, layout: &Layout) -> bool {
        let is_divided = |row: &&&str| matches!(layout, Layout::Framed(_)) || row.contains(layout.glue());
        3 * self.rows.iter().filter(is_divided).count() >= self.rows.len()
    }

    fn has_one_column(&self) -> bool {
        !self.rows.is_empty() && 10 * self.rows.iter().filter(|row| words::count(row) > 1).count() <= self.rows.len()
    }
}

fn separated(start: &Start) -> Vec<Reading> {
    let mut readings = Vec::new();
    if let Some(gutters) = Gutters::of_underline(start.next_line) {
        let mut names = Row::default();
        if gutters.split(start.line, &mut names) {
            readings.push(start.reading(Header::of(names.cells()), Layout::Aligned(gutters)));
        }
    }
    let line = start.line.trim_start_matches('#');
    for layout in Layout::separated(line).filter(|layout| start.is_divided_by(layout)) {
        let names = layout.cells(line);
        let number_column = lacks_name_of_row_numbers(start, &layout, names.width()).then_some("");
        readings.push(start.reading(Header::of(number_column.into_iter().chain(names.cells())), layout));
    }
    readings
}

/// As R writes a table.
fn lacks_name_of_row_numbers(start: &Start, layout: &Layout, names: usize) -> bool {
    let is_longer = |row: &Row| row.width() == names + 1;
    if !start.line.starts_with('"') || !start.rows.first().is_some_and(|row| is_longer(&layout.cells(row))) {
        return false;
    }
    let rows = start.cells(layout);
    rows.iter().all(is_longer) && spaced::are_row_numbers(rows.iter().map(|row| row.cell(0)))
}

fn spaced(start: &Start) -> Vec<Reading> {
    // The Failure Trace Archive has spaces in its header and tabs in its rows.
    if start.rows.first().is_some_and(|row| row.trim().contains('\t')) {
        let header = Header::of(start.line.trim_start_matches('#').split_whitespace());
        return vec![start.reading(header, Layout::Separator('\t'))];
    }
    if start.has_one_column() || is_separated(&start.rows) {
        return Vec::new();
    }
    let Spaced { header, layout } = spaced::under_header(start.line, &start.rows);
    vec![start.reading(header, layout)]
}

/// Whether the first of `rows` is a line of names with separators and no padding, so that the line above is a title.
fn is_separated(rows: &[&str]) -> bool {
    let [names, below, ..] = rows else { return false };
    let is_header = |layout: Layout| {
        let (names, below) = (layout.cells(names), layout.cells(below));
        names.width() > 1 && names.width() == below.width() && !names.has_digit() && below.has_digit()
    };
    Layout::separated(names).any(is_header)
}

fn one_column(start: &Start) -> Vec<Reading> {
    let values = start.rows.iter().filter(|row| is_one_cell(row)).count();
    if 2 * values <= start.rows.len() || words::count(start.line) > MOST_WORDS || start.line.starts_with(';') {
        return Vec::new();
    }
    let name = Layout::OneColumn.cells(start.line.trim_start_matches('#'));
    vec![start.reading(Header::of(name.cells()), Layout::OneColumn)]
}

/// Commas may be those of a number, a date or a list of hosts.
fn is_one_cell(line: &str) -> bool {
    let line = line.trim();
    let words = words::count(line);
    let has_cells = match Layout::separated(line).find(|layout| layout.cells(line).width() > 1) {
        Some(Layout::Separator(',')) => {
            number(line).is_none() && !line.contains('[') && !(words == 1 && line.contains(", "))
        }
        other => other.is_some(),
    };
    !has_cells && words <= MOST_WORDS
}

fn is_value(line: &str) -> bool {
    words::count(line) == 1 && line.contains(|c: char| c.is_ascii_digit()) && !is_comment(line)
}

fn separated_rows(start: &Start) -> Vec<Reading> {
    let mut readings = Vec::new();
    for layout in Layout::separated(start.line) {
        let rows = start.cells(&layout);
        let widths = || rows.iter().map(Row::width);
        let is_list_of_numbers =
            widths().any(|width| width == 1) && start.rows.iter().all(|row| number(row.trim()).is_some());
        if usual(widths()) == Some(1) || is_list_of_numbers {
            continue;
        }
        let widths =
            if layout.glue() == '|' { vec![width_between_bars(&rows)] } else { vec![usual(widths()), widths().max()] };
        readings
            .extend(widths.into_iter().flatten().map(|width| start.reading(Header::numbered(width), layout.clone())));
    }
    readings
}

/// Slurm gives every row the same cells. One with more has a bar in its text, and the halves of one that is broken
/// begin or end oddly.
fn width_between_bars(rows: &[Row]) -> Option<usize> {
    let edges = |row: &Row| (Shape::of(row.cell(0)), Shape::of(row.cell(row.width() - 1)));
    let usual_edges = usual(rows.iter().map(edges))?;
    let widths: Vec<usize> = rows.iter().filter(|row| edges(row) == usual_edges).map(Row::width).collect();
    let is_common = |width: &usize| {
        let count = widths.iter().filter(|other| *other == width).count();
        count > 1 && count * ROWS_PER_PLAIN_ROW >= widths.len()
    };
    widths.iter().copied().filter(is_common).min().or_else(|| usual(widths))
}

fn spaced_rows(start: &Start) -> Vec<Reading> {
    if start.has_one_column() || words::count(start.line) == 1 || start.rows.iter().all(|row| row.contains('|')) {
        return Vec::new();
    }
    let tables = spaced::without_header(&start.rows).into_iter();
    tables.map(|Spaced { header, layout }| start.reading(header, layout)).collect()
}

fn one_column_rows(start: &Start) -> Vec<Reading> {
    vec![start.reading(Header::numbered(1), Layout::OneColumn)]
}
