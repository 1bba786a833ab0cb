//! What the rows that `--where` rejects still show. Those of other nodes or other times show nothing. The others show
//! that their node was watched, or that it was repaired.

use anyhow::Result;
use cofail_input::table::Header;
use cofail_input::{Condition, Filter};

use crate::log::Interval;
use crate::records::{Mark, NodeRows, Record, Records};

/// Rejected rows may miss the time of fewer wanted ones by chance.
const FEWEST_TO_SPAN: usize = 3;

/// What a column with a condition holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Subject {
    /// The node's name, system or location.
    Nodes,
    States,
    /// Perhaps states, and perhaps something else.
    Kinds,
    /// Levels or reasons.
    Events,
    /// 0 and 1, which tell no year or month.
    Flags,
    Unknown,
}

/// The conditions on one column.
pub fn filter_of(column: usize, conditions: &[Condition], header: &Header) -> Result<Filter> {
    let mut filter = Filter::default();
    for condition in conditions.iter().filter(|condition| header.named(&condition.column) == Some(column)) {
        filter.add(condition, header)?;
    }
    Ok(filter)
}

/// The bit in `Record::rejected_by` for the filtered column with this number. Any past the eighth share one.
pub fn bit(number: usize) -> u8 {
    1 << number.min(7)
}

/// Before states are judged, has the rows of other nodes and other times say nothing.
pub fn drop_unrelated(subjects: &[Subject], records: &mut Records) {
    let mut unrelated = 0;
    for (number, subject) in subjects.iter().enumerate() {
        let bit = bit(number);
        let is_unrelated = match subject {
            Subject::Nodes => true,
            Subject::States | Subject::Events => false,
            Subject::Flags => parts_nodes(bit, records),
            Subject::Kinds | Subject::Unknown => parts_nodes(bit, records) || parts_times(bit, records),
        };
        if is_unrelated {
            unrelated |= bit;
        }
    }
    for row in records.rows.iter_mut().filter(|row| row.rejected_by & unrelated != 0) {
        row.mark = Mark::Nothing;
    }
}

/// That of the condition on the column of states, or 0.
pub fn state_bit(subjects: &[Subject]) -> u8 {
    subjects.iter().position(|subject| matches!(subject, Subject::States | Subject::Kinds)).map_or(0, bit)
}

/// After they are judged, keeps any rejected row from being a failure.
pub fn demote(subjects: &[Subject], records: &mut Records) {
    let of_states = state_bit(subjects);
    for row in records.rows.iter_mut().filter(|row| row.rejected_by != 0 && row.mark != Mark::Nothing) {
        let is_repair = row.mark == Mark::Up && row.rejected_by == of_states;
        if !is_repair {
            row.mark = Mark::Seen;
        }
    }
}

/// Whether the condition takes each node's rows all or not at all.
fn parts_nodes(bit: u8, records: &Records) -> bool {
    let is_rejected = |row: &Record| row.rejected_by & bit != 0;
    let is_mixed = |node: &NodeRows| records.of(node).any(is_rejected) && !records.of(node).all(is_rejected);
    !records.nodes.iter().any(is_mixed)
}

/// Whether it takes all the rows of one stretch of time, as a condition on the year does.
fn parts_times(bit: u8, records: &Records) -> bool {
    let (wanted, rejected): (Vec<&Record>, Vec<&Record>) =
        records.rows.iter().filter(|row| row.start.is_finite()).partition(|row| row.rejected_by & bit == 0);
    let span = wanted.iter().map(|row| Interval { start: row.start, end: row.start }).reduce(Interval::hull);
    wanted.len() >= FEWEST_TO_SPAN
        && span.is_some_and(|span| !rejected.iter().any(|row| (span.start..=span.end).contains(&row.start)))
}
