//! Columns that are padded with spaces to stand under each other. Their cells may be empty, or hold spaces.

use std::ops::Range;

use super::row::Row;
use super::words::{self, Joining};

/// One row in this many may run over a gutter, as one with a long name does.
const ROWS_PER_OVERRUN: usize = 10;

/// Where, in characters, each column is parted from the next.
#[derive(Clone, Debug)]
pub struct Gutters(Vec<Range<usize>>);

impl Gutters {
    /// If `line` is runs of dashes, as Slurm prints under a header.
    pub fn of_underline(line: &str) -> Option<Self> {
        let is_dashes = line.len() > "- -".len() && line.bytes().all(|byte| b"-= ".contains(&byte));
        if !is_dashes || !(line.contains("--") || line.contains("==")) {
            return None;
        }
        let dashes = words::spans(line, Joining::OnlyQuotes);
        (dashes.len() > 1).then(|| Self(dashes.windows(2).map(|pair| pair[0].end..pair[1].start).collect()))
    }

    /// If `rows` leave the same places blank between the `names`, which are bytes of `header`. Two names with a single
    /// space between them are one if the rows do not part there.
    pub fn under(header: &str, names: &[Range<usize>], rows: &[&str], joining: Joining) -> Option<Self> {
        let names = in_chars(header, names);
        let filled = filled_places(rows, names.last()?.end, joining);

        let mut gutters = Vec::new();
        for pair in names.windows(2) {
            let gap = pair[0].end..pair[1].start;
            let fewest = filled[gap.clone()].iter().copied().min()?;
            let is_parted = fewest * ROWS_PER_OVERRUN <= rows.len();
            if gap.len() == 1 && !is_parted {
                continue;
            }
            if !is_parted {
                return None;
            }
            gutters.push(widest_run(gap, |place| filled[place] == fewest)?);
        }
        Some(Self(gutters))
    }

    /// The places that all `rows` leave blank, for a table without a header.
    pub fn within(rows: &[&str]) -> Option<Self> {
        let filled = filled_places(rows, rows.iter().map(|row| row.chars().count()).max()?, Joining::Times);
        let inside = filled.iter().position(|&rows| rows > 0)?..filled.iter().rposition(|&rows| rows > 0)?;
        Some(Self(runs(inside, |place| filled[place] == 0)))
    }

    pub fn columns(&self) -> usize {
        self.0.len() + 1
    }

    /// Returns false if `line` runs over a gutter.
    pub fn split(&self, line: &str, row: &mut Row) -> bool {
        // Slurm pads a cell to a number of bytes, and others to one of characters.
        let by_bytes = |place: usize| place.min(line.len());
        if line.is_ascii() {
            return self.split_with(line, row, by_bytes);
        }
        let starts: Vec<usize> = line.char_indices().map(|(byte, _)| byte).collect();
        let by_chars = |place: usize| starts.get(place).copied().unwrap_or(line.len());
        self.split_with(line, row, by_chars) || self.split_with(line, row, by_bytes)
    }

    fn split_with(&self, line: &str, row: &mut Row, byte_at: impl Fn(usize) -> usize) -> bool {
        row.clear();
        let is_blank = |place| line.as_bytes().get(byte_at(place)).is_none_or(|&byte| byte == b' ');
        let mut start = 0;
        for gutter in &self.0 {
            let Some(blank) = widest_run(gutter.clone(), is_blank) else { return false };
            let end = byte_at(blank.start);
            row.push(words::unquoted(line[start..end].trim()));
            start = end;
        }
        row.push(words::unquoted(line[start..].trim()));
        true
    }
}

fn in_chars(line: &str, spans: &[Range<usize>]) -> Vec<Range<usize>> {
    let starts: Vec<usize> = line.char_indices().map(|(byte, _)| byte).collect();
    let place = |byte| starts.partition_point(|&start| start < byte);
    spans.iter().map(|span| place(span.start)..place(span.end)).collect()
}

/// For each of the first `width` places, how many of `rows` have a word or a time there.
fn filled_places(rows: &[&str], width: usize, joining: Joining) -> Vec<usize> {
    let mut filled = vec![0; width];
    for row in rows {
        for span in in_chars(row, &words::spans(row, joining)) {
            filled.iter_mut().take(span.end).skip(span.start).for_each(|rows| *rows += 1);
        }
    }
    filled
}

fn runs(places: Range<usize>, is_blank: impl Fn(usize) -> bool) -> Vec<Range<usize>> {
    let mut runs: Vec<Range<usize>> = Vec::new();
    for place in places.filter(|&place| is_blank(place)) {
        match runs.last_mut() {
            Some(run) if run.end == place => run.end += 1,
            _ => runs.push(place..place + 1),
        }
    }
    runs
}

/// Of equally wide ones the last, as most columns are aligned on the left.
fn widest_run(places: Range<usize>, is_blank: impl Fn(usize) -> bool) -> Option<Range<usize>> {
    // A run at the edge may go on outside.
    let width = |run: &Range<usize>| {
        let outside = run.start.checked_sub(1).into_iter().chain([run.end]);
        run.len() + outside.filter(|&place| is_blank(place)).count()
    };
    runs(places, &is_blank).into_iter().max_by_key(width)
}
