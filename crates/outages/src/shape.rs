//! What kind of record a file is, once it is known which rows are failures.

use anyhow::{Result, bail, ensure};
use cofail_model::Seconds;
use cofail_text::{quoted, time};

use crate::cadence::{self, MOSTLY, OFTEN};
use crate::options::Options;
use crate::period::{self, DAY};
use crate::records::{BEFORE_THE_LOG, Fate, Mark, NOT_ENDED, Record, Records};
use crate::state_column::{Dialect, State};

/// Failures that come this regularly, and no less often, may be polls of one outage.
const LONGEST_POLL: f64 = 1.1 * DAY;
/// Fewer rows may come regularly by chance.
const FEWEST_POLLS: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// Each row is a failure, with no repair.
    Moments,
    /// Each row is an outage, with its start and end.
    Outages,
    /// A row for each failure, and one for each repair.
    Pairs,
    /// A row for each node at each step of time, up or down.
    Polls,
    /// The same, but only for the nodes that are down.
    FailedPolls,
    /// Rows with a start and an end, for up times as well as outages.
    Spells,
    /// The same, where the up times are fitted as they are listed.
    Archive,
}

impl Shape {
    pub fn is_paired(self) -> bool {
        matches!(self, Self::Pairs | Self::Polls)
    }

    /// Whether a node has rows for all the time that it was watched.
    pub fn lists_up_times(self) -> bool {
        matches!(self, Self::Polls | Self::Spells | Self::Archive)
    }

    pub fn describe(self) -> &'static str {
        match self {
            Self::Moments => "failures without repairs",
            Self::Outages => "outages",
            Self::Pairs => "downs and ups, which are paired by node",
            Self::Polls => "each node's status at regular times",
            Self::FailedPolls => "the failed nodes at regular times",
            Self::Spells | Self::Archive => "up times and outages",
        }
    }
}

/// `unused_flag` is a condition on a column of two values, which might tell failures from other rows.
pub fn of(
    records: &mut Records,
    state: Option<State>,
    unused_flag: Option<&str>,
    options: &Options,
    guesses: &mut Vec<String>,
) -> Result<Shape> {
    let has_ups = records.rows.iter().any(|row| row.mark == Mark::Up);
    if let Some(step) = options.poll.filter(|&step| step > 0.0) {
        ensure!(!records.has_ends && !has_ups, "--poll is for a table of failed nodes alone, but this one has repairs");
        return Ok(take_as_failed_polls(records, step, options));
    }
    if records.has_ends {
        return Ok(if has_ups { Shape::Spells } else { Shape::Outages });
    }
    let events = if has_ups { Shape::Pairs } else { Shape::Moments };
    if options.poll.is_some() || state.is_some_and(|state| state.dialect == Dialect::Jobs) {
        return Ok(events);
    }
    if !has_ups && records.rows.iter().all(|row| row.mark != Mark::Seen) {
        return of_failures_alone(records, state, unused_flag, options, guesses);
    }
    let Some(step) = cadence::step(records, MOSTLY).filter(|_| cadence::repeats_itself(records)) else {
        return Ok(events);
    };
    guesses.push(format!(
        "Each node has a row every {}, so a run of failed rows is one outage, and a node is watched from its first row \
         to its last.",
        time(step)
    ));
    if !has_ups {
        records.rows.iter_mut().filter(|row| row.mark == Mark::Seen).for_each(take_as_up);
    } else if records.count(|row| row.mark == Mark::Up) > records.count(|row| row.mark == Mark::Seen) {
        backdate_first_poll(records, step);
    }
    Ok(Shape::Polls)
}

/// Each row is a new failure, unless they come like polls.
fn of_failures_alone(
    records: &mut Records,
    state: Option<State>,
    unused_flag: Option<&str>,
    options: &Options,
    guesses: &mut Vec<String>,
) -> Result<Shape> {
    let step_of = |share| cadence::step(records, share).filter(|&step| step <= LONGEST_POLL);
    let usual_step = step_of(MOSTLY);
    let is_long = records.neighbours().count() >= FEWEST_POLLS;
    let Some(step) = usual_step.or_else(|| step_of(OFTEN).filter(|_| is_long)) else { return Ok(Shape::Moments) };
    let every = time(step);
    if let Some(flag) = unused_flag.filter(|_| usual_step.is_some()) {
        bail!(
            "each node has a row every {every}, so not every row is a failure; say which are, as with --where {}",
            quoted(flag)
        );
    }
    let question = format!(
        "rows often come every {every}, like polls. If they list the nodes that are still down, give --poll {}; if each \
         is a new failure, --poll 0",
        every.replace([' ', ','], "")
    );
    let is_status = state.is_some_and(|state| state.is_named_so || matches!(state.dialect, Dialect::Flag { .. }));
    if usual_step.is_none() || !is_long || !is_status {
        guesses.push(format!("Each row is taken for a failure, though a node's {question}."));
        return Ok(Shape::Moments);
    }
    guesses.push(format!(
        "A failed node has a row every {every}, so a run of rows is one outage, which ends at the next poll. If each \
         row is a new failure, give --poll 0."
    ));
    Ok(take_as_failed_polls(records, step, options))
}

/// Has each row last until the next poll. Unless the watch is known to go on, the last poll's outages have no end.
fn take_as_failed_polls(records: &mut Records, step: Seconds, options: &Options) -> Shape {
    let last_poll = period::of(records).filter(|_| options.until.is_none()).map_or(f64::INFINITY, |all| all.end);
    let Records { rows, nodes, has_ends, .. } = records;
    *has_ends = true;
    for row in rows.iter_mut().filter(|row| row.is_failure()) {
        row.end = if row.start > last_poll - step / 2.0 { NOT_ENDED } else { row.start + step };
    }
    for pair in nodes.iter().flat_map(|node| node.rows.windows(2)) {
        let (next, row) = (rows[pair[1] as usize], &mut rows[pair[0] as usize]);
        // The next poll may come late.
        if row.is_failure() && next.is_failure() && next.start < row.end + step / 2.0 {
            row.end = row.end.max(next.start);
        }
    }
    Shape::FailedPolls
}

/// A node that is down at the table's first poll failed at some time before it.
fn backdate_first_poll(records: &mut Records, step: Seconds) {
    let Some(all) = period::of(records) else { return };
    for row in records.rows.iter_mut().filter(|row| row.is_failure() && row.start < all.start + step / 2.0) {
        row.start = BEFORE_THE_LOG;
    }
}

fn take_as_up(row: &mut Record) {
    row.mark = Mark::Up;
    if row.fate == Fate::NoFailure {
        row.fate = Fate::Open;
    }
}
