//! The rows of a table in a text file. A row whose cells cannot be put in their columns is skipped, never read shifted.

use anyhow::{Result, bail};

use super::aligned::Gutters;
use super::header::{FirstLine, Header, plain};
use super::layout::{Layout, Split};
use super::mend::Mender;
use super::row::Row;
use super::sample::{Head, are_numbered_with_hashes, is_comment, is_row_count, is_rule, spells};
use super::search::Reading;
use super::spaced;
use super::words::{self, Joining};
use crate::lines::Lines;
use crate::skipped::{ABOVE_HEADER, REPEATED_HEADER, Skipped};

/// A cell may run over this many lines.
const MAX_CELL_LINES: usize = 50;
/// And over this many bytes, as a line may.
const MAX_ROW_BYTES: usize = 1 << 20;
const MISFIT: &str = "cells that do not fit the columns";

pub struct TextRows {
    lines: Lines,
    layout: Layout,
    mender: Mender,
    /// The letters and digits of the header's line. Empty if there is none.
    header_text: String,
    has_comments: bool,
    rows_given: u64,
}

impl TextRows {
    /// Goes to the first row. `head` is the start of `lines`.
    pub fn open(
        mut lines: Lines,
        head: &Head,
        reading: &Reading,
        first_line: FirstLine,
        skipped: &mut Skipped,
    ) -> Result<Self> {
        for _ in 0..reading.start {
            let title = lines.next_line()?.unwrap_or_default();
            if !is_rule(&title) {
                skipped.add(ABOVE_HEADER, lines.number, &title);
            }
        }
        let header_line = if first_line == FirstLine::Header { lines.next_line()? } else { None };
        let sample = head.rows(lines.number as usize, header_line.as_deref());
        Ok(Self {
            lines,
            layout: reading.layout.clone(),
            mender: Mender::learn(&reading.header, &reading.layout, &sample, first_line),
            header_text: plain(&header_line.unwrap_or_default()),
            has_comments: !are_numbered_with_hashes(&sample),
            rows_given: 0,
        })
    }

    pub fn format(&self) -> String {
        self.layout.describe().to_owned()
    }

    pub fn read(&mut self, header: &Header, row: &mut Row, skipped: &mut Skipped) -> Result<bool> {
        while let Some(line) = self.lines.next_line()? {
            row.line = self.lines.number;
            if is_rule(&line) {
                continue;
            }
            match self.take(header, &line, row)? {
                Ok(()) => {
                    self.rows_given += 1;
                    return Ok(true);
                }
                Err(reason) => skipped.add(reason, row.line, line.trim()),
            }
        }
        if let Some(misfits) = skipped.by_reason.get(MISFIT).filter(|misfits| misfits.count > self.rows_given) {
            bail!(
                "line {}: {MISFIT}, `{}`, as on most rows; give each row {} cells, and quote those that hold the separator",
                misfits.first_line,
                misfits.example,
                header.len()
            );
        }
        Ok(false)
    }

