//! Fills run directories with trials, on one fleet that is started when it is first needed.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use anyhow::Result;
use cofail_fleet::{Choice, Consent, Fleet, Programs};
use cofail_model::scenario::Scenario;
use cofail_store::{Access, Row, Run, RunStore, Settings};
use cofail_testbed::{Ending, Event, Experiment, Interrupted, Speedup, Testbed};
use cofail_text::{count, refuse};
use cofail_workloads::{Clock, Emulated};

use super::precision;
use super::summary::Summary;
use crate::baseline;
use crate::progress::{Extent, Progress};

pub struct Campaign {
    pub consent: Consent,
    pub progress: &'static dyn Progress,
    /// How many runs like the present one are still to follow it.
    pub runs_to_come: u64,
    fleet: Choice,
    nodes: usize,
    testbed: Option<Testbed>,
}

/// Trials that a run lacks. A run to a precision has several increments, and any other has one.
struct Increment {
    gaps: Vec<Range<u64>>,
    /// How many trials the run will have after it.
    goal: u64,
    /// What the run has before it.
    trials: u64,
    invalid_attempts: u64,
}

impl Campaign {
    /// For scenarios of up to `nodes`.
    pub fn new(fleet: Choice, nodes: usize, consent: Consent, progress: &'static dyn Progress) -> Self {
        Self { consent, progress, runs_to_come: 0, fleet, nodes, testbed: None }
    }

    /// Runs the trials that `store` lacks.
    pub fn fill(&mut self, store: &mut RunStore) -> Result<Ending> {
        let workload = cofail_workloads::of(&store.run().scenario);
        let workload = workload.on_daemons()?;
        // Once, before the fleet has started.
        if workload.clock() == Clock::Logical && store.run().settings.speedup.is_some() && self.testbed.is_none() {
            tracing::warn!("--speedup has no effect, because these trials run on a logical clock.");
        }
        while let Some(increment) = next_increment(store, workload)? {
            self.consent.prepare(&store.run().scenario, Programs::PolicyAndTasks)?;
            store.change_settings(Settings { trials: increment.goal, ..store.run().settings })?;
            if self.run_increment(store, workload, increment)? == Ending::Interrupted {
                return Ok(Ending::Interrupted);
            }
        }
        Ok(Ending::Complete)
    }

    /// One point of a larger study: a whole run in `directory`, begun or taken up where it stopped, with its report.
    pub fn point(
        &mut self,
        directory: &Path,
        scenario: &Arc<Scenario>,
        seed: u64,
        settings: Settings,
    ) -> Result<(RunStore, Summary)> {
        let mut store = if RunStore::exists(directory) {
            RunStore::open(directory, Access::Write)?
        } else {
            let workload = cofail_workloads::of(scenario);
            let table = workload.on_daemons()?.table();
            let baseline = baseline::for_run(&*workload, self.progress)?;
            RunStore::create(directory, Run::new(scenario.clone(), seed, settings, baseline), table)?
        };

        let run = store.run();
        if run.scenario.text() != scenario.text() || run.seed != seed || run.settings.fidelity != settings.fidelity {
            refuse!("{} holds a different experiment; choose another --out", directory.display());
        }
        store.change_settings(Settings { trials: settings.trials.max(run.settings.trials), ..settings })?;

        if self.fill(&mut store)? == Ending::Interrupted {
            return Err(Interrupted.into());
        }
        let summary = Summary::of(&store)?;
        summary.write_report(&store, &[])?;
        Ok((store, summary))
    }

    fn run_increment(&mut self, store: &mut RunStore, workload: &dyn Emulated, increment: Increment) -> Result<Ending> {
        let Increment { gaps, goal, mut trials, mut invalid_attempts } = increment;
        let Run { ref scenario, seed, settings, ref baseline, .. } = *store.run();
        let Settings { speedup, fidelity, .. } = settings;
        let speedup = speedup.filter(|_| workload.clock() == Clock::Scaled).map(Speedup::new);
        let experiment = Experiment { scenario: scenario.clone(), seed, speedup, fidelity, lenient: false };

        // A forecast covers the later increments of this run, and the runs to come.
        let final_trials = settings.needed(baseline.prediction.reliability).max(goal);
        let later_trials = self.runs_to_come * goal.saturating_sub(trials);
        let runs = 1 + self.runs_to_come;
        let how_to_run_fewer = if settings.precision.is_some() { "raise --precision" } else { "lower --trials" };

        let progress = self.progress;
        let bar = progress.begin(Extent::Counted { unit: "trials", total: goal, done: trials }, None);
        let remarks = self.remarks(scenario);
        let testbed = self.testbed()?;
        store.add(workload.table(), &remarks)?;

        workload.run(testbed, &experiment, gaps, &mut |events| {
            store.add(workload.table(), &events)?;
            for event in events {
                match event {
                    Event::Trial(_) => {
                        trials += 1;
                        bar.advance(1);
                    }
                    Event::Invalid { .. } => invalid_attempts += 1,
                    Event::Outlook(outlook) => {
                        let trials_left = final_trials.saturating_sub(trials) + later_trials;
                        let (time_left, reason) = outlook.forecast(trials_left, runs, how_to_run_fewer);
                        progress.forecast(time_left, &reason);
                    }
                    Event::Incident(_) | Event::Remark(_) => {}
                }
            }
            if invalid_attempts > 0 {
                bar.set_message(format!("{} repeated", count(invalid_attempts, "invalid attempt")));
            }
            Ok(())
        })
    }

    fn testbed(&mut self) -> Result<&mut Testbed> {
        let testbed = match self.testbed.take() {
            Some(testbed) => testbed,
            None => Testbed::new(async || Fleet::start(&self.fleet, self.nodes, self.consent).await)?,
        };
        Ok(self.testbed.insert(testbed))
    }

    /// What a reader of the results should know about how they were measured.
    fn remarks(&self, scenario: &Scenario) -> Vec<Event<Row>> {
        let mut remarks = Vec::new();
        if !matches!(self.fleet, Choice::Local) {
            remarks.push(Event::Remark(format!("Run on {}.", self.fleet)));
        }
        if scenario.has_real_work() {
            let remark = "Tasks were real, so a twin shares its trial's crashes and delays but not its service times.";
            remarks.push(Event::Remark(remark.to_owned()));
        }
        remarks
    }
}

/// None once the run is complete.
fn next_increment(store: &RunStore, workload: &dyn Emulated) -> Result<Option<Increment>> {
    let so_far = workload.tally(store, &mut |_| {})?.emulated;
    let goal = precision::goal(store.run(), &so_far);
    let gaps = store.gaps(goal)?;
    if gaps.is_empty() {
        return Ok(None);
    }
    Ok(Some(Increment { gaps, goal, trials: so_far.trials, invalid_attempts: store.invalid_attempts()? }))
}
