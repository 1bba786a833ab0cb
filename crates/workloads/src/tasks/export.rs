//! A trial of tasks as a line of CSV.

use std::io::Write;

use anyhow::Result;
use cofail_model::scenario::Scenario;
use cofail_store::RunStore;
use cofail_text::tabular::{self, Text};
use serde::Serialize;

use super::rows;
use cofail_ledger::{Cause, TaskTrial};

#[derive(Default, Serialize)]
struct Line {
    trial: u64,
    success: u8,
    served: f64,
    makespan: Option<f64>,
    twin_success: u8,
    twin_served: f64,
    twin_makespan: Option<f64>,
    cause: Option<&'static str>,
    risk_group: Text,
    lost_tasks: u32,
    lost_on: Text,
    reissued: u64,
    speedup: f64,
    tolerance: f64,
    cue_lateness: f64,
    message_lateness: f64,
    timer_lateness: f64,
    clock_error: f64,
}

pub fn write(store: &RunStore, sink: &mut dyn Write) -> Result<()> {
    let mut csv = tabular::writer::<Line, _>(sink)?;
    rows::each_trial(store, |trial| Ok(csv.serialize(line(&trial, &store.run().scenario))?))?;
    Ok(csv.flush()?)
}

fn line(trial: &TaskTrial, scenario: &Scenario) -> Line {
    let share = |served: u32| f64::from(served) / f64::from(scenario.tasks);
    let (cause, group) = trial.result.cause.map(Cause::parts).unzip();
    let lost_on: Vec<&str> = trial.result.lost.iter().map(|&(node, _)| scenario.nodes[node].name.as_str()).collect();
    Line {
        trial: trial.index,
        success: trial.result.outcome.success().into(),
        served: share(trial.result.outcome.served),
        makespan: trial.result.outcome.makespan,
        twin_success: trial.result.twin.success().into(),
        twin_served: share(trial.result.twin.served),
        twin_makespan: trial.result.twin.makespan,
        cause,
        risk_group: Text(group.flatten().map(|group| scenario.groups[group].name.clone()).unwrap_or_default()),
        lost_tasks: trial.result.lost.iter().map(|(_, tasks)| tasks).sum(),
        lost_on: Text(lost_on.join(" | ")),
        reissued: trial.result.outcome.reissued,
        speedup: trial.timing.speedup.factor(),
        tolerance: trial.timing.tolerance.seconds(),
        cue_lateness: trial.timing.lateness.cues.seconds(),
        message_lateness: trial.timing.lateness.messages.seconds(),
        timer_lateness: trial.timing.lateness.timers.seconds(),
        clock_error: trial.timing.lateness.clocks.seconds(),
    }
}
