//! A trial of tasks as a row of the store.

use anyhow::{Result, ensure};
use cofail_analysis::outcome::Outcome;
use cofail_model::scenario::Scenario;
use cofail_model::{NodeId, Party, PartyNumber};
use cofail_store::{Cells, Row, RunStore, Table, TrialRecord, cell};
use cofail_testbed::Trial;
use prost::Message;

use cofail_ledger::{Assessment, Cause, Span, TaskResult, TaskTrial, Timeline};

/// The columns of format 1, and then those of a scenario that its first release refused.
const COLUMNS: [&str; 11] = [
    "served",
    "makespan",
    "reissued",
    "twin_served",
    "twin_makespan",
    "twin_reissued",
    "cause",
    "risk_group",
    "lost",
    "hazard",
    "twin_cut",
];

const PLAIN_TABLE: Table = Table { schema: include_str!("trials.sql"), columns: COLUMNS.split_at(9).0 };
const FULL_TABLE: Table =
    Table { schema: concat!(include_str!("trials.sql"), include_str!("repairs.sql")), columns: &COLUMNS };

/// Whether its trials can be lost to a hazard, or be cut.
pub fn has_full_rows(scenario: &Scenario) -> bool {
    scenario.beyond_plain_tasks().is_some()
}

pub fn table(scenario: &Scenario) -> &'static Table {
    if has_full_rows(scenario) { &FULL_TABLE } else { &PLAIN_TABLE }
}

pub fn write(Assessment { result, timeline }: Assessment, scenario: &Scenario) -> Result<Row> {
    let mut cells = Vec::new();
    for outcome in [result.outcome, result.twin] {
        cells.extend([cell(outcome.served), cell(outcome.makespan), cell(outcome.reissued)]);
    }
    let cause = result.cause;
    cells.extend([cell(cause.map(Cause::kind)), cell(cause.and_then(Cause::group))]);
    cells.push(cell(serde_json::to_string(&result.lost)?));
    if has_full_rows(scenario) {
        cells.extend([cell(cause.and_then(Cause::hazard)), cell(result.twin.is_cut)]);
    }

    Ok(Row {
        success: result.outcome.success(),
        twin_success: result.twin.success(),
        cells,
        timeline: timeline.encode_to_vec(),
    })
}

/// Visits the trials in order of index, without holding them all.
pub fn each_trial(store: &RunStore, visit: impl FnMut(TaskTrial) -> Result<()>) -> Result<()> {
    let scenario = &store.run().scenario;
    store.each_row(table(scenario).columns, |record, cells| read(scenario, record, cells), visit)
}

pub fn trial_with_timeline(store: &RunStore, index: u64) -> Result<Option<(TaskTrial, Timeline)>> {
    let scenario = &store.run().scenario;
    store.row(index, table(scenario).columns, |record, cells, timeline| {
        let timeline = Timeline::decode(timeline)?;
        ensure!(timeline.spans.iter().all(|span| fits(span, scenario)), "a timeline does not fit the scenario");
        Ok((read(scenario, record, cells)?, timeline))
    })
}

fn read(scenario: &Scenario, record: TrialRecord, mut cells: Cells) -> Result<TaskTrial> {
    let mut outcome = read_outcome(&mut cells)?;
    let mut twin = read_outcome(&mut cells)?;
    let cause: Option<String> = cells.take()?;
    let group: Option<usize> = cells.take()?;
    let lost: Vec<(NodeId, u32)> = serde_json::from_str(&cells.take::<String>()?)?;
    let mut hazard: Option<usize> = None;
    if has_full_rows(scenario) {
        hazard = cells.take()?;
        twin.is_cut = cells.take()?;
    }

    let is_consistent = record.success == outcome.success() && record.twin_success == twin.success();
    ensure!(is_consistent, "the success of trial {} does not go with its makespan", record.index);

    let has_group = group.is_none_or(|group| group < scenario.groups.len());
    let has_nodes = lost.iter().all(|&(node, _)| node < scenario.nodes.len());
    let has_hazard = hazard.is_none_or(|hazard| hazard < scenario.hazards.len());
    ensure!(has_group && has_hazard && has_nodes, "a trial does not fit the scenario");

    let cause = cause.and_then(|kind| Cause::from_parts(&kind, group, hazard));
    outcome.is_cut = cause == Some(Cause::Cut);
    Ok(Trial { index: record.index, timing: record.timing, result: TaskResult { outcome, twin, cause, lost } })
}

fn read_outcome(cells: &mut Cells) -> Result<Outcome> {
    Ok(Outcome { served: cells.take()?, makespan: cells.take()?, reissued: cells.take()?, is_cut: false })
}

fn fits(span: &Span, scenario: &Scenario) -> bool {
    let nodes = scenario.nodes.len();
    let has_sender = span.node as PartyNumber <= Party::Scheduler.number(nodes);
    let has_receiver = (span.peer as NodeId) < nodes;
    has_sender && has_receiver && (span.from + span.until).is_finite()
}
