//! Puts the cells of a row that has too many or too few in their columns, where that can be told.
//!
//! Slurm and many scripts quote nothing, so a job's name or a reason may hold the separator, or a line break.

use std::ops::Range;

use super::header::{FirstLine, Header};
use super::layout::Layout;
use super::profile::{Profile, Shape};
use super::row::Row;
use super::sample::usual;

/// With more columns of text than this, a surplus is not looked for in each.
const MOST_CANDIDATES: usize = 100;

pub struct Mender {
    profile: Profile,
    glue: char,
    first_line: FirstLine,
    /// How many empty cells most rows have beyond the header's.
    trailing: usize,
}

/// A row whose surplus cells were put back into `column`.
struct Candidate {
    column: usize,
    row: Row,
    familiarity: f64,
}

impl Mender {
    pub fn learn(header: &Header, layout: &Layout, sample: &[&str], first_line: FirstLine) -> Self {
        let width = header.len();
        let mut rows: Vec<Row> = sample.iter().map(|line| layout.cells(line)).collect();
        let blank_surplus = |row: &Row| if is_blank_from(row, width) { row.width().saturating_sub(width) } else { 0 };
        let trailing = usual(rows.iter().map(blank_surplus)).unwrap_or(0);
        rows.retain(|row| row.width() == width + trailing && is_blank_from(row, width));
        Self { profile: Profile::learn(header, &rows), glue: layout.glue(), first_line, trailing }
    }

    fn width(&self) -> usize {
        self.profile.columns.len()
    }

    /// Slurm, which separates by bars, leaves no cell out and adds none.
    fn is_strict(&self) -> bool {
        self.glue == '|'
    }

    pub fn fits(&self, row: &Row) -> bool {
        self.profile.fits(row)
    }

    /// Gives `row` a cell for each column, or leaves out only its last. Returns false if that cannot be done.
    pub fn mend(&self, row: &mut Row) -> bool {
        if row.width() > self.width() && is_blank_from(row, row.width() - self.trailing.min(row.width())) {
            row.truncate(self.width().max(row.width().saturating_sub(self.trailing)));
            if row.width() == self.width() {
                return true;
            }
        }
        if row.width() <= self.width() {
            let may_be_short =
                !self.is_strict() || self.profile.columns[row.width()..].iter().all(|column| column.may_be_empty());
            return may_be_short && self.fits(row);
        }
        let Some(mended) = self.shorten(row) else { return false };
        row.set(mended.cells());
        true
    }

    /// Whether the text in `row` may have been ended by a line break.
    pub fn may_go_on(&self, row: &Row) -> bool {
        let ends_in_free_text =
            row.width() > 0 && self.profile.columns.get(row.width() - 1).is_some_and(|column| column.is_free_text);
        row.width() < self.width() && self.glue != ' ' && (self.is_strict() || ends_in_free_text)
    }

    /// Whether `row` is one of its own, and not the rest of the short one `above`.
    pub fn stands_alone(&self, row: &Row, above: &Row) -> bool {
        let has_digit = |row: &Row| row.cell(0).contains(|c: char| c.is_ascii_digit());
        let is_short_too = !self.is_strict() && row.width() > 1 && has_digit(row) == has_digit(above);
        (is_short_too || row.width() >= self.width()) && self.mend(&mut row.clone())
    }

    /// Whether `row` may be more of the text with which the row above ends.
    pub fn is_more_text(&self, row: &Row) -> bool {
        self.is_strict() && row.width() == 1 && self.profile.columns.last().is_some_and(|column| column.is_free_text)
    }

    fn shorten(&self, row: &Row) -> Option<Row> {
        let is_whole = |row: &Row| row.width() == self.width() && self.fits(row);
        let mut cut = row.clone();
        cut.truncate(self.width());
        if !self.is_strict() && is_blank_from(row, self.width()) && self.fits(&cut) {
            return Some(cut);
        }
        if self.first_line == FirstLine::Row && self.glue == ' ' {
            // Such a log ends in a message, whose words may be of any kind.
            return if self.fits(&cut) { Some(cut) } else { self.put_back(row).or(Some(cut)) };
        }
        if let Some(tidied) =
            self.tidy(row).filter(|tidied| tidied.width() < row.width() && tidied.width() >= self.width())
        {
            return if is_whole(&tidied) { Some(tidied) } else { self.put_back(&tidied) };
        }
        self.put_back(row).or_else(|| (self.fits(&cut) && self.has_unnamed_cells(row)).then_some(cut))
    }

