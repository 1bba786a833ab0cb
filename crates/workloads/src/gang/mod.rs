//! A job whose ranks work in step, and which checkpoints. Its theory and its simulator are in `cofail_gang`.

mod describe;
mod remarks;

use std::sync::Arc;

use anyhow::Result;
use cofail_gang::simulator::{Simulator, Tally};
use cofail_model::scenario::{Gang, Scenario};
use cofail_stats::{Estimate, Means, Theory};
use cofail_text::{self as text, refuse};

use crate::interface::{Details, Emulated, Measure, Simulation, Trend, Workload};

const MEASURES: [Measure; 3] = [
    Measure {
        key: "makespan",
        show: text::time,
        trend: Some(Trend { title: "Makespan", axis: "makespan (s)", caption: "The mean over successful trials." }),
    },
    Measure {
        key: "goodput",
        show: text::percent,
        trend: Some(Trend {
            title: "Goodput",
            axis: "goodput",
            caption: "The work, over the mean makespan without a deadline.",
        }),
    },
    Measure { key: "interruptions", show: text::number, trend: None },
];

pub struct GangJob {
    scenario: Arc<Scenario>,
    gang: Gang,
}

impl GangJob {
    pub fn new(scenario: Arc<Scenario>, gang: Gang) -> Self {
        Self { scenario, gang }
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
        Some("a gang".to_owned())
    }

    fn predict(&self) -> Theory {
        unreachable!("theory does not cover a gang")
    }

    fn quick_trials(&self) -> u64 {
        self.simulator().quick_trials()
    }

    fn simulate(&self, Simulation { seed, trials, progress, on_outcome }: Simulation) -> Result<Estimate<Means>> {
        let simulator = self.simulator();
        let tally: Tally =
            simulator.outcomes(seed, trials, progress).inspect(|outcome| on_outcome(outcome.succeeded())).collect();
        let estimate = tally.estimate(&self.scenario, &self.gang);
        Ok(estimate.with_means(Means::of(&estimate.means)))
    }

    fn measures(&self) -> &'static [Measure] {
        &MEASURES
    }

    fn remarks(&self, means: &Means, _twins: Option<&Means>) -> Vec<String> {
        remarks::on(means)
    }

    fn on_daemons(&self) -> Result<&dyn Emulated> {
        refuse!("daemons do not run a gang; use `cofail simulate`")
    }
}
