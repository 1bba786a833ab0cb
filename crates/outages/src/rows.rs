//! Reads a table's rows one by one. What their times and states mean is known only after the last.

use anyhow::Result;
use cofail_input::table::{Row, Table};
use cofail_input::time::{Convention, Readings, TimeReader};
use cofail_input::{Filter, length};
use cofail_model::Seconds;

use crate::columns::Positions;
use crate::listing::{self, Listing};
use crate::period::DAY;
use crate::records::{BEFORE_THE_LOG, Detail, Fate, Mark, NOT_ENDED, Record, Records};
use crate::roster::{Numbering, Reach, Roster};
use crate::selection;
use crate::state_column::Dialect;
use crate::time_columns::{End, TimeColumn};
use crate::words::{self, Word, is_blank, is_ongoing};

pub const NO_NODE: &str = "no node";
pub const BAD_START: &str = "a start that is not a time";
pub const BAD_END: &str = "an end that is not a time";
pub const BAD_LENGTH: &str = "a duration that is not a length of time";
const STEP: &str = "a step of a job";

/// All the rows of a table, with their times as they are written.
pub struct Rows<'a> {
    columns: &'a Positions,
    /// One for each column that has conditions.
    filters: &'a [Filter],
    pub times: TimeReader,
    pub roster: Roster,
    pub values: Values,
    /// How many failed jobs ran on several nodes.
    pub wide_jobs: u64,
    pub listing: Option<Listing>,
    /// Their `end` is for now the length, if a column has that.
    records: Vec<Record>,
    /// Both are empty for a listing, whose times need no settling.
    written: Vec<Written>,
    detections: Vec<Option<Readings>>,
    details: Vec<Detail>,
    /// A time that is in two cells. It is kept to save an allocation for each row.
    joined: String,
}

/// The texts for which records have numbers.
#[derive(Default)]
pub struct Values {
    pub kinds: Numbering,
    pub states: Numbering,
    pub levels: Numbering,
}

struct Written {
    start: Option<Readings>,
    end: Option<Readings>,
}

/// Why a row is skipped.
struct Unusable<'a> {
    reason: &'static str,
    cell: &'a str,
}

impl<'a> Rows<'a> {
    pub fn read(table: &mut Table, columns: &'a Positions, filters: &'a [Filter], times: TimeReader) -> Result<Self> {
        let mut rows = Self {
            columns,
            filters,
            times,
            roster: Roster::new(columns.node.clone()),
            values: Values::default(),
            wide_jobs: 0,
            records: Vec::new(),
            listing: columns.listing.map(Listing::new),
            written: Vec::new(),
            detections: Vec::new(),
            details: Vec::new(),
            joined: String::new(),
        };
        let mut row = Row::default();
        while table.read_all(&mut row)? {
            if let Some(listing) = &mut rows.listing {
                listing.note(&row)?;
            }
            match rows.take(&row) {
                Ok((nodes, record)) => rows.add(&row, nodes, record)?,
                Err(_) if row.is_filtered_out => {}
                Err(Unusable { reason, cell }) => table.skipped.add(reason, row.line, cell),
            }
        }
        Ok(rows)
    }

    /// How many meet the conditions.
    pub fn usable(&self) -> usize {
        self.records.iter().filter(|record| record.rejected_by == 0).count()
    }

