//! Independent tasks, which a policy moves between nodes: the workload of Pezoa & Hayat (2014).
//!
//! Its theory and its simulator are in `cofail_analysis`.

mod describe;
mod export;
mod figures;
mod rows;
mod unmoved;
mod unread;

use std::io::Write;
use std::ops::Range;
use std::sync::Arc;

use anyhow::Result;
use cofail_analysis::outcome::{Outcome, Tally, TaskMeans};
use cofail_analysis::{simulator, theory};
use cofail_ledger::TaskEmulation;
use cofail_model::Seconds;
use cofail_model::scenario::Scenario;
use cofail_report::page::Page;
use cofail_report::run::Figures;
use cofail_stats::{Estimate, Means, Theory};
use cofail_store::{Row, RunStore, Table};
use cofail_testbed::{Ending, Event, Experiment, Fidelity, Testbed};
use cofail_text as text;
use serde::Serialize;

use crate::interface::{
    Details, Emulated, Estimates, Illustrated, Illustration, Measure, Simulation, Trend, Trial, Twinned, Workload,
};

const MEASURES: [Measure; 2] = [
    Measure { key: "served", show: text::percent, trend: None },
    Measure {
        key: "makespan",
        show: text::time,
        trend: Some(Trend {
            title: "Makespan",
            axis: "makespan (s)",
            caption: "The mean over successful trials.",
            needs_unit: false,
            depends_on_deadline: true,
        }),
    },
];

#[derive(Serialize)]
struct Results {
    #[serde(flatten)]
    means: TaskMeans,
    /// Only where a horizon applies.
    #[serde(flatten)]
    cuts: Option<Cuts>,
}

#[derive(Serialize)]
struct Cuts {
    /// How many trials were.
    cut: u64,
    horizon: Seconds,
}

pub struct Tasks {
    scenario: Arc<Scenario>,
}

impl Tasks {
    pub fn new(scenario: Arc<Scenario>) -> Self {
        Self { scenario }
    }

    fn estimate(&self, tally: Tally) -> Estimate<Means> {
        let estimate = tally.estimate(self.scenario.tasks);
        let horizon = self.scenario.cutoff;
        let cuts = horizon.is_finite().then_some(Cuts { cut: tally.cut, horizon });
        estimate.with_means(Means::of(Results { means: estimate.means, cuts }))
    }
}

fn trial_of(scenario: &Scenario, outcome: Outcome) -> Trial {
    Trial {
        success: (!outcome.is_cut).then_some(outcome.success()),
        makespan: outcome.makespan,
        served: outcome.share_served(scenario.tasks),
        slowdown: None,
    }
}

impl Workload for Tasks {
    fn outline(&self) -> String {
        describe::outline(&self.scenario)
    }

    fn size(&self) -> String {
        describe::size(&self.scenario)
    }

    fn details(&self) -> Details {
        let scenario = &self.scenario;
        let mut json = serde_json::json!({ "nodes": scenario.nodes.len(), "tasks": scenario.tasks });
        if scenario.cutoff.is_finite() {
            json["horizon"] = scenario.cutoff.into();
        }
        let sentences = describe::first_reallocation(scenario).into_iter().chain(describe::horizon(scenario));
        Details { json, node_rows: describe::node_rows(scenario), sentences: sentences.collect() }
    }

    fn warning(&self) -> Option<String> {
        let warnings = [unread::warning(&self.scenario), unmoved::warning(&self.scenario)];
        warnings.into_iter().flatten().reduce(|first, second| format!("{first} {second}"))
    }

    fn is_control_case(&self) -> bool {
        self.scenario.policy.fraction == 0.0
    }

    fn beyond_theory(&self) -> Option<String> {
        theory::does_not_cover(&self.scenario).map(str::to_owned)
    }

    fn predict(&self) -> Theory {
        theory::predict(&self.scenario).into()
    }

    fn quick_trials(&self) -> u64 {
        simulator::quick_trials(&self.scenario)
    }

    fn simulate(&self, Simulation { seed, trials, progress, on_outcome }: Simulation) -> Result<Estimate<Means>> {
        let mut tally = Tally::default();
        for outcome in simulator::outcomes(&self.scenario, seed, trials, progress) {
            on_outcome(trial_of(&self.scenario, outcome));
            tally.add(outcome);
        }
        self.scenario.check_policy()?;
        Ok(self.estimate(tally))
    }

    fn illustrate(&self, Illustration { seed, trials, progress, page }: Illustration) -> Result<Illustrated> {
        let mut tally = Tally::default();
        let mut sample = figures::Sample::default();
        for outcome in simulator::outcomes(&self.scenario, seed, trials, progress) {
            sample.add(outcome.makespan);
            tally.add(outcome);
        }
        self.scenario.check_policy()?;
        Ok(Illustrated { estimate: self.estimate(tally), figures: sample.figures(page, &self.scenario)? })
    }

    fn measures(&self) -> &'static [Measure] {
        &MEASURES
    }

    fn remarks(&self, means: &Means) -> Vec<String> {
        let mut remarks = Vec::new();
        if let Some(reissued) = means.number("reissued").filter(|&tasks| tasks > 0.0) {
            let tasks = text::number(reissued);
            remarks.push(format!("Repeated work: {tasks} tasks a trial were issued again, on average."));
        }
        remarks.extend(describe::cut_trials(&self.scenario, means));
        remarks
    }

    fn on_daemons(&self) -> Result<&dyn Emulated> {
        Ok(self)
    }
}

impl Emulated for Tasks {
    fn table(&self) -> &'static Table {
        rows::table(&self.scenario)
    }

    fn check(&self, _: Fidelity) -> Result<()> {
        cofail_ledger::check(&self.scenario)
    }

    fn run(
        &self,
        testbed: &mut Testbed,
        experiment: &Experiment,
        trials: Vec<Range<u64>>,
        sink: &mut (dyn FnMut(Vec<Event<Row>>) -> Result<()> + Send),
    ) -> Result<Ending> {
        testbed.run(&TaskEmulation::new(experiment), experiment, trials, |events| {
            let rows = events.into_iter().map(|event| event.try_map(|trial| rows::write(trial, &self.scenario)));
            sink(rows.collect::<Result<_>>()?)
        })
    }

    fn tally(&self, store: &RunStore, on_trial: &mut dyn FnMut(Twinned)) -> Result<Estimates> {
        let mut emulated = Tally::default();
        let mut twins = Tally::default();
        rows::each_trial(store, |trial| {
            emulated.add(trial.result.outcome);
            twins.add(trial.result.twin);
            let (ours, twin) =
                (trial_of(&self.scenario, trial.result.outcome), trial_of(&self.scenario, trial.result.twin));
            on_trial(Twinned { emulated: ours, twin, is_alike: ours.success == twin.success });
            Ok(())
        })?;
        Ok(Estimates { emulated: self.estimate(emulated), twins: self.estimate(twins) })
    }

    fn export(&self, store: &RunStore, sink: &mut dyn Write) -> Result<()> {
        export::write(store, sink)
    }

    fn figures(&self, page: &Page, store: &RunStore, trials: u64, asked: &[u64]) -> Result<Figures> {
        figures::draw(page, store, trials, asked)
    }
}
