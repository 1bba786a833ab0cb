//! Works out the columns of a table that has only spaces between them.

use std::ops::Range;

use super::aligned::Gutters;
use super::header::{Header, plain};
use super::layout::Layout;
use super::profile::is_free_text;
use super::row::Row;
use super::sample::usual;
use super::words::{self, Joining};

/// A name of two words has one of the first and one of the second.
const FIRST_WORDS: [&str; 20] = [
    "start", "started", "begin", "end", "ended", "stop", "finish", "submit", "down", "up", "failure", "failed",
    "repair", "repaired", "resolved", "run", "wall", "node", "host", "job",
];
const SECOND_WORDS: [&str; 5] = ["time", "date", "at", "name", "id"];

pub struct Spaced {
    pub header: Header,
    pub layout: Layout,
}

/// The table that `rows` are if `line` is their header.
pub fn under_header(line: &str, rows: &[&str]) -> Spaced {
    let line = &with_row_numbers(line, rows);
    let counts: Vec<usize> = rows.iter().map(|row| words::count(row)).collect();
    let names = names(line, &counts);
    let header = Header::of(names.iter().map(|name| words::unquoted(&line[name.clone()])));
    let joining = joining(&header, rows);

    // A line of one word is a note, such as the date that `sinfo -l` prints.
    let full_rows: Vec<&str> = rows.iter().zip(&counts).filter(|&(_, &count)| count > 1).map(|(row, _)| *row).collect();
    let is_regular = full_rows.iter().all(|row| words::spans(row, joining).len() == names.len());
    if is_padded(line) || full_rows.iter().any(|row| is_padded_between_cells(row)) {
        let gutters = Gutters::under(line, &names, &full_rows, joining);
        let gutters = gutters.filter(|gutters| gutters.columns() == names.len() || (!is_regular && is_padded(line)));
        if let Some(layout) = gutters.map(Layout::Aligned) {
            let aligned = Spaced { header: Header::of(layout.cells(line).cells()), layout };
            if parts_values(&aligned, &full_rows, joining) {
                return aligned;
            }
        }
    }
    Spaced { header, layout: Layout::Words(joining) }
}

/// The tables that `rows` may be if they have no header, the likeliest first.
pub fn without_header(rows: &[&str]) -> Vec<Spaced> {
    let mut counts: Vec<usize> = rows.iter().map(|row| words::count(row)).collect();
    let Some(&first) = counts.first() else { return Vec::new() };
    counts.sort_unstable();

    let mut tables = Vec::new();
    let is_regular = counts.first() == counts.last();
    let is_mostly_padded = 2 * rows.iter().filter(|row| is_padded_between_cells(row)).count() > rows.len();
    if !is_regular
        && is_mostly_padded
        && let Some(gutters) = Gutters::within(rows)
    {
        let spaced = Spaced { header: Header::numbered(gutters.columns()), layout: Layout::Aligned(gutters) };
        tables.extend(parts_values(&spaced, rows, Joining::Times).then_some(spaced));
    }
    // Rows that end in a message have many lengths. A few may be shorter than the rest.
    for width in [counts[counts.len() / 10], first] {
        tables.push(Spaced { header: Header::numbered(width), layout: Layout::Words(Joining::Times) });
    }
    tables
}

fn is_padded(line: &str) -> bool {
    line.trim().contains("  ")
}

/// `Mar  1` is not.
fn is_padded_between_cells(row: &str) -> bool {
    words::spans(row, Joining::Times).windows(2).any(|pair| pair[1].start > pair[0].end + 1)
}

/// False if a column that is not free text mostly has a number or a time with more after it: that is two columns.
fn parts_values(Spaced { header, layout }: &Spaced, rows: &[&str], joining: Joining) -> bool {
    let rows: Vec<Row> = rows.iter().map(|row| layout.cells(row)).collect();
    let is_crowded =
        |cell: &str| cell.starts_with(|c: char| c.is_ascii_digit()) && words::spans(cell, joining).len() > 1;
    let mut columns = (0..header.len()).filter(|&column| !is_free_text(header.plain_name(column)));
    columns.all(|column| 2 * rows.iter().filter(|row| is_crowded(row.cell(column))).count() <= rows.len())
}

