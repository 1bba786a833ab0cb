//! Fills run directories with trials, on one fleet that is started when it is first needed.

use std::path::Path;
use std::sync::Arc;

use anyhow::Result;
use cofail_fleet::{Choice, Consent, Fleet};
use cofail_model::scenario::Scenario;
use cofail_testbed::{Ending, Event, Experiment, Interrupted, Testbed};
use cofail_text as text;
use cofail_text::refuse;

use crate::flags::fleet::FleetArgs;
use crate::store::{Access, Run, Settings, Store};
use crate::summary::Summary;
use crate::{console, forecast, report};

pub struct Campaign {
    pub consent: Consent,
    /// How many runs like the present one are still to follow it.
    pub runs_to_come: u64,
    fleet: Choice,
    nodes: usize,
    testbed: Option<Testbed>,
}

impl Campaign {
    /// For scenarios of up to `nodes`.
    pub fn new(fleet: &FleetArgs, nodes: usize) -> Result<Self> {
        let (consent, fleet) = (fleet.consent(), fleet.choose(nodes)?);
        Ok(Self { consent, runs_to_come: 0, fleet, nodes, testbed: None })
    }

    /// Runs the trials that `store` lacks.
    pub fn fill(&mut self, store: &mut Store) -> Result<Ending> {
        let run = store.run();
        let Settings { speedup, fidelity, .. } = run.settings;
        let experiment =
            Experiment { scenario: run.scenario.clone(), seed: run.seed, speedup, fidelity, lenient: false };
        loop {
            let (so_far, settings) = (Summary::of(store)?.emulated, store.run().settings);
            let goal = settings.goal(&so_far.estimate);
            let gaps = store.gaps(goal)?;
            if gaps.is_empty() {
                return Ok(Ending::Complete);
            }
            self.consent.prepare(&experiment.scenario, true)?;
            store.change_settings(Settings { trials: goal, ..settings })?;

            let bar = console::progress("trials", goal).with_position(so_far.estimate.trials);
            let testbed = match &mut self.testbed {
                Some(testbed) => testbed,
                none => none.insert(Testbed::new(async || Fleet::start(&self.fleet, self.nodes, self.consent).await)?),
            };
            if !matches!(self.fleet, Choice::Local) {
                store.record(&[Event::Remark(format!("Run on {}.", self.fleet))])?;
            }
            if experiment.scenario.has_real_work() {
                let remark =
                    "Tasks were real, so a twin shares its trial's crashes and delays but not its service times.";
                store.record(&[Event::Remark(remark.to_owned())])?;
            }
            let mut invalid = so_far.invalid;
            let in_the_end = settings.needed(store.run().baseline.prediction.reliability).max(goal);
            let to_come = self.runs_to_come * (goal - so_far.estimate.trials.min(goal));
            let fewer = if settings.precision.is_some() { "raise --precision" } else { "lower --trials" };
            let ending = testbed.run(&experiment, gaps, |news| {
                store.record(&news)?;
                bar.inc(news.iter().filter(|item| matches!(item, Event::Trial(..))).count() as u64);
                invalid += news.iter().filter(|item| matches!(item, Event::Invalid { .. })).count() as u64;
                for item in &news {
                    if let Event::Outlook(outlook) = item {
                        let trials = in_the_end.saturating_sub(bar.position()) + to_come;
                        let (seconds, reason) = outlook.forecast(trials, 1 + self.runs_to_come, fewer);
                        forecast::consider(seconds, &reason);
                    }
                }
                if invalid > 0 {
                    bar.set_message(format!("{} repeated", text::count(invalid, "invalid attempt")));
                }
                Ok(())
            })?;
            if ending == Ending::Interrupted {
                return Ok(ending);
            }
        }
    }

    /// One point of a larger study: a whole run in `directory`, begun or taken up where it stopped, with its report.
    pub fn point(
        &mut self,
        directory: &Path,
        scenario: &Arc<Scenario>,
        seed: u64,
        settings: Settings,
    ) -> Result<(Store, Summary)> {
        let mut store = match Store::exists(directory) {
            true => Store::open(directory, Access::Write)?,
            false => Store::create(directory, Run::new(scenario.clone(), seed, settings)?)?,
        };
        let run = store.run();
        if (run.scenario.text(), run.seed, run.settings.fidelity) != (scenario.text(), seed, settings.fidelity) {
            refuse!("{} holds a different experiment; choose another --out", directory.display());
        }
        store.change_settings(Settings { trials: settings.trials.max(run.settings.trials), ..settings })?;
        if self.fill(&mut store)? == Ending::Interrupted {
            return Err(Interrupted.into());
        }
        let summary = Summary::of(&store)?;
        report::write(&store, &summary, &[])?;
        Ok((store, summary))
    }
}
