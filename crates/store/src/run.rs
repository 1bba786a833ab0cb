//! A run directory.
//!
//! Trials are committed as they finish, in any order, and each with its timeline or not at all. So a run can stop at
//! any moment and go on later. They are read back in order of index.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};
use cofail_model::scenario::Scenario;
use cofail_stats::Baseline;
use cofail_testbed::{Event, Incident};
use cofail_text::BadInput;
use rusqlite::{Connection, OptionalExtension, params};

use crate::database::{Access, Database};
use crate::settings::Settings;
use crate::trials::{self, Cells, Row, Table, TrialRecord};

const FILE: &str = "run.sqlite";

pub struct RunStore {
    database: Database,
    run: Run,
}

/// What is known of a run before its first trial.
pub struct Run {
    pub program: String,
    pub started: String,
    pub scenario: Arc<Scenario>,
    pub seed: u64,
    pub settings: Settings,
    pub baseline: Baseline,
}

impl Run {
    /// A run that begins now.
    pub fn new(scenario: Arc<Scenario>, seed: u64, settings: Settings, baseline: Baseline) -> Self {
        let program = format!("cofail {}", env!("CARGO_PKG_VERSION"));
        let started = format!("{:.0}", jiff::Timestamp::now());
        Self { program, started, scenario, seed, settings, baseline }
    }

    fn read(row: &rusqlite::Row) -> Result<Self> {
        let text = |column| row.get::<_, String>(column);
        Ok(Self {
            program: text("program")?,
            started: text("started")?,
            scenario: Arc::new(Scenario::from_text(&text("scenario")?)?),
            seed: text("seed")?.parse()?,
            settings: serde_json::from_str(&text("settings")?)?,
            baseline: serde_json::from_str(&text("baseline")?)?,
        })
    }

    fn insert(&self, connection: &Connection) -> Result<()> {
        let settings = serde_json::to_string(&self.settings)?;
        let baseline = serde_json::to_string(&self.baseline)?;
        let values =
            params![self.program, self.started, self.scenario.text(), self.seed.to_string(), settings, baseline];
        connection.execute("INSERT INTO run VALUES (?, ?, ?, ?, ?, ?)", values)?;
        Ok(())
    }
}

impl RunStore {
    pub fn exists(directory: &Path) -> bool {
        directory.join(FILE).exists()
    }

    pub fn create(directory: &Path, run: Run, table: &Table) -> Result<Self> {
        let database = Database::create(directory, FILE, |transaction| {
            transaction.execute_batch(include_str!("run.sql"))?;
            transaction.execute_batch(table.schema)?;
            run.insert(transaction)
        })?;
        Ok(Self { database, run })
    }

    pub fn open(directory: &Path, access: Access) -> Result<Self> {
        let database = Database::open(directory, FILE, access)?;
        let run = database.connection.query_row_and_then("SELECT * FROM run", [], Run::read);
        Ok(Self { run: run.context(damaged(directory))?, database })
    }

    pub fn run(&self) -> &Run {
        &self.run
    }

    pub fn directory(&self) -> &Path {
        &self.database.directory
    }

    pub fn change_settings(&mut self, settings: Settings) -> Result<()> {
        let json = serde_json::to_string(&settings)?;
        self.database.connection.execute("UPDATE run SET settings = ?", [json]).with_context(|| self.cannot_write())?;
        self.run.settings = settings;
        Ok(())
    }

    /// Adds all the `events`, or none. A remark is kept once, however often it comes, and an outlook not at all.
    pub fn add(&mut self, table: &Table, events: &[Event<Row>]) -> Result<()> {
        insert_all(&mut self.database.connection, table, events).with_context(|| self.cannot_write())
    }

    fn cannot_write(&self) -> String {
        format!("cannot write to {}", self.directory().join(FILE).display())
    }

    /// All that `read` reads is of one moment, even while another process adds trials.
    pub fn at_one_moment<T>(&self, read: impl FnOnce() -> Result<T>) -> Result<T> {
        let _snapshot = self.database.connection.unchecked_transaction()?;
        read()
    }

    /// The indices below `goal` that have no trial yet.
    pub fn gaps(&self, goal: u64) -> Result<Vec<Range<u64>>> {
        let mut query = self.database.connection.prepare("SELECT trial FROM trials WHERE trial < ? ORDER BY trial")?;
        let mut gaps = Vec::new();
        let mut next = 0;
        for index in query.query_map([goal], |row| row.get(0))?.chain([Ok(goal)]) {
            let index: u64 = index?;
            if next < index {
                gaps.push(next..index);
            }
            next = index + 1;
        }
        Ok(gaps)
    }

