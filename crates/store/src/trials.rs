//! The table of a run's trials. The store fills the columns that every workload has, and the workload its own.

use anyhow::Result;
use cofail_testbed::{Lateness, ModelTime, Speedup, Timing, Trial};
use rusqlite::types::FromSql;
use rusqlite::{Connection, ToSql, params, params_from_iter};

const COMMON_COLUMNS: [&str; 10] = [
    "trial",
    "success",
    "twin_success",
    "speedup",
    "tolerance",
    "cue_lateness",
    "message_lateness",
    "timer_lateness",
    "clock_error",
    "detections",
];

/// A workload's table `trials`.
pub struct Table {
    /// The SQL that creates it. It must have the `COMMON_COLUMNS` above too.
    pub schema: &'static str,
    /// The workload's own columns, in the order in which it writes and reads their cells.
    pub columns: &'static [&'static str],
}

/// What is kept of a trial of any workload.
#[derive(Clone, Debug)]
pub struct TrialRecord {
    pub index: u64,
    pub success: bool,
    pub twin_success: bool,
    pub timing: Timing,
}

/// The result of a trial, ready to be saved.
pub struct Row {
    pub success: bool,
    pub twin_success: bool,
    /// One for each of the workload's own columns.
    pub cells: Vec<Box<dyn ToSql + Send>>,
    /// What happened when, in the workload's own encoding.
    pub timeline: Vec<u8>,
}

pub fn cell(value: impl ToSql + Send + 'static) -> Box<dyn ToSql + Send> {
    Box::new(value)
}

/// The cells of a saved trial, to be taken from left to right.
pub struct Cells<'a> {
    row: &'a rusqlite::Row<'a>,
    next: usize,
}

impl Cells<'_> {
    pub fn take<T: FromSql>(&mut self) -> Result<T> {
        self.next += 1;
        Ok(self.row.get(self.next - 1)?)
    }
}

/// The common columns and then `own`, for a statement.
pub(crate) fn column_list(own: &[&str]) -> String {
    [&COMMON_COLUMNS[..], own].concat().join(", ")
}

/// Reads a row that was selected by `column_list`, up to the workload's own cells.
pub(crate) fn read<'a>(row: &'a rusqlite::Row<'a>) -> Result<(TrialRecord, Cells<'a>)> {
    let mut cells = Cells { row, next: 0 };
    let trial = TrialRecord {
        index: cells.take()?,
        success: cells.take()?,
        twin_success: cells.take()?,
        timing: Timing {
            speedup: Speedup::new(cells.take()?),
            tolerance: ModelTime::from_seconds(cells.take()?),
            lateness: Lateness {
                cues: ModelTime::from_seconds(cells.take()?),
                messages: ModelTime::from_seconds(cells.take()?),
                timers: ModelTime::from_seconds(cells.take()?),
                clocks: ModelTime::from_seconds(cells.take()?),
            },
            detections: serde_json::from_str(&cells.take::<String>()?)?,
        },
    };
    Ok((trial, cells))
}

pub(crate) fn insert(connection: &Connection, table: &Table, trial: &Trial<Row>) -> Result<()> {
    let Trial { index, timing, result: row } = trial;
    let Timing { speedup, tolerance, lateness, detections } = timing;
    let detections = serde_json::to_string(detections)?;
    let common = params![
        index,
        row.success,
        row.twin_success,
        speedup.factor(),
        tolerance.seconds(),
        lateness.cues.seconds(),
        lateness.messages.seconds(),
        lateness.timers.seconds(),
        lateness.clocks.seconds(),
        detections
    ];
    let own = row.cells.iter().map(|cell| cell.as_ref() as &dyn ToSql);

    let placeholders = vec!["?"; common.len() + table.columns.len()].join(", ");
    let sql = format!("INSERT INTO trials ({}) VALUES ({placeholders})", column_list(table.columns));
    connection.prepare_cached(&sql)?.execute(params_from_iter(common.iter().copied().chain(own)))?;
    connection.prepare_cached("INSERT INTO timelines VALUES (?, ?)")?.execute(params![index, row.timeline])?;
    Ok(())
}
