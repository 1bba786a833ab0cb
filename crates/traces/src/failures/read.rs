//! Reads Failure Trace Archive tables, and any delimited log with a node, a start and perhaps an end.

use std::collections::HashMap;

use anyhow::{Context, Result, bail, ensure};
use cofail_input::table::{FirstLine, Header, Row, Search, Table};
use cofail_input::time::TimeReader;
use cofail_input::{Lines, Skipped};

use super::assemble::{BACKWARDS, NodeRows, Period, State, assemble};
use super::columns::{Columns, LOCATION, NODE, Positions};
use super::log::Log;

const MAX_NODES: usize = 1_000_000;

/// Cells that say nothing.
const UNKNOWN: [&str; 9] = ["", "-", "null", "none", "unknown", "n/a", "na", "nan", "nat"];

const NO_NODE: &str = "no node";
const BAD_START: &str = "a start that is not a time";
const BAD_END: &str = "an end that is not a time";

/// `node_table` is the archive's table of that name, for its locations.
pub fn read(lines: Lines, columns: &Columns, times: TimeReader, node_table: Option<Lines>) -> Result<(Log, Skipped)> {
    let first_line = if columns.headless { FirstLine::Row } else { FirstLine::Header };
    let Search::Found(mut table) = Table::find(lines, first_line, |header| columns.locate(header).is_some())? else {
        bail!(
            "no header in its first lines has the node, start and other columns wanted; name them with --node, --start and --end"
        );
    };
    let mut reader = Reader::new(columns.locate(&table.header).context("the header has changed")?, times);
    let mut row = Row::default();
    while table.read(&mut row)? {
        match reader.period(&row) {
            Ok(period) => reader.node_of(&row)?.periods.push(period),
            Err(Unusable { reason, cell }) => table.skipped.add(reason, row.line, cell),
        }
    }
    let Reader { mut nodes, times, .. } = reader;
    let mut skipped = table.skipped;
    let used = nodes.iter().map(|node| node.periods.len()).sum();
    skipped.check(used, &[BAD_START, BAD_END], "name the right columns with --start and --end")?;

    if let Some(lines) = node_table {
        let locations = read_locations(lines).context("in the node table")?;
        for node in &mut nodes {
            node.location = locations.get(&node.key).cloned().unwrap_or_default();
        }
    }
    let log = assemble(nodes, &times.settle()?, &mut skipped);
    skipped.check(log.entries.len(), &[BACKWARDS], "check --start, --end and --date-order")?;
    Ok((log, skipped))
}

/// Sorts a table's rows by node.
struct Reader {
    columns: Positions,
    times: TimeReader,
    nodes: Vec<NodeRows>,
    node_numbers: Numbering,
    kind_numbers: Numbering,
    /// The key of the current row's node. It is kept to save an allocation for each row.
    key: String,
}

/// Why a row is skipped.
struct Unusable<'a> {
    reason: &'static str,
    cell: &'a str,
}

impl Reader {
    fn new(columns: Positions, times: TimeReader) -> Self {
        Self {
            columns,
            times,
            nodes: Vec::new(),
            node_numbers: Numbering::default(),
            kind_numbers: Numbering::default(),
            key: String::new(),
        }
    }

    fn period<'a>(&mut self, row: &'a Row) -> Result<Period, Unusable<'a>> {
        if known(row, self.columns.node.last().copied()).is_none() {
            return Err(Unusable { reason: NO_NODE, cell: "" });
        }
        let cell = row.cell(self.columns.start);
        let start = self.times.read(cell, row.line).ok_or(Unusable { reason: BAD_START, cell })?;
        let end = match known(row, self.columns.end) {
            Some(cell) => self.times.read(cell, row.line).ok_or(Unusable { reason: BAD_END, cell })?,
            None => start,
        };
        let state = match known(row, self.columns.availability) {
            None | Some("0") => {
                State::Down { kind: self.kind_numbers.of(known(row, self.columns.kind).unwrap_or_default()) }
            }
            Some(_) => State::Up,
        };
        Ok(Period { start, end, state, line: row.line as u32 })
    }

    /// The node that `row` is about, which is added if it is new.
    fn node_of(&mut self, row: &Row) -> Result<&mut NodeRows> {
        self.key.clear();
        for part in self.columns.node.iter().filter_map(|&column| known(row, Some(column))) {
            if !self.key.is_empty() {
                self.key.push('/');
            }
            self.key.push_str(part);
        }

        let number = self.node_numbers.of(&self.key) as usize;
        if number == self.nodes.len() {
            ensure!(number < MAX_NODES, "it is past the limit of {MAX_NODES} nodes");
            self.nodes.push(NodeRows {
                key: self.key.clone(),
                label: known(row, self.columns.label).unwrap_or(&self.key).to_owned(),
                location: known(row, self.columns.location).unwrap_or_default().to_owned(),
                periods: Vec::new(),
            });
        }
        Ok(&mut self.nodes[number])
    }
}

/// The cell in `column`, if the file has that column and the cell says something.
fn known(row: &Row, column: Option<usize>) -> Option<&str> {
    let cell = row.cell(column?);
    let is_unknown = UNKNOWN.iter().any(|word| word.eq_ignore_ascii_case(cell));
    (!is_unknown).then_some(cell)
}

/// Numbers texts from 0, in the order in which they first come.
#[derive(Default)]
struct Numbering(HashMap<String, u32>);

impl Numbering {
    fn of(&mut self, text: &str) -> u32 {
        if let Some(&number) = self.0.get(text) {
            return number;
        }
        let number = self.0.len() as u32;
        self.0.insert(text.to_owned(), number);
        number
    }
}

/// Each node's location, by its key.
fn read_locations(lines: Lines) -> Result<HashMap<String, String>> {
    let columns = |header: &Header| header.find(NODE).zip(header.find(LOCATION));
    let Search::Found(mut table) = Table::find(lines, FirstLine::Header, |header| columns(header).is_some())? else {
        bail!("no node and location columns")
    };
    let (node, location) = columns(&table.header).context("the header has changed")?;

    let mut locations = HashMap::new();
    let mut row = Row::default();
    while table.read(&mut row)? {
        locations.insert(row.cell(node).to_owned(), row.cell(location).to_owned());
    }
    Ok(locations)
}