/// The header without the `#` of a comment, but with one over row numbers, which pandas and R print with no name.
fn with_row_numbers(line: &str, rows: &[&str]) -> String {
    let bare = line.trim_start_matches('#');
    let line = format!("{}{bare}", " ".repeat(line.len() - bare.len()));
    let names = words::spans(&line, Joining::OnlyQuotes).len();
    let is_longer = |row: &&str| words::count(row) > names;
    if !are_row_numbers(rows.iter().filter_map(|row| words::cells(row, Joining::OnlyQuotes).next()))
        || !rows.iter().all(is_longer)
    {
        return line;
    }
    match line.strip_prefix("  ") {
        Some(rest) => format!("# {rest}"),
        None => format!("# {line}"),
    }
}

/// Whether `cells` count up from 0 or 1.
pub fn are_row_numbers<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let numbers: Option<Vec<u32>> = cells.map(|cell| cell.parse().ok()).collect();
    let numbers = numbers.unwrap_or_default();
    numbers.len() > 1
        && numbers[0] <= 1
        && numbers.iter().zip(numbers[0]..).all(|(&number, expected)| number == expected)
}

/// The bytes of each name in `line`, over rows with these `counts` of cells.
fn names(line: &str, counts: &[usize]) -> Vec<Range<usize>> {
    let words = words::spans(line, Joining::OnlyQuotes);
    let between_wide_gaps = join(&words, |first, second| second.start == first.end + 1);
    let is_usual = |names: &[Range<usize>]| usual(counts.iter().copied()) == Some(names.len());
    if is_padded(line) && is_usual(&between_wide_gaps) && counts.iter().all(|&count| count < words.len()) {
        return between_wide_gaps;
    }
    let has_spare_words = counts.iter().any(|&count| 1 < count && count < words.len());
    join(&words, |first, second| {
        let is_adjacent = second.start == first.end + 1;
        let (first, second) = (&line[first.clone()], &line[second.clone()]);
        let is_pair = FIRST_WORDS.contains(&&*plain(first)) && SECOND_WORDS.contains(&&*plain(second));
        is_adjacent && (second.starts_with(['(', '[']) || (has_spare_words && is_pair))
    })
}

fn join(words: &[Range<usize>], belong: impl Fn(&Range<usize>, &Range<usize>) -> bool) -> Vec<Range<usize>> {
    let mut names: Vec<Range<usize>> = Vec::new();
    for word in words {
        match names.last_mut() {
            Some(name) if belong(name, word) => name.end = word.end,
            _ => names.push(word.clone()),
        }
    }
    names
}

/// Whether the header has a time in one column or in several.
fn joining(header: &Header, rows: &[&str]) -> Joining {
    let names: Vec<&str> = (0..header.len()).map(|column| header.plain_name(column)).collect();
    if names.contains(&"month") && (names.contains(&"day") || names.contains(&"date")) {
        return Joining::OnlyQuotes;
    }
    let is_date_and_time = |pair: &[&str]| {
        let is_date = pair[0].contains("date") || pair[0] == "day";
        is_date && !pair[0].contains("time") && (pair[1] == "time" || pair[1] == pair[0].replace("date", "time"))
    };
    // A date and a length, as in `Start Elapsed`. An end that is a bare time of day would be far less likely.
    let has_end =
        names.iter().any(|name| ["end", "stop", "until", "resolved", "repair"].iter().any(|end| name.contains(end)));
    let has_length =
        names.iter().any(|name| ["elapsed", "duration", "time", "hour"].iter().any(|word| name.contains(word)));
    let fill_header =
        |joining| !rows.is_empty() && rows.iter().all(|row| words::spans(row, joining).len() == names.len());
    let is_length_apart = has_length && !has_end && fill_header(Joining::DatesApart) && !fill_header(Joining::Times);

    if names.windows(2).any(is_date_and_time) || is_length_apart { Joining::DatesApart } else { Joining::Times }
}
