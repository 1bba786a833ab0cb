//! When the jobs began and ended. What those cells mean is only settled by the whole file.

use anyhow::Result;
use cofail_input::table::{Header, Row};
use cofail_input::time::{Convention, Readings, TimeFormat, TimeReader};
use cofail_input::{Period, unit_in_name};
use cofail_model::Seconds;

use super::cells::is_missing;
use super::ledger::{BAD_MOMENT, NO_TIME, UNFINISHED};

pub struct Clock {
    pub start: usize,
    pub end: usize,
    reader: TimeReader,
    spans: Vec<Span>,
}

struct Span {
    start: Readings,
    end: Readings,
}

impl Clock {
    pub fn new(start: usize, end: usize, header: &Header, format: &TimeFormat) -> Self {
        let unit = format.unit.or_else(|| unit_in_name(header.name(start)));
        Self { start, end, reader: TimeReader::new(TimeFormat { unit, ..format.clone() }), spans: Vec::new() }
    }

    /// Notes the row's start and end, or says why it has no run time and which cell shows that.
    pub fn read<'a>(&mut self, row: &'a Row) -> Result<(), (&'static str, &'a str)> {
        let mut read = |column, if_missing| {
            let cell = row.cell(column);
            self.reader
                .read(cell, row.line)
                .ok_or_else(|| (if is_missing(cell) { if_missing } else { BAD_MOMENT }, cell))
        };
        let span = Span { start: read(self.start, NO_TIME)?, end: read(self.end, UNFINISHED)? };
        self.spans.push(span);
        Ok(())
    }

    pub fn settle(self) -> Result<Settled> {
        Ok(Settled { convention: self.reader.settle()?, spans: self.spans })
    }
}

pub struct Settled {
    pub convention: Convention,
    spans: Vec<Span>,
}

impl Settled {
    /// For each row that was noted, its run time or why it has none.
    pub fn run_times(&self) -> impl Iterator<Item = Result<Seconds, &'static str>> {
        self.spans.iter().map(|span| {
            let start = self.convention.seconds(span.start).ok_or(NO_TIME)?;
            Ok(self.convention.seconds(span.end).ok_or(UNFINISHED)? - start)
        })
    }

    /// From the first start to the last end.
    pub fn period(&self) -> Option<Period> {
        let convention = &self.convention;
        let from = self.spans.iter().filter_map(|span| convention.seconds(span.start)).reduce(f64::min)?;
        let until = self.spans.iter().filter_map(|span| convention.seconds(span.end)).reduce(f64::max)?;
        Some(Period { from: convention.moment(from), until: convention.moment(until) })
    }
}
