//! One node's history: its reports merged into outages, cut to its watch, and the up times between them.

use std::ops::Range;

use cofail_model::Seconds;

use crate::log::{Interval, Node};
use crate::records::{BEFORE_THE_LOG, Fate, NOT_ENDED, Record, Report};

/// A row may end a second before the next begins, as Slurm's do, or those that end at 23:59:59.
const SLACK: Seconds = 1.0;
/// Smaller times count from a log's own start, perhaps in steps for which a second is long.
const FIRST_DATE: Seconds = 1e8;

/// When two reports are of one failure.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Merging {
    /// The archive's outages that merely touch have an up time of no length between them.
    Never,
    /// Rows are moments, and the same if they agree in time and kind.
    Duplicates,
    /// They start together, or one starts as the other ends.
    Continuations,
    /// Slurm writes a row for each change of state or reason.
    Overlaps,
    /// Each row of a listing is a failure, and one without an end lasts for good.
    Listed,
}

#[derive(Default)]
pub struct History {
    /// Without its name and cluster.
    pub node: Node,
    /// The reports that each count as a failure. Several faults at once are several failures, but one outage.
    pub failures: Vec<Report>,
    pub was_down_at_first: bool,
    /// How many outages ended, as a later one shows, at a time that is not on record.
    pub unrecorded_ends: u64,
    /// How many ended as they began.
    pub instants: u64,
}

struct Outage {
    start: Seconds,
    end: Seconds,
    /// If not, `end` is only when it was last known to be down.
    has_end: bool,
    /// Positions among the node's reports.
    reports: Range<usize>,
}

/// Also settles the fates of the reports' `rows`.
pub fn of(mut reports: Vec<Report>, watch: Interval, merging: Merging, rows: &mut [Record]) -> History {
    // Of those that start together, the longest with a known end comes first.
    let length_order = |report: &Report| if report.end == NOT_ENDED { f64::INFINITY } else { -report.end };
    reports.sort_by(|a, b| a.start.total_cmp(&b.start).then(length_order(a).total_cmp(&length_order(b))));
    drop_misplaced(&mut reports, rows);
    if !matches!(merging, Merging::Never | Merging::Listed) {
        drop_duplicates(&mut reports, merging, rows);
    }
    let (outages, is_new) = merge(&reports, merging);

    let mut history = History { node: Node { watched: watch, ..Node::default() }, ..History::default() };
    let mut repaired_at = None;
    for outage in outages {
        let began_before = outage.start < watch.start;
        let is_outside = outage.start > watch.end || (began_before && outage.end <= watch.start);
        for index in outage.reports.clone() {
            let Report { start, row, .. } = reports[index];
            if is_outside || start > watch.end {
                rows[row as usize].leave_out(Fate::Outside);
            } else if !is_new[index] {
                rows[row as usize].leave_out(Fate::SameOutage);
            } else {
                rows[row as usize].keep();
                history.failures.extend((!began_before).then_some(reports[index]));
            }
        }
        if !is_outside {
            history.add(&outage, repaired_at);
            repaired_at = outage.has_end.then_some(outage.end);
        }
    }
    history.node.last_up = repaired_at.filter(|&time| time <= watch.end).map(|time| watch.end - time);
    history
}

impl History {
    fn add(&mut self, outage: &Outage, repaired_at: Option<Seconds>) {
        let node = &mut self.node;
        let end = outage.end.min(node.watched.end);
        if outage.start < node.watched.start {
            node.watched.start = end;
            self.was_down_at_first = true;
            return;
        }
        node.ups.extend(repaired_at.map(|time| outage.start - time));
        node.outages.push(Interval { start: outage.start, end });
        if outage.end > end {
            node.last_down = Some(end - outage.start);
        } else if outage.has_end && end > outage.start {
            node.downs.push(end - outage.start);
        } else if outage.has_end {
            self.instants += 1;
        } else {
            self.unrecorded_ends += 1;
        }
    }
}

