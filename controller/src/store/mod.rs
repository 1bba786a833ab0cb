//! A run directory. Trials are committed as they finish, so a run can stop at any moment and go on later.

mod database;

use cofail_analysis::outcome::Outcome;
type Estimate = cofail_stats::Estimate<cofail_analysis::outcome::TaskMeans>;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use cofail_model::scenario::Scenario;
use cofail_stats::Z95;
use cofail_testbed::{Cause, Event, Fidelity, Incident, Lateness, Timeline, Trial};
use cofail_text::BadInput;
pub use database::{Access, Database, dated_directory, fresh_directory};
use prost::Message;
use rusqlite::{OptionalExtension, Row, params};
use serde::{Deserialize, Serialize};

use crate::baseline::Baseline;

const FILE: &str = "run.sqlite";
/// A run to a given precision first takes this many trials, to learn how many it needs.
const FIRST_STAGE: u64 = 200;

pub struct Store {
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

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    /// The run has the indices below this.
    pub trials: u64,
    /// If set, `trials` grows until the 95% interval's half-width is within it.
    pub precision: Option<f64>,
    pub speedup: Option<f64>,
    pub fidelity: Fidelity,
}

impl Settings {
    /// How many trials the run should have, given what it has.
    ///
    /// Precision is judged only on a whole stage, because short trials finish first and would skew a part of one.
    pub fn goal(&self, so_far: &Estimate) -> u64 {
        let (Some(precision), true) = (self.precision, so_far.trials >= self.trials) else { return self.trials.max(1) };
        match so_far.reliability {
            None => FIRST_STAGE,
            // A rough estimate may not commit the run to much more than it needs.
            Some(reliability) if so_far.half_width() > precision => {
                self.needed(reliability).clamp(so_far.trials + so_far.trials / 100 + 10, 20 * so_far.trials + 10)
            }
            Some(_) => self.trials,
        }
    }

    /// About how many trials the precision takes at this reliability.
    pub fn needed(&self, reliability: f64) -> u64 {
        let variance = reliability * (1.0 - reliability);
        self.precision.map_or(0, |precision| (Z95 * Z95 * (variance / precision).max(0.5) / precision).ceil() as u64)
    }
}

impl Run {
    /// A run that begins now.
    pub fn new(scenario: Arc<Scenario>, seed: u64, settings: Settings) -> Result<Self> {
        let (program, started) =
            (format!("cofail {}", env!("CARGO_PKG_VERSION")), format!("{:.0}", jiff::Timestamp::now()));
        Ok(Self { program, started, baseline: Baseline::announced(&scenario)?, scenario, seed, settings })
    }
}

impl Store {
    pub fn exists(directory: &Path) -> bool {
        directory.join(FILE).exists()
    }

    pub fn create(directory: &Path, run: Run) -> Result<Self> {
        let database = Database::create(directory, FILE, |transaction| {
            transaction.execute_batch(include_str!("schema.sql"))?;
            let (settings, baseline) = (serde_json::to_string(&run.settings)?, serde_json::to_string(&run.baseline)?);
            let values =
                params![run.program, run.started, run.scenario.text(), run.seed.to_string(), settings, baseline];
            transaction.execute("INSERT INTO run VALUES (?, ?, ?, ?, ?, ?)", values)?;
            Ok(())
        })?;
        Ok(Self { database, run })
    }

    pub fn open(directory: &Path, access: Access) -> Result<Self> {
        let database = Database::open(directory, FILE, access)?;
        let read = |row: &Row| {
            let text = |column| row.get::<_, String>(column);
            anyhow::Ok(Run {
                program: text("program")?,
                started: text("started")?,
                scenario: Arc::new(Scenario::from_text(&text("scenario")?)?),
                seed: text("seed")?.parse()?,
                settings: serde_json::from_str(&text("settings")?)?,
                baseline: serde_json::from_str(&text("baseline")?)?,
            })
        };
        let run = database.connection.query_row_and_then("SELECT * FROM run", [], read).context(damaged(directory))?;
        Ok(Self { database, run })
    }

    pub fn run(&self) -> &Run {
        &self.run
    }

    pub fn directory(&self) -> &Path {
        &self.database.directory
    }

    pub fn change_settings(&mut self, settings: Settings) -> Result<()> {
        let changed =
            self.database.connection.execute("UPDATE run SET settings = ?", [serde_json::to_string(&settings)?]);
        changed.with_context(|| self.cannot_write())?;
        self.run.settings = settings;
        Ok(())
    }

    pub fn record(&mut self, news: &[Event]) -> Result<()> {
        let mut write = || {
            let transaction = self.database.connection.transaction()?;
            news.iter().try_for_each(|item| insert(&transaction, item))?;
            anyhow::Ok(transaction.commit()?)
        };
        write().with_context(|| self.cannot_write())
    }

    fn cannot_write(&self) -> String {
        format!("cannot write to {}", self.directory().join(FILE).display())
    }

