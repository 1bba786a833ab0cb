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
    /// Empty for a trial that was cut, like `twin_served`.
    served: Option<f64>,
    makespan: Option<f64>,
    twin_success: u8,
    twin_served: Option<f64>,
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

/// The further columns of a scenario with repairs or a horizon.
#[derive(Default, Serialize)]
struct Tail {
    hazard: Text,
    cut: u8,
    twin_cut: u8,
}

pub fn write(store: &RunStore, sink: &mut dyn Write) -> Result<()> {
    let scenario = &store.run().scenario;
    if rows::has_full_rows(scenario) {
        write_lines(store, sink, |trial| (line(trial, scenario), tail(trial, scenario)))
    } else {
        write_lines(store, sink, |trial| line(trial, scenario))
    }
}

fn write_lines<L: Default + Serialize>(
    store: &RunStore,
    sink: &mut dyn Write,
    line: impl Fn(&TaskTrial) -> L,
) -> Result<()> {
    let mut csv = tabular::writer::<L, _>(sink)?;
    rows::each_trial(store, |trial| Ok(csv.serialize(line(&trial))?))?;
    Ok(csv.flush()?)
}

fn tail(TaskTrial { result, .. }: &TaskTrial, scenario: &Scenario) -> Tail {
    let hazard = result.cause.and_then(Cause::hazard).map(|hazard| scenario.hazards[hazard].name.clone());
    Tail {
        hazard: Text(hazard.unwrap_or_default()),
        cut: result.outcome.is_cut.into(),
        twin_cut: result.twin.is_cut.into(),
    }
}

fn line(trial: &TaskTrial, scenario: &Scenario) -> Line {
    let group = trial.result.cause.and_then(Cause::group);
    let lost_on: Vec<&str> = trial.result.lost.iter().map(|&(node, _)| scenario.nodes[node].name.as_str()).collect();
    Line {
        trial: trial.index,
        success: trial.result.outcome.success().into(),
        served: trial.result.outcome.share_served(scenario.tasks),
        makespan: trial.result.outcome.makespan,
        twin_success: trial.result.twin.success().into(),
        twin_served: trial.result.twin.share_served(scenario.tasks),
        twin_makespan: trial.result.twin.makespan,
        cause: trial.result.cause.map(Cause::kind),
        risk_group: Text(group.map(|group| scenario.groups[group].name.clone()).unwrap_or_default()),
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
