//! A trial of a gang as a row of the store.

use anyhow::{Context, Result, ensure};
use cofail_gang::simulator::{Ending, Outcome, Parts, Source};
use cofail_hazards::Cause;
use cofail_launcher::{Assessment, History, Played};
use cofail_model::scenario::Scenario;
use cofail_store::{Cells, Row, RunStore, Table, TrialRecord, cell};
use prost::Message;

pub const TABLE: Table = Table {
    schema: include_str!("trials.sql"),
    columns: &[
        "ending",
        "undecided",
        "length",
        "served",
        "interruptions",
        "peer_losses",
        "time",
        "delays",
        "strikes",
        "reads",
        "twin_ending",
        "twin_undecided",
        "twin_length",
        "twin_served",
        "twin_interruptions",
        "twin_peer_losses",
        "twin_time",
        "twin_delays",
        "twin_strikes",
        "twin_reads",
        "like_twin",
    ],
};
/// In the order of [`Saved::reads`].
const SOURCES: [Source; 3] = [Source::Peer, Source::Central, Source::Nothing];

pub struct GangTrial {
    pub index: u64,
    pub emulated: Saved,
    pub twin: Saved,
    pub is_like_twin: bool,
}

/// What is kept of a trial, or of its twin.
pub struct Saved {
    pub outcome: Outcome,
    /// How many restarts read a peer checkpoint, a central one, and none.
    pub reads: [u64; 3],
}

pub fn ending_name(ending: Ending) -> &'static str {
    match ending {
        Ending::Done => "done",
        Ending::Stranded => "stranded",
        Ending::Cut => "cut",
        Ending::Late => "late",
    }
}

pub fn write(Assessment { emulated, twin, history, .. }: Assessment) -> Result<Row> {
    let mut cells = Vec::new();
    for Played { outcome, reads, .. } in [&emulated, &twin] {
        let reads = SOURCES.map(|source| reads.iter().filter(|read| read.source == source).count());
        cells.extend([
            cell(ending_name(outcome.ending)),
            cell(outcome.success.is_none()),
            cell(outcome.length),
            cell(outcome.served),
            cell(outcome.interruptions),
            cell(outcome.peer_losses),
            cell(serde_json::to_string(&outcome.time.to_array())?),
            cell(serde_json::to_string(&outcome.delays)?),
            cell(outcome.strikes),
            cell(serde_json::to_string(&reads)?),
        ]);
    }
    cells.push(cell(emulated.is_like(&twin)));
    Ok(Row {
        success: emulated.outcome.succeeded(),
        twin_success: twin.outcome.succeeded(),
        cells,
        timeline: history.encode_to_vec(),
    })
}

/// Visits the trials in order of index, without holding them all.
pub fn each_trial(store: &RunStore, visit: impl FnMut(GangTrial) -> Result<()>) -> Result<()> {
    store.each_row(TABLE.columns, |record, cells| read(&store.run().scenario, record, cells), visit)
}

pub fn trial_with_history(store: &RunStore, index: u64) -> Result<Option<(GangTrial, History)>> {
    let scenario = &store.run().scenario;
    store.row(index, TABLE.columns, |record, cells, timeline| {
        let history = History::decode(timeline)?;
        history.replay(scenario, &mut ())?;
        Ok((read(scenario, record, cells)?, history))
    })
}

fn read(scenario: &Scenario, record: TrialRecord, mut cells: Cells) -> Result<GangTrial> {
    let emulated = read_saved(scenario, record.success, &mut cells)?;
    let twin = read_saved(scenario, record.twin_success, &mut cells)?;
    let is_like_twin: bool = cells.take()?;

    let [ours, theirs] = [&emulated, &twin].map(|it| Played { outcome: it.outcome.clone(), reads: Vec::new() });
    let could_be_alike = ours.is_like(&theirs) && emulated.reads == twin.reads;
    ensure!(could_be_alike || !is_like_twin, "trial {} is marked as like its twin, and is not", record.index);
    Ok(GangTrial { index: record.index, emulated, twin, is_like_twin })
}

fn read_saved(scenario: &Scenario, success: bool, cells: &mut Cells) -> Result<Saved> {
    let name: String = cells.take()?;
    let endings = [Ending::Done, Ending::Stranded, Ending::Cut, Ending::Late];
    let ending = endings.into_iter().find(|&it| ending_name(it) == name).context("a trial has no known ending")?;
    let is_undecided: bool = cells.take()?;
    let outcome = Outcome {
        ending,
        success: (!is_undecided).then_some(success),
        length: cells.take()?,
        served: cells.take()?,
        interruptions: cells.take()?,
        peer_losses: cells.take()?,
        time: Parts::from_array(serde_json::from_str(&cells.take::<String>()?)?),
        delays: serde_json::from_str(&cells.take::<String>()?)?,
        strikes: cells.take()?,
        // Only the simulator has a use for it.
        cost: 0,
    };
    let is_consistent =
        if is_undecided { ending == Ending::Cut && !success } else { ending == Ending::Done || !success };
    ensure!(is_consistent, "the success of a trial does not go with its ending");
    let fits = (0.0..f64::INFINITY).contains(&outcome.length) && outcome.delays.len() <= Cause::count(scenario);
    ensure!(fits, "a trial does not fit the scenario");
    Ok(Saved { outcome, reads: serde_json::from_str(&cells.take::<String>()?)? })
}
