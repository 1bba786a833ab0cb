//! Tells tables of statuses, in which each node has a row every day or minute, from logs of events.

use cofail_model::Seconds;

use crate::records::Records;

/// The first gaps are enough to tell.
const MOST_GAPS: usize = 200_000;
const FEWEST_GAPS: usize = 3;
/// Polls come a little early or late, and months differ in length.
const TOLERANCE: f64 = 0.15;
/// Weekends and lost polls leave some longer gaps.
pub const MOSTLY: f64 = 0.7;
/// In a table of the failed nodes alone, each outage leaves a longer gap.
pub const OFTEN: f64 = 0.3;

/// The time from a node's row to its next, if that is the same for this `share` of them.
pub fn step(records: &Records, share: f64) -> Option<Seconds> {
    let gaps = records.neighbours().map(|(row, next)| next.start - row.start);
    let mut gaps: Vec<Seconds> = gaps.filter(|gap| gap.is_finite() && *gap > 0.0).take(MOST_GAPS).collect();
    if gaps.len() < FEWEST_GAPS {
        return None;
    }
    gaps.sort_by(f64::total_cmp);
    let step = gaps[(gaps.len() as f64 * share / 2.0) as usize];
    let regular = gaps.iter().filter(|&&gap| (gap - step).abs() <= TOLERANCE * step).count();
    (regular as f64 >= share * gaps.len() as f64).then_some(step)
}

/// Whether rows often say of a node what its last one said, which a log of changes never does.
pub fn repeats_itself(records: &Records) -> bool {
    let repeats = records.neighbours().filter(|(row, next)| row.is_failure() == next.is_failure()).count();
    4 * repeats >= records.neighbours().count()
}

/// Whether each node's rows take turns between two states, more surely than chance would have it.
pub fn alternates(records: &Records) -> bool {
    let turns = records.neighbours().filter(|(row, next)| row.state != next.state).count();
    are_turns(turns, records.neighbours().count())
}

/// Whether a value that changes in `turns` of its `steps` does so by rule.
pub fn are_turns(turns: usize, steps: usize) -> bool {
    const FEWEST_TURNS: usize = 8;
    turns >= FEWEST_TURNS && 10 * turns >= 9 * steps
}