    /// Visits what every workload keeps of its trials, without holding them all.
    pub fn each_trial(&self, mut visit: impl FnMut(TrialRecord)) -> Result<()> {
        self.each_row(
            &[],
            |trial, _| Ok(trial),
            |trial| {
                visit(trial);
                Ok(())
            },
        )
    }

    /// Like `each_trial`, with a workload's own `columns`. If `read` fails on them, the run counts as damaged.
    pub fn each_row<T>(
        &self,
        columns: &[&str],
        read: impl Fn(TrialRecord, Cells) -> Result<T>,
        mut visit: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        let sql = format!("SELECT {} FROM trials ORDER BY trial", trials::column_list(columns));
        let mut query = self.database.connection.prepare(&sql).with_context(|| damaged(self.directory()))?;
        for trial in query.query_and_then([], |row| trials::read(row).and_then(|(trial, cells)| read(trial, cells)))? {
            visit(trial.with_context(|| damaged(self.directory()))?)?;
        }
        Ok(())
    }

    /// One trial, if it has finished. `read` gets the workload's own `columns` and the timeline.
    pub fn row<T>(
        &self,
        index: u64,
        columns: &[&str],
        read: impl Fn(TrialRecord, Cells, &[u8]) -> Result<T>,
    ) -> Result<Option<T>> {
        let columns = trials::column_list(columns);
        let sql = format!("SELECT {columns}, spans FROM trials JOIN timelines USING (trial) WHERE trial = ?");
        let mut query = self.database.connection.prepare_cached(&sql).with_context(|| damaged(self.directory()))?;
        let mut found = query.query_and_then([index], |row| {
            let (trial, cells) = trials::read(row)?;
            read(trial, cells, row.get_ref("spans")?.as_blob()?)
        })?;
        found.next().transpose().with_context(|| damaged(self.directory()))
    }

    pub fn has_trial(&self, index: u64) -> Result<bool> {
        Ok(self.row(index, &[], |_, _, _| Ok(()))?.is_some())
    }

    pub fn last_index(&self) -> Result<Option<u64>> {
        Ok(self.database.connection.query_row("SELECT max(trial) FROM trials", [], |row| row.get(0))?)
    }

    pub fn invalid_attempts(&self) -> Result<u64> {
        Ok(self.database.connection.query_row("SELECT count(*) FROM invalid_attempts", [], |row| row.get(0))?)
    }

    /// The speed-up that most trials ran at.
    pub fn usual_speedup(&self) -> Result<Option<f64>> {
        let sql = "SELECT speedup FROM trials GROUP BY speedup ORDER BY count(*) DESC LIMIT 1";
        Ok(self.database.connection.query_row(sql, [], |row| row.get(0)).optional()?)
    }

    pub fn remarks(&self) -> Result<Vec<String>> {
        let mut query = self.database.connection.prepare("SELECT remark FROM remarks ORDER BY rowid")?;
        Ok(query.query_map([], |row| row.get(0))?.collect::<Result<_, _>>()?)
    }

    pub fn incidents(&self) -> Result<Vec<Incident>> {
        let mut query = self.database.connection.prepare("SELECT time, what FROM incidents")?;
        let incidents = query.query_map([], |row| Ok(Incident { time: row.get(0)?, what: row.get(1)? }))?;
        Ok(incidents.collect::<Result<_, _>>()?)
    }
}

fn damaged(directory: &Path) -> BadInput {
    BadInput(format!("{} is damaged", directory.join(FILE).display()))
}

fn insert_all(connection: &mut Connection, table: &Table, events: &[Event<Row>]) -> Result<()> {
    let transaction = connection.transaction()?;
    for event in events {
        match event {
            Event::Trial(trial) => trials::insert(&transaction, table, trial)?,
            Event::Outlook(_) => {}
            Event::Invalid { trial, reason } => {
                transaction
                    .prepare_cached("INSERT INTO invalid_attempts VALUES (?, ?)")?
                    .execute(params![trial, reason])?;
            }
            Event::Incident(Incident { time, what }) => {
                transaction.execute("INSERT INTO incidents VALUES (?, ?)", [time, what])?;
            }
            Event::Remark(remark) => {
                transaction.execute("INSERT OR IGNORE INTO remarks VALUES (?)", [remark])?;
            }
        }
    }
    Ok(transaction.commit()?)
}
