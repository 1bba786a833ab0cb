//! A job whose ranks work in step, and which checkpoints. Its theory and its simulator are in `cofail_gang`,
//! and the controller's side of it on daemons in `cofail_launcher`.

mod describe;
mod exact;
mod export;
mod figures;
mod findings;
mod measures;
mod remarks;
mod rows;
mod tails;

use std::io::Write;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use anyhow::Result;
use cofail_gang::simulator::{Outcome, Simulator, Tally};
use cofail_launcher::GangEmulation;
use cofail_model::scenario::{Gang, Scenario};
use cofail_report::page::Page;
use cofail_report::run::Figures;
use cofail_stats::{Estimate, KnownMean, Means, Theory};
use cofail_store::{Row, RunStore, Table};
use cofail_testbed::{Ending, Event, Experiment, Fidelity, Shaping, Testbed};
use cofail_text::refuse;

use crate::interface::{
    Clock, Details, Emulated, Estimates, Findings, Illustrated, Illustration, Measure, Scoring, Simulation, Trial,
    Twinned, Workload,
};

pub struct GangJob {
    scenario: Arc<Scenario>,
    gang: Gang,
    theory: OnceLock<Result<Theory, String>>,
}

impl GangJob {
    pub fn new(scenario: Arc<Scenario>, gang: Gang) -> Self {
        Self { scenario, gang, theory: OnceLock::new() }
    }

    /// Only working it out shows whether theory covers the job.
    fn theory(&self) -> &Result<Theory, String> {
        self.theory.get_or_init(|| cofail_gang::theory::predict(&self.scenario, &self.gang))
    }

    fn simulator(&self) -> Simulator<'_> {
        Simulator::new(&self.scenario, &self.gang)
    }

    fn trial(&self, outcome: &Outcome) -> Trial {
        let makespan = outcome.makespan();
        Trial {
            success: outcome.success,
            makespan,
            served: outcome.success.map(|_| outcome.served),
            slowdown: makespan.map(|makespan| makespan / self.gang.work),
        }
    }

    fn estimate(&self, tally: &Tally) -> Estimate<Means> {
        let estimate = tally.estimate(&self.scenario, &self.gang);
        estimate.with_means(Means::of(&estimate.means))
    }
}

impl Workload for GangJob {
    fn outline(&self) -> String {
        describe::outline(&self.scenario, &self.gang)
    }

    fn size(&self) -> String {
        describe::size(&self.scenario, &self.gang)
    }

    fn details(&self) -> Details {
        describe::details(&self.scenario, &self.gang)
    }

    fn warning(&self) -> Option<String> {
        describe::warning(&self.scenario, &self.gang)
    }

    fn is_control_case(&self) -> bool {
        false
    }

    fn beyond_theory(&self) -> Option<String> {
        self.theory().as_ref().err().cloned()
    }

    fn predict(&self) -> Theory {
        self.theory().clone().expect("it is asked only for what it covers")
    }

    fn quick_trials(&self) -> u64 {
        self.simulator().quick_trials()
    }

    fn simulate(&self, Simulation { seed, trials, progress, on_outcome }: Simulation) -> Result<Estimate<Means>> {
        let simulator = self.simulator();
        let outcomes = simulator.outcomes(seed, trials, progress);
        Ok(self.estimate(&outcomes.inspect(|outcome| on_outcome(self.trial(outcome))).collect()))
    }

    fn illustrate(&self, illustration: Illustration) -> Result<Illustrated> {
        figures::simulate(&self.simulator(), illustration)
    }

    fn findings(
        &self,
        estimate: &Estimate<Means>,
        twins: Option<&Estimate<Means>>,
        theory: Option<&Theory>,
    ) -> Findings {
        findings::of(&self.scenario, estimate, twins, theory)
    }

    fn measures(&self) -> &'static [Measure] {
        &measures::MEASURES
    }

    fn scoring(&self) -> Option<&'static Scoring> {
        Some(&measures::SCORING)
    }

    fn remarks(&self, means: &Means) -> Vec<String> {
        remarks::on(means)
    }

    fn on_daemons(&self) -> Result<&dyn Emulated> {
        cofail_launcher::check(&self.scenario)?;
        Ok(self)
    }
}

impl Emulated for GangJob {
    fn table(&self) -> &'static Table {
        &rows::TABLE
    }

    fn clock(&self) -> Clock {
        Clock::Logical
    }

    fn check(&self, fidelity: Fidelity) -> Result<()> {
        if fidelity.shaping == Shaping::Tc {
            refuse!(
                "--shaping tc is not for a gang: its checkpoints cost the time that the scenario says, however fast \
                 their bytes travel"
            );
        }
        Ok(())
    }

    fn exact_makespan(&self, seed: u64) -> Option<KnownMean> {
        exact::makespan(&self.scenario, seed)
    }

    fn run(
        &self,
        testbed: &mut Testbed,
        experiment: &Experiment,
        trials: Vec<Range<u64>>,
        sink: &mut (dyn FnMut(Vec<Event<Row>>) -> Result<()> + Send),
    ) -> Result<Ending> {
        testbed.run(&GangEmulation::new(&experiment.scenario), experiment, trials, |events| {
            sink(events.into_iter().map(|event| event.try_map(rows::write)).collect::<Result<_>>()?)
        })
    }

    fn tally(&self, store: &RunStore, on_trial: &mut dyn FnMut(Twinned)) -> Result<Estimates> {
        let mut emulated = Tally::default();
        let mut twins = Tally::default();
        rows::each_trial(store, |trial| {
            let (ours, theirs) = (&trial.emulated.outcome, &trial.twin.outcome);
            emulated.add(ours);
            twins.add(theirs);
            on_trial(Twinned { emulated: self.trial(ours), twin: self.trial(theirs), is_alike: trial.is_like_twin });
            Ok(())
        })?;
        Ok(Estimates { emulated: self.estimate(&emulated), twins: self.estimate(&twins) })
    }

    fn export(&self, store: &RunStore, sink: &mut dyn Write) -> Result<()> {
        export::write(store, sink)
    }

    fn figures(&self, page: &Page, store: &RunStore, trials: u64, asked: &[u64]) -> Result<Figures> {
        figures::run::draw(page, store, &self.simulator(), trials, asked)
    }
}
