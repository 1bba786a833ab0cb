//! System logs, most of whose messages are no failures.

use anyhow::{Result, bail};
use cofail_text::{grouped, list, quoted};

use crate::records::{Fate, Mark, Records};
use crate::words::{Level, level};

const LEVELS_SHOWN: usize = 8;

/// Leaves out the rows that are mere information, if the rest are surely failures. `name` is that of the column, whose
/// `values` go by the numbers that rows have for them. `is_told` if something else has told failures from other rows.
pub fn judge(
    name: &str,
    values: &[String],
    is_told: bool,
    records: &mut Records,
    guesses: &mut Vec<String>,
) -> Result<()> {
    let mut rows = vec![0; values.len()];
    for row in records.rows.iter().filter(|row| row.is_failure()) {
        rows[row.level as usize] += 1;
    }
    let levels: Vec<Level> = values.iter().map(|value| level(value)).collect();
    let present = || (0..values.len()).filter(|&value| rows[value] > 0);
    let has = |wanted: Level| present().any(|value| levels[value] == wanted);

    let counted: Vec<String> =
        present().map(|value| format!("`{:.40}` ({})", values[value], grouped(rows[value]))).collect();
    let found = format!("`{name}` is {}", list(&counted, LEVELS_SHOWN));
    let gravest = [Level::Fatal, Level::Unknown, Level::Warning, Level::Chatter]
        .into_iter()
        .find_map(|wanted| present().find(|&value| levels[value] == wanted));
    let Some(gravest) = gravest else { return Ok(()) };
    let flag = format!("--where {}", quoted(&format!("{name}={:.40}", values[gravest])));

    // A row with an end of its own is an incident, however slight.
    if records.has_ends || is_told || !has(Level::Chatter) {
        if present().count() > 1 && (has(Level::Warning) || has(Level::Chatter) || has(Level::Fatal)) {
            guesses.push(format!("Rows of every level count as failures: {found}. To keep some, give {flag}."));
        }
        return Ok(());
    }
    if has(Level::Warning) || has(Level::Unknown) || !has(Level::Fatal) {
        bail!("not every row is a failure, for {found}; say which are, as with {flag}, which can be repeated");
    }
    guesses.push(format!("Only the fatal rows count as failures, as with {flag}: {found}."));
    for row in records.rows.iter_mut().filter(|row| row.is_failure() && levels[row.level as usize] == Level::Chatter) {
        row.mark = Mark::Seen;
        row.leave_out(Fate::NoFailure);
    }
    Ok(())
}