    /// Fills `row` from `line`, and from the next if it goes on there. The inner error is why it is skipped.
    fn take(&mut self, header: &Header, line: &str, row: &mut Row) -> Result<Result<(), &'static str>> {
        if spells(line, &self.header_text) {
            self.realign(header, line)?;
            return Ok(Err(REPEATED_HEADER));
        }
        if self.has_comments && is_comment(line) {
            return Ok(Err("a comment"));
        }
        if is_row_count(line) {
            return Ok(Err("a count of the rows"));
        }
        let split = self.layout.split(line, row);
        if split == Split::InsideQuotes {
            self.close_quotes(line, row)?;
        }
        if row.is_blank() {
            return Ok(Err("blank"));
        }
        if header.is_repeated_by(row)? {
            return Ok(Err(REPEATED_HEADER));
        }
        if matches!(self.layout, Layout::Aligned(_) | Layout::Words(_)) && self.is_dateline(line)? {
            return Ok(Err(ABOVE_HEADER));
        }
        if row.width() == header.len() && split != Split::IntoWords {
            self.undo_overrun(line, row);
            return Ok(Ok(()));
        }
        if self.join_broken(header, line, row)? {
            return Ok(Ok(()));
        }
        if self.mender.is_more_text(row) {
            return Ok(Err("more of the line above"));
        }
        Ok(if self.mender.mend(row) { Ok(()) } else { Err(MISFIT) })
    }

    /// Outputs that were joined may each be aligned in their own way.
    fn realign(&mut self, header: &Header, header_line: &str) -> Result<()> {
        if !matches!(self.layout, Layout::Aligned(_)) {
            return Ok(());
        }
        if let Some(gutters) = self.lines.peek(0)?.and_then(Gutters::of_underline) {
            self.layout = if gutters.columns() == header.len() {
                Layout::Aligned(gutters)
            } else {
                Layout::Words(Joining::Times)
            };
            return Ok(());
        }
        let part = Head::until(&mut self.lines, &self.header_text)?;
        let spaced = spaced::under_header(header_line, &part.rows(0, None));
        if spaced.header.len() == header.len() && matches!(spaced.layout, Layout::Aligned(_)) {
            self.layout = spaced.layout;
        }
        Ok(())
    }

    /// Whether `line` is the date that `sinfo -l` prints above each header.
    fn is_dateline(&mut self, line: &str) -> Result<bool> {
        let is_above_header = self.lines.peek(0)?.is_some_and(|next| spells(next, &self.header_text));
        Ok(is_above_header && words::count(line) == 1)
    }

    /// A long cell pushes the others along, and they may happen to leave the gutters blank.
    fn undo_overrun(&self, line: &str, row: &mut Row) {
        if matches!(self.layout, Layout::Aligned(_)) && !self.mender.fits(row) {
            let mut words = Layout::Words(Joining::Times).cells(line);
            if words.width() >= row.width() && self.mender.mend(&mut words) {
                row.set(words.cells());
            }
        }
    }

    /// Adds the next lines to a row whose `first` ends inside quotes, until those close.
    fn close_quotes(&mut self, first: &str, row: &mut Row) -> Result<()> {
        let mut joined = first.to_owned();
        for ahead in 0..MAX_CELL_LINES {
            let Some(next) = self.lines.peek(ahead)?.filter(|_| joined.len() <= MAX_ROW_BYTES) else { break };
            joined.extend([" ", next]);
            if next.contains('"') && self.layout.split(&joined, row) == Split::Done {
                return self.pass(ahead + 1);
            }
        }
        // The quote never closes, so it was an ordinary character.
        self.layout.split(first, row);
        Ok(())
    }

    /// Makes `row` whole with the next lines, if a line break in its text ended it early.
    fn join_broken(&mut self, header: &Header, first: &str, row: &mut Row) -> Result<bool> {
        if !self.mender.may_go_on(row) {
            return Ok(false);
        }
        let mut joined = first.to_owned();
        for ahead in 0..MAX_CELL_LINES {
            let Some(next) = self.lines.peek(ahead)?.filter(|_| joined.len() <= MAX_ROW_BYTES) else { break };
            let rest = self.layout.cells(next);
            if spells(next, &self.header_text) || self.mender.stands_alone(&rest, row) {
                break;
            }
            joined.extend([" ", next]);
            if rest.width() == 1 {
                // Lines of bare text between rows do not begin one.
                if row.width() == 1 {
                    break;
                }
                continue;
            }
            let mut whole = self.layout.cells(&joined);
            if whole.width() < header.len() {
                continue;
            }
            if !self.mender.mend(&mut whole) {
                break;
            }
            row.set(whole.cells());
            self.pass(ahead + 1)?;
            return Ok(true);
        }
        Ok(false)
    }

    fn pass(&mut self, lines: usize) -> Result<()> {
        (0..lines).try_for_each(|_| self.lines.next_line().map(drop))
    }
}
