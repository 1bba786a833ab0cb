//! A grid of settings, each evaluated on the same draws. Points are committed as they finish, so a sweep can resume.

mod axis;
mod findings;

use cofail_analysis::outcome::Tally;
type Estimate = cofail_stats::Estimate<cofail_analysis::outcome::TaskMeans>;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};
pub use axis::Axis;
use cofail_analysis::simulator;
use cofail_analysis::theory::{does_not_cover, predict};
use cofail_model::scenario::Scenario;
use cofail_stats::{Pairs, Prediction, pack};
use cofail_text as text;
use cofail_text::{BadInput, refuse};
pub use findings::Findings;
use indicatif::ProgressBar;
use rusqlite::params;
use serde::{Deserialize, Serialize};

use crate::campaign::Campaign;
use crate::flags::fleet::FleetArgs;
use crate::forecast::{self, Reason};
use crate::store::{Access, Database, Settings};
use crate::{console, unmoved};

const FILE: &str = "sweep.sqlite";
const SCHEMA: &str = "
    CREATE TABLE sweep (definition TEXT NOT NULL);  -- JSON
    CREATE TABLE points (
        point     INTEGER PRIMARY KEY,  -- the last axis varies fastest
        result    TEXT NOT NULL,        -- JSON
        successes BLOB NOT NULL         -- one bit a trial, lowest first
    );";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Method {
    #[value(alias = "predict")]
    Theory,
    #[value(alias = "simulate")]
    Simulation,
    #[value(alias = "run", alias = "emulate")]
    Emulation,
}

#[derive(Serialize, Deserialize)]
pub struct Definition {
    /// TOML.
    pub scenario: String,
    pub axes: Vec<Axis>,
    /// The axis along which differences are taken, from its first value.
    pub compared: usize,
    pub method: Method,
    pub seed: u64,
    pub settings: Settings,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Measurement {
    pub theory: Option<Prediction>,
    /// Under emulation, the twins.
    pub simulated: Option<Estimate>,
    pub emulated: Option<Estimate>,
    /// The first release did not save it.
    #[serde(default)]
    pub against_twins: Option<Pairs>,
}

impl Measurement {
    pub fn sampled(&self) -> Option<Estimate> {
        self.emulated.or(self.simulated)
    }
}

pub struct Sweep {
    database: Database,
    pub definition: Definition,
    pub base: Scenario,
}

impl Definition {
    fn points(&self) -> usize {
        self.axes.iter().fold(1, |points: usize, axis| points.saturating_mul(axis.values.len()))
    }

    /// How far apart the points are that differ by one value of `axis`.
    fn stride(&self, axis: usize) -> usize {
        self.axes[axis + 1..].iter().map(|axis| axis.values.len()).product()
    }

    /// Which of its values `axis` has at `point`.
    fn position(&self, point: usize, axis: usize) -> usize {
        point / self.stride(axis) % self.axes[axis].values.len()
    }

    fn value(&self, point: usize, axis: usize) -> &str {
        &self.axes[axis].values[self.position(point, axis)]
    }

    fn settings_at(&self, point: usize) -> Vec<String> {
        (0..self.axes.len()).map(|axis| format!("{}={}", self.axes[axis].key, self.value(point, axis))).collect()
    }

    fn scenario_at(&self, base: &Scenario, point: usize) -> Result<Arc<Scenario>> {
        Ok(Arc::new(base.with(&self.settings_at(point))?))
    }

    /// Whether a point has all the trials that the sweep now asks for.
    fn is_complete(&self, measurement: &Measurement) -> bool {
        measurement.sampled().is_none_or(|sampled| sampled.trials >= self.settings.trials)
    }

    /// Checks every point before any is computed, and returns the campaign that can run them all.
    pub fn prepare(&self, fleet: &FleetArgs) -> Result<Campaign> {
        if self.points() > axis::MAX_POINTS {
            refuse!("the sweep has {} points, past the limit of {}", self.points(), axis::MAX_POINTS);
        }
        let (base, mut nodes) = (Scenario::from_text(&self.scenario)?, 0);
        for point in 0..self.points() {
            let scenario = self.scenario_at(&base, point)?;
            if self.method == Method::Theory {
                crate::baseline::need_theory(&scenario, "use --by simulation")?;
            }
            fleet.consent().check(&scenario, self.method == Method::Emulation)?;
            nodes = scenario.nodes.len().max(nodes);
        }
        Campaign::new(fleet, if self.method == Method::Emulation { nodes } else { 0 })
    }
}

impl Sweep {
    pub fn exists(directory: &Path) -> bool {
        directory.join(FILE).exists()
    }

    pub fn create(directory: &Path, definition: Definition) -> Result<Self> {
        let database = Database::create(directory, FILE, |transaction| {
            transaction.execute_batch(SCHEMA)?;
            Ok(transaction.execute("INSERT INTO sweep VALUES (?)", [serde_json::to_string(&definition)?]).map(drop)?)
        })?;
        Ok(Self { database, base: Scenario::from_text(&definition.scenario)?, definition })
    }

