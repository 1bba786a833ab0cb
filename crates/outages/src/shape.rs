//! What kind of record a file is, once it is known which rows are failures.

use anyhow::{Result, bail};
use cofail_text::{count, quoted, time};

use crate::cadence;
use crate::period::DAY;
use crate::records::{Fate, Mark, Record, Records};

/// Failures that come this regularly, and no less often, may be polls of one outage.
const LONGEST_POLL: f64 = 1.1 * DAY;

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
            Self::Spells | Self::Archive => "up times and outages",
        }
    }
}

/// `unused_flag` is a column of two values that might tell failures from other rows.
pub fn of(
    records: &mut Records,
    unused_flag: Option<&str>,
    are_jobs: bool,
    guesses: &mut Vec<String>,
) -> Result<Shape> {
    let has_ups = records.rows.iter().any(|row| row.mark == Mark::Up);
    if records.has_ends {
        return Ok(if has_ups { Shape::Spells } else { Shape::Outages });
    }
    let has_others = has_ups || records.rows.iter().any(|row| row.mark == Mark::Seen);
    match cadence::step(records).filter(|_| !are_jobs) {
        Some(step) if has_others && cadence::repeats_itself(records) => {
            guesses.push(format!(
                "Each node has a row every {}, so a run of failed rows is one outage, and a node is watched from its \
                 first row to its last.",
                time(step)
            ));
            if !has_ups {
                records.rows.iter_mut().filter(|row| row.mark == Mark::Seen).for_each(take_as_up);
            }
            return Ok(Shape::Polls);
        }
        Some(step) if !has_others && step <= LONGEST_POLL => {
            if let Some(flag) = unused_flag {
                bail!(
                    "each node has a row every {}, so not every row is a failure; say which are, as with --where {}",
                    time(step),
                    quoted(&format!("{flag}=1"))
                );
            }
            guesses.push(format!(
                "Each node's rows come every {}, like polls of its status, yet each of the {} is taken for a failure. \
                 If a node stays failed, keep its healthy rows too and tell them apart with --state and --down.",
                time(step),
                count(records.count(Record::is_failure) as u64, "row")
            ));
        }
        _ => {}
    }
    Ok(if has_ups { Shape::Pairs } else { Shape::Moments })
}

fn take_as_up(row: &mut Record) {
    row.mark = Mark::Up;
    if row.fate == Fate::NoFailure {
        row.fate = Fate::Open;
    }
}