    /// The cell with its nodes, and its record. What else it tells is stored.
    fn take<'r>(&mut self, row: &'r Row) -> Result<(&'r str, Record), Unusable<'r>> {
        let detected = self.columns.detected.map(|column| row.cell(column));
        if self.listing.is_some() {
            let taken = self.listed(row)?;
            self.add_detail(row, detected.and_then(listing::seconds));
            return Ok(taken);
        }
        let (nodes, written, length) = self.parts(row)?;
        self.written.push(written);
        if let Some(cell) = detected {
            self.detections.push(self.times.read(cell, row.line));
        }
        self.add_detail(row, None);
        Ok((nodes, self.record(row, length)))
    }

    fn listed<'r>(&mut self, row: &'r Row) -> Result<(&'r str, Record), Unusable<'r>> {
        let node = self.roster.cell(row).ok_or(Unusable { reason: NO_NODE, cell: "" })?;
        let cell = row.cell(self.columns.start.date);
        let start = listing::seconds(cell).ok_or(Unusable { reason: BAD_START, cell })?;
        let cell = match self.columns.end {
            End::At(end) => row.cell(end.date),
            _ => "",
        };
        let end = if is_ongoing(cell) { Some(NOT_ENDED) } else { listing::seconds(cell) };
        let end = end.filter(|&end| end >= start).ok_or(Unusable { reason: BAD_END, cell })?;
        // Only an outage of a replay starts at 0, and that was under way.
        let start = if start == 0.0 && end > 0.0 { BEFORE_THE_LOG } else { start };
        Ok((node, Record { start, ..self.record(row, end) }))
    }

    fn add_detail(&mut self, row: &Row, detected: Option<Seconds>) {
        if self.columns.detected.or(self.columns.effect).is_some() {
            let effect = self.columns.effect.map_or("", |column| row.cell(column));
            self.details.push(Detail { detected, is_partition: effect.eq_ignore_ascii_case("partition") });
        }
    }

    /// The cell with its nodes, its times, and its length.
    fn parts<'r>(&mut self, row: &'r Row) -> Result<(&'r str, Written, Seconds), Unusable<'r>> {
        if let Some(job) = self.columns.job.map(|column| row.cell(column)).filter(|job| job.contains('.')) {
            return Err(Unusable { reason: STEP, cell: job });
        }
        let nodes = self.roster.cell(row).ok_or(Unusable { reason: NO_NODE, cell: "" })?;
        let mut written = Written { start: self.start(row)?, end: None };
        let mut duration = NOT_ENDED;
        match self.columns.end {
            End::At(end) => written.end = self.end(row, end)?,
            End::After { column, unit } if !is_ongoing(row.cell(column)) => {
                let cell = row.cell(column);
                duration = length(cell, unit).ok_or(Unusable { reason: BAD_LENGTH, cell })?;
            }
            _ => {}
        }
        Ok((nodes, written, duration))
    }

    fn start<'r>(&mut self, row: &'r Row) -> Result<Option<Readings>, Unusable<'r>> {
        let cell = row.cell(self.columns.start.date);
        let is_unknown = matches!(self.columns.end, End::Never) && is_blank(cell);
        if is_unknown {
            return Ok(None);
        }
        if self.columns.dialect() == Some(Dialect::Jobs) && is_blank(cell) {
            return Err(Unusable { reason: "a job that has not ended", cell });
        }
        let text = self.columns.start.text(row, &mut self.joined);
        self.times.read(text, row.line).map(Some).ok_or(Unusable { reason: BAD_START, cell })
    }

    fn end<'r>(&mut self, row: &'r Row, mut end: TimeColumn) -> Result<Option<Readings>, Unusable<'r>> {
        let start_date = self.columns.start.date;
        // People leave out the date of an end on the same day.
        if end.clock.is_some() && is_blank(row.cell(end.date)) {
            end.date = start_date;
        }
        let cell = row.cell(end.clock.filter(|_| end.date == start_date).unwrap_or(end.date));
        if is_ongoing(cell) {
            return Ok(None);
        }
        let text = end.text(row, &mut self.joined);
        self.times.read(text, row.line).map(Some).ok_or(Unusable { reason: BAD_END, cell })
    }

    fn record(&mut self, row: &Row, length: Seconds) -> Record {
        let cell = |column: Option<usize>| column.map_or("", |column| row.cell(column));
        let kind = cell(self.columns.kind);
        let mut record = Record {
            start: BEFORE_THE_LOG,
            end: length,
            line: row.line as u32,
            kind: self.values.kinds.of(if is_blank(kind) { "" } else { kind }),
            state: self.values.states.of(cell(self.columns.state.map(|state| state.column))),
            level: self.values.levels.of(cell(self.columns.level)),
            rejected_by: 0,
            mark: Mark::Down,
            fate: Fate::Open,
        };
        if row.is_filtered_out {
            record.fate = Fate::FilteredOut;
            let failed = self.filters.iter().enumerate().filter(|(_, filter)| !filter.accepts(row));
            record.rejected_by = failed.fold(0, |bits, (number, _)| bits | selection::bit(number));
        }
        if words::is_planned_reason(cell(self.columns.reason)) {
            record.mark = Mark::Seen;
            record.leave_out(Fate::Planned);
        }
        record
    }

    fn add(&mut self, row: &Row, nodes: &str, record: Record) -> Result<()> {
        let reach = if self.columns.dialect() != Some(Dialect::Jobs) {
            Reach::All
        } else if row.is_filtered_out || self.is_sound_job(&record) {
            Reach::None
        } else {
            Reach::First
        };
        let are_several = self.roster.enter(row, nodes, self.records.len() as u32, reach)?;
        self.wide_jobs += u64::from(are_several && reach == Reach::First);
        self.records.push(record);
        Ok(())
    }

    fn is_sound_job(&self, record: &Record) -> bool {
        let is_chosen = self.columns.state.is_some_and(|state| state.is_chosen);
        !is_chosen && words::job(&self.values.states.texts[record.state as usize]) != Word::Down
    }

    /// Puts the times in seconds.
    pub fn settle(mut self, times: &Convention) -> (Records, Values) {
        for (record, written) in self.records.iter_mut().zip(self.written) {
            record.start = written.start.and_then(|start| times.seconds(start)).unwrap_or(BEFORE_THE_LOG);
            record.end = end_of(record, written.end.and_then(|end| times.seconds(end)), self.columns);
            if record.end < record.start {
                record.discard(Fate::Backwards);
            } else if record.end == BEFORE_THE_LOG {
                record.discard(Fate::NoStart);
            }
        }
        let has_ends = !matches!(self.columns.end, End::None);
        for (detail, written) in self.details.iter_mut().zip(self.detections) {
            detail.detected = written.and_then(|detected| times.seconds(detected));
        }
        (Records { details: self.details, ..Records::new(self.records, self.roster.nodes, has_ends) }, self.values)
    }
}

fn end_of(record: &Record, written: Option<Seconds>, columns: &Positions) -> Seconds {
    let (start, length) = (record.start, record.end);
    match (columns.end, written) {
        (End::None, _) => start,
        (End::After { .. }, _) if length >= 0.0 && length != NOT_ENDED => start + length,
        (End::At(_), Some(0.0 | -1.0)) if start > 0.0 => NOT_ENDED,
        // A time of day before the start's is on the next day.
        (End::At(time), Some(end)) if end < start && time.date == columns.start.date => end + DAY,
        (End::At(_), Some(end)) => end,
        _ => NOT_ENDED,
    }
}