    /// Without the tabs that only align, or with the commas of `a[01,03]` back inside it.
    fn tidy(&self, row: &Row) -> Option<Row> {
        let mut cells: Vec<String> = Vec::new();
        let mut is_in_brackets = false;
        for cell in row.cells() {
            match (self.glue, cells.last_mut()) {
                ('\t', _) if cell.is_empty() => {}
                (',', Some(list)) if is_in_brackets => list.extend([",", cell]),
                ('\t' | ',', _) => cells.push(cell.to_owned()),
                _ => return None,
            }
            if let Some(bracket) = cell.chars().rfind(|c| matches!(c, '[' | ']')) {
                is_in_brackets = bracket == '[';
            }
        }
        let mut tidied = Row::default();
        tidied.set(cells.iter().map(String::as_str));
        Some(tidied)
    }

    /// Puts the surplus back into a column whose name says that it is free text, or else into another of text.
    fn put_back(&self, row: &Row) -> Option<Row> {
        let columns = &self.profile.columns;
        let last = self.width() - 1;
        let (free, other): (Vec<usize>, Vec<usize>) =
            (0..=last).filter(|&column| columns[column].holds_text()).partition(|&column| columns[column].is_free_text);
        // Among words, the text is nearly always a message at the end.
        let message = if self.glue == ' ' && other.contains(&last) { vec![last] } else { Vec::new() };

        for tier in [free, message, other].iter().filter(|tier| tier.len() <= MOST_CANDIDATES) {
            let candidates: Vec<Candidate> = tier.iter().filter_map(|&column| self.candidate(row, column)).collect();
            if !candidates.is_empty() {
                return self.likeliest(candidates);
            }
        }
        None
    }

    fn candidate(&self, row: &Row, column: usize) -> Option<Candidate> {
        let pieces = column..column + 1 + row.width() - self.width();
        if !self.may_be_one_cell(row, pieces.clone()) {
            return None;
        }
        let text = pieces.clone().map(|piece| row.cell(piece)).collect::<Vec<_>>().join(&self.glue.to_string());
        let mut mended = Row::default();
        mended.set(row.cells().take(column).chain([&*text]).chain(row.cells().skip(pieces.end)));
        let fits = self.profile.fits_but_for(&mended, column);
        fits.then(|| Candidate { column, familiarity: self.profile.familiarity(&mended), row: mended })
    }

    fn may_be_one_cell(&self, row: &Row, pieces: Range<usize>) -> bool {
        let column = pieces.start;
        let is_free_text = self.profile.columns[column].is_free_text;
        let mut pieces = pieces.map(|piece| row.cell(piece));
        if column == self.width() - 1 || (is_free_text && self.profile.is_learnt) {
            true
        } else if is_free_text || self.is_strict() {
            pieces.all(|piece| Shape::of(piece) != Shape::Time)
        } else {
            // In the first column it must be a list of hosts, or a footer would pass for a row.
            let is_host = |piece: &str| piece.contains(|c: char| c.is_ascii_digit()) && !piece.contains(' ');
            pieces.all(|piece| Shape::of(piece) == Shape::Text && (column > 0 || is_host(piece)))
        }
    }

    /// None if two are as likely and differ in more than free text.
    fn likeliest(&self, mut candidates: Vec<Candidate>) -> Option<Row> {
        let most = candidates.iter().map(|candidate| candidate.familiarity).fold(0.0, f64::max);
        candidates.retain(|candidate| candidate.familiarity > most - 1e-9);
        let in_doubt = &self.profile.columns[candidates.first()?.column..=candidates.last()?.column];
        let is_settled = candidates.len() == 1 || in_doubt.iter().all(|column| column.is_free_text);
        is_settled.then(|| candidates.swap_remove(0).row)
    }

    /// Whether the surplus is cells that the header does not name. One that was pushed out would be like the last.
    fn has_unnamed_cells(&self, row: &Row) -> bool {
        let (last, next) = (Shape::of(row.cell(self.width() - 1)), Shape::of(row.cell(self.width())));
        let is_ragged = self.first_line == FirstLine::Row && !self.is_strict();
        is_ragged || !self.profile.is_learnt || is_blank_from(row, self.width()) || (next != last && !self.is_strict())
    }
}

fn is_blank_from(row: &Row, column: usize) -> bool {
    row.cells().skip(column).all(str::is_empty)
}