/// An outage without a start cannot have begun before the log if the node failed again before its end.
fn drop_misplaced(reports: &mut Vec<Report>, rows: &mut [Record]) {
    let Some(first_failure) = reports.iter().map(|report| report.start).find(|start| start.is_finite()) else { return };
    reports.retain(|report| {
        let is_misplaced = report.start == BEFORE_THE_LOG && report.end > first_failure;
        if is_misplaced {
            rows[report.row as usize].leave_out(Fate::NoStart);
        }
        !is_misplaced
    });
}

fn drop_duplicates(reports: &mut Vec<Report>, merging: Merging, rows: &mut [Record]) {
    if merging == Merging::Duplicates {
        let kind = |report: &Report| rows[report.row as usize].kind;
        reports.sort_by(|a, b| a.start.total_cmp(&b.start).then(kind(a).cmp(&kind(b))));
    }
    reports.dedup_by(|next, first| {
        let is_same_kind = rows[next.row as usize].kind == rows[first.row as usize].kind;
        let is_duplicate = next.start == first.start && (is_same_kind || merging != Merging::Duplicates);
        if is_duplicate {
            rows[next.row as usize].leave_out(Fate::SameOutage);
        }
        is_duplicate
    });
}

/// Also says of each report whether it is a failure of its own.
fn merge(reports: &[Report], merging: Merging) -> (Vec<Outage>, Vec<bool>) {
    let mut outages: Vec<Outage> = Vec::new();
    let mut is_new = Vec::new();
    for (index, report) in reports.iter().enumerate() {
        let has_end = report.end != NOT_ENDED || index + 1 == reports.len() || merging == Merging::Listed;
        let end = if has_end { report.end } else { report.start };
        let Some(last) = outages.last_mut().filter(|last| joins(report.start, last, merging)) else {
            outages.push(Outage { start: report.start, end, has_end, reports: index..index + 1 });
            is_new.push(true);
            continue;
        };
        is_new.push(match merging {
            Merging::Never | Merging::Duplicates | Merging::Listed => true,
            Merging::Continuations => report.start < last.end,
            Merging::Overlaps => false,
        });
        if end >= last.end {
            (last.end, last.has_end) = (end, has_end);
        }
        last.reports.end = index + 1;
    }
    (outages, is_new)
}

fn joins(start: Seconds, last: &Outage, merging: Merging) -> bool {
    let last_end = last.end;
    match merging {
        Merging::Never | Merging::Listed => start < last_end,
        Merging::Continuations if start > FIRST_DATE && last_end > last.start => start <= last_end + SLACK,
        Merging::Duplicates | Merging::Continuations => start <= last_end,
        Merging::Overlaps => start <= last_end + SLACK,
    }
}

/// Takes the up times from the archive's own rows, which are in order, rather than from the gaps between outages.
pub fn take_listed_ups(node: &mut Node, listed: &[Interval], last_row_end: Seconds) {
    let watch = node.watched;
    node.ups.clear();
    node.last_up = None;
    for up in listed.iter().filter(|up| up.start <= watch.end && up.end >= watch.start) {
        let is_whole = up.start >= watch.start && up.end <= watch.end;
        if up.end > watch.end || up.end >= last_row_end {
            node.last_up = Some(up.end.min(watch.end) - up.start.max(watch.start));
            node.last_up_is_listed = is_whole;
        } else if is_whole {
            node.ups.push(up.length());
        }
    }
}

/// Counts the time before a node's first failure too, or all its time if it never failed. That is only fair where
/// the nodes that never failed are known.
pub fn count_first_wait(history: &mut History) {
    if history.was_down_at_first {
        return;
    }
    let node = &mut history.node;
    match node.outages.first() {
        Some(first) => node.first_up = Some(first.start - node.watched.start),
        None => node.last_up = Some(node.watched.length()),
    }
}
