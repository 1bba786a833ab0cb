//! What a log cannot tell, and which way that moves the fits.

use cofail_input::matching::twins;
use cofail_text::{count, quoted};

use crate::columns::Positions;
use crate::log::{Interval, Log};
use crate::period::Bounds;
use crate::preview::Preview;
use crate::rows::Rows;
use crate::shape::Shape;
use crate::state_column::Dialect;
use crate::time_columns::End;
use crate::words::Word;

/// With more failures, the period's ends move the rate by under 2%.
const FEW_FAILURES: usize = 100;

pub fn of_source(preview: &Preview, columns: &Positions, rows: &Rows, guesses: &mut Vec<String>) {
    let start = preview.header.name(columns.start.date);
    if matches!(columns.end, End::Never) {
        guesses.push(
            "This is a snapshot from sinfo -R. Its nodes are all still down, and it lacks every outage that has ended, \
             so rates come out too low. For the history, use sacctmgr -P show event."
                .to_owned(),
        );
    }
    if columns.dialect() == Some(Dialect::Jobs) {
        guesses.push(format!(
            "Its rows are jobs. One in NODE_FAIL, or in a state that you have named, is a failure at its `{start}`, with \
             no repair time. Nodes that failed while idle are missing; sacctmgr -P show event has them all."
        ));
    }
    if rows.wide_jobs > 0 {
        guesses.push(format!(
            "{} ran on several nodes, of which one failed. The first of each is blamed, so the overall rate is right \
             but a node's own is not. To know which, add FailedNode to sacct's --format.",
            count(rows.wide_jobs, "failed job")
        ));
    }
    let has_failure_flag = matches!(columns.dialect(), Some(Dialect::Flag { unset: Word::Sound, .. }));
    if let End::At(end) = columns.end
        && has_failure_flag
    {
        let end = preview.header.name(end.date);
        guesses.push(format!(
            "A failed row is taken for an outage from its `{start}`. If it is a run that a failure ended, give --start {}.",
            quoted(end)
        ));
    }
    if let Some(name) = columns.node.name.filter(|_| rows.roster.has_ports) {
        let name = quoted(preview.header.name(name));
        guesses.push(format!("The ports of one host count as one node; to keep them apart, give --node {name}."));
    }
}

pub fn of_log(log: &Log, shape: Shape, bounds: Bounds, period: Interval, guesses: &mut Vec<String>) {
    if let Some([one, other]) = twins(log.nodes.iter().map(|node| node.name.as_str())) {
        guesses
            .push(format!("`{one}` and `{other}` count as two nodes. If they are one, spell them alike in the file."));
    }
    if shape.lists_up_times() {
        return;
    }
    let failures = log.entries.len();
    let outages = log.nodes.iter().flat_map(|node| node.outages.iter().copied());
    let busy = outages.reduce(Interval::hull).unwrap_or_default();
    let is_cut =
        [bounds.from.is_none() && busy.start <= period.start, bounds.until.is_none() && busy.end >= period.end];
    let open_ends = is_cut.into_iter().filter(|&is_cut| is_cut).count();
    if failures < FEW_FAILURES && open_ends > 0 {
        let flags = match (bounds.from, bounds.until) {
            (None, None) => "--from and --until",
            (None, _) => "--from",
            _ => "--until",
        };
        guesses.push(format!(
            "The period reaches only as far as the outages do, which with {} can overstate their rate by about {}%. Give \
             {flags} for the time that was watched.",
            count(failures as u64, "failure"),
            (100 * open_ends).div_ceil(failures)
        ));
    }
    if !log.knows_healthy_nodes && log.nodes.len() > 1 {
        let once = log.nodes.iter().filter(|node| node.outages.len() == 1).count();
        let effect = if 2 * once > log.nodes.len() {
            "Most of these failed only once, so there are probably many, and the rates for a node are much too high."
        } else {
            "If there are any, the rates for a node are too high."
        };
        guesses.push(format!("Nodes that never failed are unknown. {effect} List all nodes with --inventory."));
    }
}
