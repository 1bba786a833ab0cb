//! Computes a sweep's points, in order, and saves each as it finishes.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Result, ensure};
use cofail_edit::Setting;
use cofail_model::scenario::Scenario;
use cofail_stats::{Batches, Theory, pack};
use cofail_store::{Access, SavedPoint, Settings, SweepStore};
use cofail_text::count;
use cofail_workloads::{Measure, Scoring, Simulation, Workload};

use super::axis::Axis;
use super::grid::{Definition, Method};
use super::measurement::{Measurement, Trials};
use crate::progress::{Bar, Extent, Progress, Reason};
use crate::run::Campaign;

pub struct Sweep {
    store: SweepStore,
    pub definition: Definition,
    /// The scenario before it is varied.
    pub(super) base: Arc<Scenario>,
    pub(super) measures: &'static [Measure],
    pub(super) scoring: Option<&'static Scoring>,
    /// The values of each axis as people read them.
    pub(super) shown_values: Vec<Vec<String>>,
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
        let base = Arc::new(Scenario::from_text(&definition.scenario)?);
        let workload = cofail_workloads::of(&base);
        let (measures, scoring) = (workload.measures(), workload.scoring());
        // Tables without a score have always had the values of a range in seconds.
        let shown = |axis: &Axis| if scoring.is_some() { axis.with_units() } else { axis.values.clone() };
        let shown_values = definition.axes.iter().map(shown).collect();
        Ok(Self { store, definition, base, measures, scoring, shown_values })
    }

    pub fn directory(&self) -> &Path {
        self.store.directory()
    }

    pub fn change_settings(&mut self, settings: Settings) -> Result<()> {
        self.definition.settings = settings;
        self.store.change_definition(&self.definition)
    }

    pub(super) fn point(&self, point: usize) -> Result<Option<SavedPoint<Measurement>>> {
        let saved = self.store.point::<Measurement>(point)?;
        if let Some(saved) = &saved {
            saved.measurement.check(self.measures)?;
        }
        Ok(saved)
    }

    /// Of a point that has a sampled score, from so many `trials`.
    pub(super) fn slowdowns(&self, point: usize, trials: u64) -> Result<Batches> {
        self.store.sums(point, |sums| Batches::from_sums(trials, sums))
    }

    /// Keeps a point and its slowdowns in step while another process extends the sweep.
    pub(super) fn at_one_moment<T>(&self, read: impl FnOnce() -> Result<T>) -> Result<T> {
        self.store.at_one_moment(read)
    }

    pub(super) fn shown_value(&self, point: usize, axis: usize) -> String {
        self.shown_values[axis][self.definition.position(point, axis)].clone()
    }

    /// What differences are taken from, as in `policy.kind=none`.
    pub(super) fn reference(&self) -> String {
        self.setting(0, self.definition.compared)
    }

    /// What `point` sets, as in `tasks=100 policy.kind=none`.
    pub(super) fn describe(&self, point: usize) -> String {
        (0..self.definition.axes.len()).map(|axis| self.setting(point, axis)).collect::<Vec<_>>().join(" ")
    }

    pub(super) fn setting(&self, point: usize, axis: usize) -> String {
        Setting { key: &self.definition.axes[axis].key, value: &self.shown_value(point, axis) }.to_string()
    }

    /// Whether a point has all the trials that the sweep now asks for, or all that it will get.
    pub(super) fn is_complete(&self, measurement: &Measurement) -> bool {
        measurement.stopped_early
            || measurement.sampled().is_none_or(|sampled| sampled.trials >= self.definition.settings.trials)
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
            let (measurement, trials) = self.measure(&scenario, point, campaign, &*bar)?;
            let saved = SavedPoint { measurement, successes: pack(&trials.successes) };
            self.store.save_point(point, &saved, trials.sums())?;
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
        tracing::warn!("At {}, and perhaps at later points: {warning}", self.describe(point));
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
    ) -> Result<(Measurement, Trials)> {
        let Definition { method, seed, settings, .. } = self.definition;
        campaign.consent.prepare(scenario, method.programs())?;
        let workload = cofail_workloads::of(scenario);
        let mut trials = Trials::default();
        let mut measurement = match method {
            Method::Theory => Measurement { theory: theory(&*workload), ..Measurement::default() },
            Method::Simulation => {
                let simulated = workload.simulate(Simulation {
                    seed,
                    trials: settings.trials,
                    progress: &|done| bar.advance(done),
                    on_outcome: &mut |trial| trials.add(trial),
                })?;
                let skipped = settings.trials.saturating_sub(simulated.trials);
                bar.advance(skipped);
                Measurement {
                    theory: theory(&*workload),
                    simulated: Some(simulated),
                    undecided: trials.undecided,
                    stopped_early: skipped > 0,
                    ..Measurement::default()
                }
            }
            Method::Emulation => {
                let directory = self.directory().join(format!("points/{point}"));
                let (store, summary) = campaign.point(&directory, scenario, seed, settings)?;
                workload.on_daemons()?.tally(&store, &mut |trial| trials.add(trial.emulated))?;
                Measurement {
                    theory: summary.theory,
                    simulated: Some(summary.simulated),
                    emulated: Some(summary.emulated.estimate),
                    against_twins: Some(summary.against_twins),
                    unlike_twins: summary.unlike_twins,
                    makespan_check: Some(summary.makespan_check),
                    served_check: Some(summary.served_check),
                    undecided: trials.undecided,
                    ..Measurement::default()
                }
            }
        };
        scenario.check_policy()?;
        measurement.deadline = self.scoring.and(scenario.deadline);
        Ok((measurement, trials))
    }
}

fn theory(workload: &dyn Workload) -> Option<Theory> {
    workload.beyond_theory().is_none().then(|| workload.predict())
}
