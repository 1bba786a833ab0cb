//! A job whose ranks work in step, and which checkpoints. Its theory and its simulator are in `cofail_gang`.

mod describe;
mod figures;
mod findings;
mod measures;
mod remarks;

use std::sync::{Arc, OnceLock};

use anyhow::Result;
use cofail_gang::simulator::{Simulator, Tally};
use cofail_model::scenario::{Gang, Scenario};
use cofail_stats::{Estimate, Means, Theory};
use cofail_text::refuse;

use crate::interface::{
    Details, Emulated, Findings, Illustrated, Illustration, Measure, Scoring, Simulation, Trial, Workload,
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
        let tally: Tally = simulator
            .outcomes(seed, trials, progress)
            .inspect(|outcome| {
                let slowdown = outcome.makespan().map(|makespan| makespan / self.gang.work);
                on_outcome(Trial { success: outcome.success, slowdown });
            })
            .collect();
        let estimate = tally.estimate(&self.scenario, &self.gang);
        Ok(estimate.with_means(Means::of(&estimate.means)))
    }

    fn illustrate(&self, illustration: Illustration) -> Result<Illustrated> {
        figures::simulate(&self.simulator(), illustration)
    }

    fn findings(&self, estimate: &Estimate<Means>, theory: Option<&Theory>) -> Findings {
        findings::of(&self.scenario, estimate, theory)
    }

    fn measures(&self) -> &'static [Measure] {
        &measures::MEASURES
    }

    fn scoring(&self) -> Option<&'static Scoring> {
        Some(&measures::SCORING)
    }

    fn remarks(&self, means: &Means, _twins: Option<&Means>) -> Vec<String> {
        remarks::on(means)
    }

    fn on_daemons(&self) -> Result<&dyn Emulated> {
        refuse!("daemons do not run a gang; use `cofail simulate`")
    }
}