    pub fn open(directory: &Path, access: Access) -> Result<Self> {
        let database = Database::open(directory, FILE, access)?;
        let read = || {
            let text: String = database.connection.query_row("SELECT definition FROM sweep", [], |row| row.get(0))?;
            let definition: Definition = serde_json::from_str(&text)?;
            anyhow::ensure!(definition.compared < definition.axes.len() && definition.points() > 0, "it has no points");
            Ok(definition)
        };
        let definition = read().context(BadInput(format!("{} is damaged", directory.join(FILE).display())))?;
        Ok(Self { database, base: Scenario::from_text(&definition.scenario)?, definition })
    }

    pub fn directory(&self) -> &Path {
        &self.database.directory
    }

    pub fn change_settings(&mut self, settings: Settings) -> Result<()> {
        self.definition.settings = settings;
        Ok(self
            .database
            .connection
            .execute("UPDATE sweep SET definition = ?", [serde_json::to_string(&self.definition)?])
            .map(drop)?)
    }

    /// What was last measured at a point, and which trials succeeded. During an extension, that may be fewer trials.
    fn point(&self, point: usize) -> Result<Option<(Measurement, Vec<u8>)>> {
        let mut query =
            self.database.connection.prepare_cached("SELECT result, successes FROM points WHERE point = ?")?;
        let read = |row: &rusqlite::Row| anyhow::Ok((serde_json::from_str(row.get_ref(0)?.as_str()?)?, row.get(1)?));
        query.query_and_then([point], read)?.next().transpose()
    }

    /// Computes the points that are missing.
    pub fn fill(&self, campaign: &mut Campaign) -> Result<()> {
        let (grid, mut missing) = (&self.definition, Vec::new());
        for point in 0..grid.points() {
            if !self.point(point)?.is_some_and(|(measurement, _)| grid.is_complete(&measurement)) {
                missing.push(point);
            }
        }
        let points = missing.len() as u64;
        let bar = match grid.method {
            Method::Simulation => console::progress("trials", points * grid.settings.trials),
            Method::Theory | Method::Emulation => console::progress("points", points),
        };
        // The testbed knows its pace in advance, and makes its own forecast.
        let _watch = (grid.method != Method::Emulation).then(|| forecast::watch(&bar, self.reason(points)));
        let mut warned = false;
        for (done, point) in (1..).zip(missing) {
            let scenario = grid.scenario_at(&self.base, point)?;
            // A fraction of 0 is where many sweeps begin on purpose.
            if !warned
                && scenario.policy.fraction > 0.0
                && let Some(warning) = unmoved::warning(&scenario)
            {
                tracing::warn!("At {}, and perhaps at later points: {warning}", grid.settings_at(point).join(" "));
                warned = true;
            }
            campaign.runs_to_come = points - done;
            let (measurement, successes) = self.measure(&scenario, point, campaign, &bar)?;
            let values = params![point, serde_json::to_string(&measurement)?, pack(&successes)];
            self.database.connection.execute("INSERT OR REPLACE INTO points VALUES (?, ?, ?)", values)?;
            if grid.method != Method::Simulation {
                bar.inc(1);
            }
        }
        Ok(())
    }

    fn reason(&self, points: u64) -> Reason {
        let (points, size) = (text::count(points, "point"), forecast::size(&self.base));
        let trials = text::count(self.definition.settings.trials, "trial");
        match self.definition.method {
            Method::Theory => Reason {
                why: format!("theory has {points} to compute, of {size}"),
                remedy: "give --vary fewer values".to_owned(),
            },
            Method::Simulation | Method::Emulation => Reason {
                why: format!("it has {points} to simulate, each with {trials} of {size}"),
                remedy: "lower --trials, or give --vary fewer values".to_owned(),
            },
        }
    }

    fn measure(
        &self,
        scenario: &Arc<Scenario>,
        point: usize,
        campaign: &mut Campaign,
        bar: &ProgressBar,
    ) -> Result<(Measurement, Vec<bool>)> {
        let Definition { method, seed, settings, .. } = self.definition;
        campaign.consent.prepare(scenario, method == Method::Emulation)?;
        let mut successes = Vec::new();
        let theory = || does_not_cover(scenario).is_none().then(|| predict(scenario));
        let measurement = match method {
            Method::Theory => Measurement { theory: theory(), ..Measurement::default() },
            Method::Simulation => {
                let outcomes = simulator::outcomes(scenario, seed, settings.trials, |done| bar.inc(done));
                let tally: Tally = outcomes.inspect(|outcome| successes.push(outcome.success())).collect();
                Measurement {
                    theory: theory(),
                    simulated: Some(tally.estimate(scenario.tasks)),
                    ..Measurement::default()
                }
            }
            Method::Emulation => {
                let (store, summary) =
                    campaign.point(&self.directory().join(format!("points/{point}")), scenario, seed, settings)?;
                store.each_trial(|trial| {
                    successes.push(trial.outcome.success());
                    Ok(())
                })?;
                Measurement {
                    theory: summary.theory,
                    simulated: Some(summary.simulated),
                    emulated: Some(summary.emulated.estimate),
                    against_twins: Some(summary.against_twins),
                }
            }
        };
        scenario.check_policy()?;
        Ok((measurement, successes))
    }
}
