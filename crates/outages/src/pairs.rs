//! Makes outages of events that come in pairs, and of polls of a node's status.

use std::collections::{BTreeMap, HashSet};

use cofail_model::Seconds;
use cofail_text::{count, time};

use crate::records::{Fate, Mark, NOT_ENDED, Record, Records, Report};

/// An alert that still fires is sent again within a day, or a little more.
const LEAST_PATIENCE: Seconds = 36.0 * 3600.0;
/// Kinds tell faults apart if this share of the ups has a kind that a down of its node has too.
const MATCHED_SHARE: f64 = 0.9;

pub struct Pairing {
    /// Whether an up ends only a fault of its own kind.
    by_kind: bool,
    /// Whether each row is a poll, so that an up after an up is no surprise.
    are_polls: bool,
    /// A down that comes this long after the last is a new outage, and the up between them is missing.
    patience: Seconds,
    missing_ups: u64,
}

/// An outage whose end has not come yet.
struct Pending {
    report: Report,
    last_heard: Seconds,
}

impl Pairing {
    pub fn new(records: &Records, are_polls: bool) -> Self {
        let patience = if are_polls { f64::INFINITY } else { LEAST_PATIENCE.max(2.0 * long_silence(records)) };
        Self { by_kind: !are_polls && kinds_match(records), are_polls, patience, missing_ups: 0 }
    }

    /// The outages of the node whose rows are at `positions`.
    pub fn reports(&mut self, positions: &[u32], rows: &mut [Record]) -> Vec<Report> {
        let mut by_kind: BTreeMap<u32, Vec<u32>> = BTreeMap::new();
        for &position in positions {
            let row = &rows[position as usize];
            if row.is_failure() || row.mark == Mark::Up {
                by_kind.entry(if self.by_kind { row.kind } else { 0 }).or_default().push(position);
            }
        }
        by_kind.values().flat_map(|events| self.pair(events, rows)).collect()
    }

    pub fn guess(&self) -> Option<String> {
        (self.missing_ups > 0).then(|| {
            format!(
                "{} came over {} after the node's last down, with no up between. Each is taken as a new outage, and \
                 the one before as having no end on record.",
                count(self.missing_ups, "down"),
                time(self.patience)
            )
        })
    }

    fn pair(&mut self, events: &[u32], rows: &mut [Record]) -> Vec<Report> {
        let moments: Vec<&[u32]> = events.chunk_by(|&a, &b| rows[a as usize].start == rows[b as usize].start).collect();
        let mut reports = Vec::new();
        let mut pending: Vec<Pending> = Vec::new();
        for moment in moments {
            // The file's order says nothing of events at one moment, so those that change the state come first.
            let ups_first = !pending.is_empty();
            for takes_ups in [ups_first, !ups_first] {
                for &position in moment {
                    let row = &mut rows[position as usize];
                    match (row.mark == Mark::Up, takes_ups) {
                        (true, true) => reports.extend(self.end(row, &mut pending)),
                        (false, false) => reports.extend(self.begin(row, position, &mut pending)),
                        _ => {}
                    }
                }
            }
        }
        reports.extend(pending.into_iter().map(|outage| outage.report));
        reports
    }

    /// Returns the earlier outage if this one shows that its end is missing.
    fn begin(&mut self, row: &mut Record, position: u32, pending: &mut Vec<Pending>) -> Option<Report> {
        let mut abandoned = None;
        if let Some(last) = pending.last_mut()
            && (row.mark == Mark::Down || self.are_polls || row.start == last.report.start && self.by_kind)
        {
            if row.start - last.last_heard <= self.patience {
                last.last_heard = row.start;
                row.leave_out(Fate::SameOutage);
                return None;
            }
            self.missing_ups += 1;
            abandoned = pending.pop().map(|outage| outage.report);
        }
        let report = Report { start: row.start, end: NOT_ENDED, row: position };
        pending.push(Pending { report, last_heard: row.start });
        abandoned
    }

    fn end(&self, row: &mut Record, pending: &mut Vec<Pending>) -> Option<Report> {
        let ended = pending.pop();
        if ended.is_some() || self.are_polls {
            row.keep();
        } else {
            row.leave_out(Fate::LoneUp);
        }
        ended.map(|outage| Report { end: row.start, ..outage.report })
    }
}

/// A time that few outages are silent for before their up comes.
fn long_silence(records: &Records) -> Seconds {
    let ended = records.neighbours().filter(|(row, next)| row.is_failure() && next.mark == Mark::Up);
    let mut silences: Vec<Seconds> =
        ended.map(|(row, next)| next.start - row.start).filter(|silence| silence.is_finite()).collect();
    silences.sort_by(f64::total_cmp);
    silences.get(silences.len() * 9 / 10).copied().unwrap_or(0.0)
}

fn kinds_match(records: &Records) -> bool {
    let (mut ups, mut matched) = (0, 0);
    for node in &records.nodes {
        let mut kinds = HashSet::new();
        let mut has_failed = false;
        for row in records.of(node) {
            if row.is_failure() {
                kinds.insert(row.kind);
                has_failed = true;
            } else if row.mark == Mark::Up && has_failed {
                ups += 1;
                matched += u32::from(kinds.contains(&row.kind));
            }
        }
    }
    f64::from(matched) >= MATCHED_SHARE * f64::from(ups)
}
