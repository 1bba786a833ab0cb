//! Reads a table with a row for each job: the output of `sacct`, or any export.

use anyhow::{Result, bail, ensure};
use cofail_input::Lines;
use cofail_input::table::{FirstLine, Row, Search, Table, columns_seen};

use super::cells::{is_cut, is_missing};
use super::columns::Columns;
use super::detect;
use super::ledger::{Key, Ledger, Record, TOTAL, UNFINISHED, Workload};
use super::options::Options;
use super::state::{Meaning, State};
use super::steps::Steps;
use super::timing::Timing;

/// The columns' roles are judged from this many rows.
const FIRST_ROWS: usize = 1000;
const TOTALS: [&str; 7] = ["total", "totals", "grand total", "subtotal", "sum", "average", "mean"];
const ADVICE: &str = "name the run times with --runtime, or give --start and --end";
const ON_REPEATS: &str =
    " If those are different jobs, name all the columns that tell them apart, as in --job JobID,Submit.";

pub fn read(lines: Lines, options: &Options) -> Result<Workload> {
    let mut table = find(lines, options)?;
    table.keep_where(&options.conditions)?;
    let first_rows = table.peek_rows(FIRST_ROWS)?;
    let columns = detect::columns(&table.header, &first_rows, options)?;

    let mut ledger = Ledger::default();
    let mut timing = Timing::choose(&table.header, &first_rows, &columns, options, &mut ledger.understood.guesses)?;
    let mut steps = Steps::new(&columns, &first_rows)?;
    ledger.understood.columns = [timing.roles(&table.header), columns.roles(&table.header)].concat();
    if let Some(state) = columns.state.filter(|state| !table.is_filtered_by(state.column)) {
        let name = table.header.name(state.column);
        ledger.states.to_filter = Some(if options.headless { (state.column + 1).to_string() } else { name.to_owned() });
    }

    // Rows that fail the conditions are read too, since a step is told by the rows around it.
    let (mut row, mut next) = (Row::default(), Row::default());
    let mut has_row = table.read_all(&mut row)?;
    while has_row {
        has_row = table.read_all(&mut next)?;
        let is_step = steps.is_step(&row, has_row.then_some(&next))?;
        if is_step && !row.is_filtered_out {
            ledger.skip("a step of a job", row.line, columns.id_of(&row));
        } else if !row.is_filtered_out {
            add_job(&row, &columns, &mut timing, &mut ledger);
        }
        std::mem::swap(&mut row, &mut next);
    }

    timing.finish(&mut ledger)?;
    let understood = &mut ledger.understood;
    understood.format = table.format();
    understood.guesses.append(&mut table.guesses);
    understood.guesses.extend(steps.guess());
    understood.skipped.merge(table.skipped);
    ledger.close(ADVICE, ON_REPEATS)
}

fn find(lines: Lines, options: &Options) -> Result<Table> {
    let first_line = if options.headless { FirstLine::Row } else { FirstLine::Header };
    let mut lines = match Table::find(lines, first_line, |header| detect::is_header(header, options))? {
        Search::Found(table) => return Ok(table),
        Search::NoHeader(lines) => lines,
    };
    ensure!(!lines.is_text() || lines.peek(0)?.is_some(), "it is empty");
    let seen = columns_seen(&mut lines)?;
    let seen = if seen.is_empty() { String::new() } else { format!("; its columns seem to be {seen}") };
    let given = [("--runtime", &options.run_time), ("--start", &options.start), ("--end", &options.end)];
    let given: Vec<String> =
        given.iter().filter_map(|(flag, name)| Some(format!("{flag} {}", name.as_ref()?))).collect();
    if !given.is_empty() {
        let is_half_a_span = options.start.is_some() != options.end.is_some();
        let advice = if is_half_a_span { "; give both --start and --end" } else { "" };
        bail!("it has no columns for {}{seen}{advice}", given.join(" and "));
    }
    if options.headless {
        bail!("without a header, number the column of run times with --runtime, or two with --start and --end{seen}");
    }
    bail!(
        "it is not SWF or GWF, and no header has a run time (such as Elapsed or duration), or a start and an end{seen}. \
         Name the column with --runtime, or two with --start and --end; if it has no header, add --no-header and \
         give numbers"
    )
}

fn add_job(row: &Row, columns: &Columns, timing: &mut Timing, ledger: &mut Ledger) {
    if is_total(row, columns) {
        return ledger.skip(TOTAL, row.line, row.cell(0));
    }
    let state = match columns.state {
        Some(state) => ledger.states.read(row.cell(state.column), state.meaning_of()),
        None => State::default(),
    };
    let is_stated = columns.state.is_some_and(|state| !state.is_exit_code);
    if state.meaning == Meaning::Unfinished || (!is_stated && has_no_end(row, columns)) {
        return ledger.skip(UNFINISHED, row.line, columns.id_of(row));
    }
    match timing.read(row) {
        Ok(time) => {
            let class = columns.class.map_or("", |column| row.cell(column));
            ledger.add(Record { line: row.line, key: key(row, columns), time, class, state });
        }
        Err((reason, cell)) => ledger.skip(reason, row.line, cell),
    }
}

/// A row without a start either may just lack its dates.
fn has_no_end(row: &Row, columns: &Columns) -> bool {
    let has_start = columns.start.is_some_and(|column| !is_missing(row.cell(column)));
    columns.end.map(|column| row.cell(column)).is_some_and(|end| end == "Unknown" || (has_start && is_missing(end)))
}

/// Whether the row is one that a spreadsheet adds below the jobs. A job may have such a name, but not such an id.
fn is_total(row: &Row, columns: &Columns) -> bool {
    let is_label = |cell: &str| TOTALS.iter().any(|word| word.eq_ignore_ascii_case(cell.trim_end_matches(':')));
    match columns.id_of(row) {
        "" => row.cells().find(|cell| !cell.is_empty()).is_some_and(is_label) && row.cells().any(str::is_empty),
        id => is_label(id),
    }
}

/// None if the row's id is missing or has lost digits, as in `41234567_10+` or a spreadsheet's `4.12E+11`.
fn key(row: &Row, columns: &Columns) -> Option<Key> {
    let id = columns.id_of(row);
    let is_rounded = id.contains("E+") || id.contains("e+");
    if is_missing(id) || is_cut(id) || is_rounded {
        return None;
    }
    Some(Key::of([id].into_iter().chain(columns.qualifiers.iter().map(|&column| row.cell(column)))))
}
