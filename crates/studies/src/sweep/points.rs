//! Computes a sweep's points, in order, and saves each as it finishes.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Result, ensure};
use cofail_model::scenario::Scenario;
use cofail_stats::{Estimate, Means, Pairs, Prediction, pack};
use cofail_store::{Access, SavedPoint, Settings, SweepStore};
use cofail_text::count;
use cofail_workloads::{Simulation, Workload};
use serde::{Deserialize, Serialize};

use super::grid::{Definition, Method};
use crate::progress::{Bar, Extent, Progress, Reason};
use crate::run::Campaign;

pub struct Sweep {
    store: SweepStore,
    pub definition: Definition,
    /// The scenario before it is varied.
    pub(super) base: Arc<Scenario>,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Measurement {
    pub theory: Option<Prediction>,
    /// Under emulation, the twins.
    pub simulated: Option<Estimate<Means>>,
    pub emulated: Option<Estimate<Means>>,
    /// The first release did not save it.
    #[serde(default)]
    pub against_twins: Option<Pairs>,
}

impl Measurement {
    pub fn sampled(&self) -> Option<&Estimate<Means>> {
        self.emulated.as_ref().or(self.simulated.as_ref())
    }
}

impl Sweep {
    pub fn exists(directory: &Path) -> bool {
        SweepStore::exists(directory)
    }

    pub fn create(directory: &Path, definition: Definition) -> Result<Self> {
        Self::new(SweepStore::create(directory, &definition)?, definition)
    }

    pub fn open(directory: &Path, access: Access) -> Result<Self> {
        let store = SweepStore::open(directory, access)?;
        let definition = store.definition(|json| {
            let definition: Definition = serde_json::from_str(json)?;
            ensure!(definition.compared < definition.axes.len() && definition.points() > 0, "it has no points");
            Ok(definition)
        })?;
        Self::new(store, definition)
    }

    fn new(store: SweepStore, definition: Definition) -> Result<Self> {
        Ok(Self { store, base: Arc::new(Scenario::from_text(&definition.scenario)?), definition })
    }

    pub fn directory(&self) -> &Path {
        self.store.directory()
    }

    pub fn change_settings(&mut self, settings: Settings) -> Result<()> {
        self.definition.settings = settings;
        self.store.change_definition(&self.definition)
    }

    pub(super) fn point(&self, point: usize) -> Result<Option<SavedPoint<Measurement>>> {
        self.store.point(point)
    }

    /// Whether a point has all the trials that the sweep now asks for.
    pub(super) fn is_complete(&self, measurement: &Measurement) -> bool {
        measurement.sampled().is_none_or(|sampled| sampled.trials >= self.definition.settings.trials)
    }

    /// Computes the points that are missing.
    pub fn fill(&self, campaign: &mut Campaign) -> Result<()> {
        let missing = self.missing_points()?;
        let bar = self.begin_bar(missing.len() as u64, campaign.progress);
        let mut has_warned = false;
        for (done, &point) in missing.iter().enumerate() {
            let scenario = self.definition.scenario_at(&self.base, point)?;
            if !has_warned {
                has_warned = self.warn(&scenario, point);
            }
            campaign.runs_to_come = (missing.len() - done - 1) as u64;
            self.store.save_point(point, &self.measure(&scenario, point, campaign, &*bar)?)?;
            if self.definition.method != Method::Simulation {
                bar.advance(1);
            }
        }
        Ok(())
    }

    fn missing_points(&self) -> Result<Vec<usize>> {
        let mut missing = Vec::new();
        for point in 0..self.definition.points() {
            if !self.point(point)?.is_some_and(|saved| self.is_complete(&saved.measurement)) {
                missing.push(point);
            }
        }
        Ok(missing)
    }

    /// Returns whether there was anything to warn of.
    fn warn(&self, scenario: &Arc<Scenario>, point: usize) -> bool {
        let workload = cofail_workloads::of(scenario);
        if workload.is_control_case() {
            return false;
        }
        let Some(warning) = workload.warning() else { return false };
        tracing::warn!("At {}, and perhaps at later points: {warning}", self.definition.describe(point));
        true
    }

    fn begin_bar(&self, points: u64, progress: &dyn Progress) -> Box<dyn Bar> {
        let trials = self.definition.settings.trials;
        let size = cofail_workloads::of(&self.base).size();
        let points_in_words = count(points, "point");
        match self.definition.method {
            Method::Theory => {
                let why = format!("theory has {points_in_words} to compute, of {size}");
                let remedy = "give --vary fewer values".to_owned();
                progress.begin(Extent::counted("points", points), Some(Reason { why, remedy }))
            }
            Method::Simulation => {
                let why =
                    format!("it has {points_in_words} to simulate, each with {} of {size}", count(trials, "trial"));
                let remedy = "lower --trials, or give --vary fewer values".to_owned();
                progress.begin(Extent::counted("trials", points * trials), Some(Reason { why, remedy }))
            }
            // The testbed knows its pace in advance, and makes its own forecast.
            Method::Emulation => progress.begin(Extent::counted("points", points), None),
        }
    }

    fn measure(
        &self,
        scenario: &Arc<Scenario>,
        point: usize,
        campaign: &mut Campaign,
        bar: &dyn Bar,
    ) -> Result<SavedPoint<Measurement>> {
        let Definition { method, seed, settings, .. } = self.definition;
        campaign.consent.prepare(scenario, method.programs())?;
        let workload = cofail_workloads::of(scenario);
        let mut successes = Vec::new();
        let measurement = match method {
            Method::Theory => Measurement { theory: theory(&*workload), ..Measurement::default() },
            Method::Simulation => {
                let simulated = workload.simulate(Simulation {
                    seed,
                    trials: settings.trials,
                    progress: &|done| bar.advance(done),
                    on_outcome: &mut |trial| successes.push(trial.success == Some(true)),
                })?;
                Measurement { theory: theory(&*workload), simulated: Some(simulated), ..Measurement::default() }
            }
            Method::Emulation => {
                let directory = self.directory().join(format!("points/{point}"));
                let (store, summary) = campaign.point(&directory, scenario, seed, settings)?;
                store.each_trial(|trial| successes.push(trial.success))?;
                Measurement {
                    theory: summary.baseline.theory(),
                    simulated: Some(summary.simulated),
                    emulated: Some(summary.emulated.estimate),
                    against_twins: Some(summary.against_twins),
                }
            }
        };
        scenario.check_policy()?;
        Ok(SavedPoint { measurement, successes: pack(&successes) })
    }
}

fn theory(workload: &dyn Workload) -> Option<Prediction> {
    workload.beyond_theory().is_none().then(|| workload.predict().prediction()).flatten()
}
