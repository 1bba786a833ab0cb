//! The roles of columns, from their values alone.

use std::collections::HashMap;

use cofail_input::table::{Header, Row};

use super::cells::{dotted, is_cut, is_named_step, is_slurm_id};
use super::columns::{Columns, StateColumn};
use super::state::Meaning;

/// A column holds states if this share of its cells are known ones.
const KNOWN_STATES: f64 = 0.9;

pub fn guess(header: &Header, rows: &[Row]) -> Columns {
    let state = states(header, rows);
    let id = ids_with_steps(header, rows).or_else(|| has_ids_first(rows, state).then_some(0));
    let name = ["extern", "batch"].into_iter().find_map(|step| with_a_cell(header, rows, |cell| cell == step));
    let name = name.filter(|&column| follows_jobs(rows, column));
    Columns { ids: id.into_iter().collect(), state, name, is_slurms: name.is_some(), ..Columns::default() }
}

/// The first column with an id such as `123.batch`.
pub fn ids_with_steps(header: &Header, rows: &[Row]) -> Option<usize> {
    with_a_cell(header, rows, is_named_step)
}

fn with_a_cell(header: &Header, rows: &[Row], is_wanted: impl Fn(&str) -> bool) -> Option<usize> {
    (0..header.len()).find(|&column| rows.iter().any(|row| is_wanted(row.cell(column))))
}

/// The first column of states in words.
pub fn states(header: &Header, rows: &[Row]) -> Option<StateColumn> {
    // Short codes, and a few words such as `run`, may as well be the names of jobs or users.
    let is_state = |cell: &str| cell.len() > 3 && Meaning::of_word(cell) != Meaning::Unknown;
    let column = (0..header.len()).find(|&column| {
        let known = rows.iter().filter(|row| is_state(row.cell(column))).count();
        let has_ended = |row: &Row| [Meaning::Completed, Meaning::Failed].contains(&Meaning::of_word(row.cell(column)));
        known as f64 >= KNOWN_STATES * rows.len() as f64 && rows.iter().any(has_ended)
    })?;
    Some(StateColumn { column, is_exit_code: false })
}

/// `batch` is also a usual name for a partition, but only a partition has it twice running.
fn follows_jobs(rows: &[Row], column: usize) -> bool {
    let is_batch = |row: &Row| row.cell(column) == "batch";
    !rows.first().is_some_and(is_batch) && !rows.windows(2).any(|pair| pair.iter().all(is_batch))
}

/// Whether the first column holds Slurm's ids. A count of processors looks like one, and taking it for one would drop
/// most jobs as repeats. So each repeat must be explained: as a copy of a row, or as following an attempt that failed.
fn has_ids_first(rows: &[Row], state: Option<StateColumn>) -> bool {
    let may_run_again =
        |row: &Row| state.is_some_and(|state| Meaning::of_word(row.cell(state.column)) != Meaning::Completed);
    let mut seen: HashMap<&str, &Row> = HashMap::new();
    let mut records = 0;
    for row in rows {
        let id = row.cell(0);
        let is_pending_array = id.contains("_[");
        if is_cut(id) || is_pending_array || dotted(id).is_some_and(|(job, _)| seen.contains_key(job)) {
            continue;
        }
        let is_explained = |earlier: &Row| earlier.cells().eq(row.cells()) || may_run_again(earlier);
        if !is_slurm_id(id) || !seen.insert(id, row).is_none_or(is_explained) {
            return false;
        }
        records += 1;
    }
    let are_mostly_distinct = seen.len() > 1 && 2 * seen.len() >= records;
    are_mostly_distinct || rows.iter().any(|row| row.cell(0).contains('_'))
}