    /// The indices below `goal` that have no trial yet.
    pub fn gaps(&self, goal: u64) -> Result<Vec<Range<u64>>> {
        let (mut gaps, mut next) = (Vec::new(), 0);
        let mut query = self.database.connection.prepare("SELECT trial FROM trials WHERE trial < ? ORDER BY trial")?;
        for index in query.query_map([goal], |row| row.get(0))?.chain([Ok(goal)]) {
            let index: u64 = index?;
            gaps.extend((next < index).then_some(next..index));
            next = index + 1;
        }
        Ok(gaps)
    }

    /// Visits the trials in order of index, without holding them all.
    pub fn each_trial(&self, mut visit: impl FnMut(Trial) -> Result<()>) -> Result<()> {
        let mut query = self.database.connection.prepare("SELECT * FROM trials ORDER BY trial")?;
        for trial in query.query_and_then([], |row| self.read_trial(row))? {
            visit(trial.with_context(|| damaged(self.directory()))?)?;
        }
        Ok(())
    }

    pub fn trial(&self, index: u64) -> Result<Option<(Trial, Timeline)>> {
        let sql = "SELECT * FROM trials JOIN timelines USING (trial) WHERE trial = ?";
        let read = |row: &Row| {
            let timeline = Timeline::decode(row.get_ref("spans")?.as_blob()?)?;
            let nodes = self.run.scenario.nodes.len() as u32;
            let sound = |span: &cofail_testbed::Span| {
                span.node <= nodes && span.peer < nodes && (span.from + span.until).is_finite()
            };
            ensure!(timeline.spans.iter().all(sound), "a timeline does not fit the scenario");
            Ok((self.read_trial(row)?, timeline))
        };
        let mut query = self.database.connection.prepare_cached(sql)?;
        let found = query.query_and_then([index], read)?.next().transpose();
        found.with_context(|| damaged(self.directory()))
    }

    fn read_trial(&self, row: &Row) -> Result<Trial> {
        let (cause, group): (Option<String>, Option<usize>) = (row.get(7)?, row.get(8)?);
        let lost: Vec<(usize, u32)> = serde_json::from_str(row.get_ref(9)?.as_str()?)?;
        let Scenario { nodes, groups, .. } = &*self.run.scenario;
        let fits = group.is_none_or(|group| group < groups.len()) && lost.iter().all(|&(node, _)| node < nodes.len());
        ensure!(fits, "a trial does not fit the scenario");
        Ok(Trial {
            index: row.get(0)?,
            outcome: Outcome { served: row.get(2)?, makespan: row.get(3)?, reissued: row.get(17)? },
            twin: Outcome { served: row.get(5)?, makespan: row.get(6)?, reissued: row.get(18)? },
            cause: cause.and_then(|kind| Cause::from_parts(&kind, group)),
            lost,
            timing: cofail_testbed::Timing {
                speedup: row.get(10)?,
                tolerance: row.get(11)?,
                lateness: Lateness {
                    cues: row.get(12)?,
                    messages: row.get(13)?,
                    timers: row.get(14)?,
                    clocks: row.get(15)?,
                },
                detections: serde_json::from_str(row.get_ref(16)?.as_str()?)?,
            },
        })
    }

    pub fn last_index(&self) -> Result<Option<u64>> {
        Ok(self.database.connection.query_row("SELECT max(trial) FROM trials", [], |row| row.get(0))?)
    }

    pub fn invalid(&self) -> Result<u64> {
        Ok(self.database.connection.query_row("SELECT count(*) FROM invalid_attempts", [], |row| row.get(0))?)
    }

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

fn insert(connection: &rusqlite::Connection, news: &Event) -> Result<()> {
    let execute = |sql: &str, values: &[&dyn rusqlite::ToSql]| connection.prepare_cached(sql)?.execute(values);
    match news {
        Event::Trial(trial, timeline) => {
            let Trial {
                index, outcome, twin, timing: cofail_testbed::Timing { speedup, tolerance, lateness, .. }, ..
            } = trial;
            let (cause, group) = trial.cause.map(Cause::parts).unzip();
            let lost = serde_json::to_string(&trial.lost)?;
            #[rustfmt::skip]
            let values = params![
                index,
                outcome.success(), outcome.served, outcome.makespan,
                twin.success(), twin.served, twin.makespan,
                cause, group.flatten(), lost,
                speedup, tolerance, lateness.cues, lateness.messages, lateness.timers, lateness.clocks,
                serde_json::to_string(&trial.timing.detections)?, outcome.reissued, twin.reissued,
            ];
            execute("INSERT INTO trials VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", values)?;
            execute("INSERT INTO timelines VALUES (?, ?)", params![index, timeline.encode_to_vec()])?
        }
        Event::Invalid { trial, reason } => {
            execute("INSERT INTO invalid_attempts VALUES (?, ?)", params![trial, reason])?
        }
        Event::Outlook(_) => 0,
        Event::Remark(remark) => execute("INSERT OR IGNORE INTO remarks VALUES (?)", params![remark])?,
        Event::Incident(Incident { time, what }) => {
            execute("INSERT INTO incidents VALUES (?, ?)", params![time, what])?
        }
    };
    Ok(())
}
