//! A trial of a gang as a line of CSV.

use std::io::Write;

use anyhow::Result;
use cofail_gang::simulator::Outcome;
use cofail_model::Seconds;
use cofail_store::RunStore;
use cofail_text::tabular;
use serde::Serialize;

use super::rows::{self, GangTrial, ending_name};

/// It begins like a line of tasks.
#[derive(Default, Serialize)]
struct Line {
    trial: u64,
    success: Option<u8>,
    served: f64,
    makespan: Option<Seconds>,
    twin_success: Option<u8>,
    twin_served: f64,
    twin_makespan: Option<Seconds>,
    like_twin: u8,
    ending: &'static str,
    length: Seconds,
    interruptions: u64,
    peer_reads: u64,
    central_reads: u64,
    fresh_starts: u64,
    peer_losses: u64,
    strikes: u64,
    time_useful: Seconds,
    time_checkpoints: Seconds,
    time_lost: Seconds,
    time_undetected: Seconds,
    time_waiting: Seconds,
    time_restarts: Seconds,
    twin_ending: &'static str,
    twin_length: Seconds,
    twin_interruptions: u64,
    twin_peer_reads: u64,
    twin_central_reads: u64,
    twin_fresh_starts: u64,
}

pub fn write(store: &RunStore, sink: &mut dyn Write) -> Result<()> {
    let mut csv = tabular::writer::<Line, _>(sink)?;
    rows::each_trial(store, |trial| Ok(csv.serialize(line(&trial))?))?;
    Ok(csv.flush()?)
}

fn line(trial: &GangTrial) -> Line {
    let (ours, theirs) = (&trial.emulated.outcome, &trial.twin.outcome);
    let [peer_reads, central_reads, fresh_starts] = trial.emulated.reads;
    let [twin_peer_reads, twin_central_reads, twin_fresh_starts] = trial.twin.reads;
    Line {
        trial: trial.index,
        success: ours.success.map(u8::from),
        served: ours.served,
        makespan: makespan_of_success(ours),
        twin_success: theirs.success.map(u8::from),
        twin_served: theirs.served,
        twin_makespan: makespan_of_success(theirs),
        like_twin: trial.is_like_twin.into(),
        ending: ending_name(ours.ending),
        length: ours.length,
        interruptions: ours.interruptions,
        peer_reads,
        central_reads,
        fresh_starts,
        peer_losses: ours.peer_losses,
        strikes: ours.strikes,
        time_useful: ours.time.useful,
        time_checkpoints: ours.time.checkpoints,
        time_lost: ours.time.lost,
        time_undetected: ours.time.undetected,
        time_waiting: ours.time.waiting,
        time_restarts: ours.time.restarts,
        twin_ending: ending_name(theirs.ending),
        twin_length: theirs.length,
        twin_interruptions: theirs.interruptions,
        twin_peer_reads,
        twin_central_reads,
        twin_fresh_starts,
    }
}

fn makespan_of_success(outcome: &Outcome) -> Option<Seconds> {
    outcome.succeeded().then_some(outcome.length)
}
