//! Makes a `Log` of a table: finds its columns, reads its rows, and decides what they mean.

use anyhow::{Context, Result, bail, ensure};
use cofail_input::table::{FirstLine, Header, Search, Table, columns_seen};
use cofail_input::time::{Convention, TimeFormat, TimeReader};
use cofail_input::{Lines, Period, Understood};

use crate::assemble::{Plan, assemble};
use crate::columns::{Positions, has_named};
use crate::history::Merging;
use crate::inventory::{Inventory, read_locations};
use crate::listing::{self, Listing};
use crate::log::{Interval, Log};
use crate::meaning::Source;
use crate::options::{Columns, Options};
use crate::period::{self, Bounds};
use crate::preview::{PREVIEW_ROWS, Preview};
use crate::records::{BACKWARDS, Fate, Mark, Record, Records};
use crate::rows::{BAD_END, BAD_LENGTH, BAD_START, NO_NODE, Rows};
use crate::shape::{self, Shape};
use crate::state_column::Dialect;
use crate::usual::{END, NODE, START};
use crate::{caveats, hints, selection};

/// What other files say of the nodes.
#[derive(Default)]
pub struct Extras {
    pub inventory: Option<Inventory>,
    /// The archive's table of that name, for its locations.
    pub node_table: Option<Lines>,
}

pub fn read(lines: Lines, options: &Options, times: TimeReader, extras: Extras) -> Result<(Log, Understood)> {
    let mut guesses = Vec::new();
    let mut table = find_table(lines, &options.columns)?;
    table.keep_where(&options.conditions)?;
    let (header, first_rows) = (table.header.clone(), table.peek_rows(PREVIEW_ROWS)?);
    ensure!(
        !listing::is_empty(&header, first_rows.len()),
        "it lists no outages; give `cofail outages` a longer --until"
    );
    ensure!(!first_rows.is_empty(), "it has no usable rows");
    let preview = Preview { header: &header, rows: &first_rows };
    let columns = Positions::locate(&preview, options, &mut guesses)?;
    let filtered: Vec<usize> = preview.columns().filter(|&column| table.is_filtered_by(column)).collect();
    guesses.extend(hints::unused_columns(&preview, &columns, &filtered));

    let filters = filtered.iter().map(|&column| selection::filter_of(column, &options.conditions, &header));
    let filters = filters.collect::<Result<Vec<_>>>()?;
    let times = if columns.listing.is_some() { plain_seconds() } else { times };
    let mut rows = Rows::read(&mut table, &columns, &filters, times)?;
    let listing = rows.listing.take();
    check_usable(&table, rows.usable())?;
    caveats::of_source(&preview, &columns, &rows, &mut guesses);
    let times = rows.times.settle()?;
    let (mut records, values) = rows.settle(&times);
    check_forwards(&records)?;

    Source { preview: &preview, columns: &columns, options, filtered: &filtered }.mark(
        &mut records,
        &values,
        &mut guesses,
    )?;
    let shape = if columns.dialect() == Some(Dialect::Archive) && records.has_ends {
        Shape::Archive
    } else {
        let unused_flag = hints::unused_flag(&preview, &columns);
        shape::of(&mut records, columns.state, unused_flag.as_deref(), options, &mut guesses)?
    };
    let mut bounds = bounds(options, &times)?;
    if let Some(listing) = &listing {
        bounds = within_listing(bounds, listing)?;
    }
    let period = match (&listing, bounds.from.zip(bounds.until)) {
        (Some(_), Some((start, end))) => Interval { start, end },
        _ => settle_period(&mut records, shape, bounds, &times, &mut guesses)?,
    };
    let mut knows_healthy_nodes = settle_nodes(&mut records, extras, &mut guesses)? || shape.lists_up_times();
    if let Some(listing) = listing.as_ref().filter(|listing| listing.has_fleet() && !picks_nodes(&columns, &filtered)) {
        records.nodes = listing.complete(std::mem::take(&mut records.nodes));
        knows_healthy_nodes = true;
    }
    let merging = merging(shape, &preview, &columns);
    let always_watched = options.always_watched || listing.is_some();
    let plan = Plan {
        shape,
        merging,
        period,
        is_end_stated: bounds.until.is_some(),
        knows_healthy_nodes,
        always_watched,
        keeps_faults: options.keeps_faults,
    };
    let log = assemble(&mut records, &plan, values.kinds.texts, &mut guesses);
    check_failures(&log, &records, period, &times)?;
    caveats::of_log(&log, shape, bounds, period, &mut guesses);

    let mut understood = Understood {
        format: format!("{}, with {}", table.format(), shape.describe()),
        columns: columns.describe(&header),
        period: Some(Period { from: times.moment(period.start), until: times.moment(period.end) }),
        nodes: Some(log.nodes.len() as u64),
        kept: records.book(&mut table.skipped),
        skipped: table.skipped,
        guesses: table.guesses,
        ..Understood::default()
    };
    times.describe(&mut understood);
    understood.guesses.append(&mut guesses);
    Ok((log, understood))
}

/// A header with a node and a start, or else the likeliest one, whose columns then show what is missing.
fn find_table(mut lines: Lines, columns: &Columns) -> Result<Table> {
    let named = columns.named();
    let has_node = |header: &Header| columns.one_system || !columns.node.is_empty() || header.find(NODE).is_some();
    let has_start = |header: &Header| columns.start.is_some() || header.find(START).is_some();
    let has_all_named = |header: &Header| named.iter().all(|(_, name)| has_named(header, name));
    let roles = |header: &Header| {
        let usual = [NODE, START, END].into_iter().filter(|names| header.find(names).is_some()).count();
        usual + named.iter().filter(|(_, name)| has_named(header, name)).count()
    };
    let tests: [&dyn Fn(&Header) -> bool; 3] = [
        &|header| has_node(header) && has_start(header) && has_all_named(header),
        &|header| roles(header) >= 2,
        &|header| roles(header) >= 1,
    ];

    let first_line = if columns.headless { FirstLine::Row } else { FirstLine::Header };
    for is_header in tests {
        match Table::find(lines, first_line, is_header)? {
            Search::Found(table) => return Ok(table),
            Search::NoHeader(unread) => lines = unread,
        }
    }
    let seen = columns_seen(&mut lines)?;
    ensure!(!seen.is_empty(), "no header in its first lines has two columns, for a node and a start");
    bail!(
        "no header in its first lines names a node and a start, for it seems to have {seen}; name the columns with \
         --node and --start, or number them and give --no-header"
    )
}

fn check_usable(table: &Table, usable: usize) -> Result<()> {
    if usable == 0 {
        table.skipped.check(
            0,
            &[NO_NODE, BAD_START, BAD_END],
            "name the right columns with --node, --start and --end",
        )?;
    }
    table.skipped.check(usable, &[BAD_START, BAD_END], "name the right columns with --start and --end")?;
    table.skipped.check(usable, &[BAD_LENGTH], "name the right column with --duration")
}

fn check_forwards(records: &Records) -> Result<()> {
    let backwards: Vec<&Record> = records.rows.iter().filter(|row| row.fate == Fate::Backwards).collect();
    if backwards.len() > records.count(|row| row.fate == Fate::Open) {
        bail!(
            "line {}: {BACKWARDS}, as on most rows; check --start, --end and --date-order, or name a length with \
             --duration",
            backwards[0].line
        );
    }
    Ok(())
}

fn bounds(options: &Options, times: &Convention) -> Result<Bounds> {
    let read = |flag: &'static str, text: &Option<String>| {
        text.as_deref().map(|text| times.read_bound(text).context(flag)).transpose()
    };
    let bounds = Bounds { from: read("--from", &options.from)?, until: read("--until", &options.until)? };
    ensure!(bounds.from.zip(bounds.until).is_none_or(|(from, until)| from < until), "--from must be before --until");
    Ok(bounds)
}

/// For the flags and the messages on a listing's times.
fn plain_seconds() -> TimeReader {
    let mut times = TimeReader::new(TimeFormat { unit: Some(1.0), ..TimeFormat::default() });
    times.read("0", 0);
    times
}

fn within_listing(bounds: Bounds, listing: &Listing) -> Result<Bounds> {
    let end = listing.until.unwrap_or_default();
    let (from, until) = (bounds.from.unwrap_or(0.0), bounds.until.unwrap_or(end));
    ensure!(from >= 0.0 && until <= end, "it covers only 0 to {end} s, which --from and --until must keep within");
    Ok(Bounds { from: Some(from), until: Some(until) })
}

/// Whether `--where` leaves out whole nodes, which must then not count as healthy.
fn picks_nodes(columns: &Positions, filtered: &[usize]) -> bool {
    [columns.node.name, columns.node.location].into_iter().flatten().any(|column| filtered.contains(&column))
}

fn settle_period(
    records: &mut Records,
    shape: Shape,
    bounds: Bounds,
    times: &Convention,
    guesses: &mut Vec<String>,
) -> Result<Interval> {
    if shape != Shape::Archive {
        period::drop_strays(records, bounds, guesses);
        period::drop_far_ends(records, guesses);
    }
    let rows = period::of(records).context("all its times are placeholders, such as 0 or the year 9999")?;
    let period = Interval { start: bounds.from.unwrap_or(rows.start), end: bounds.until.unwrap_or(rows.end) };
    ensure!(
        period.start <= period.end && rows.overlap(period).is_some(),
        "its rows run from {} to {}, which --from and --until leave out",
        times.show(rows.start),
        times.show(rows.end)
    );
    Ok(period)
}

/// Drops the nodes that have no rows left, and adds the inventory's. Returns whether the healthy ones are known.
fn settle_nodes(records: &mut Records, extras: Extras, guesses: &mut Vec<String>) -> Result<bool> {
    let (rows, nodes) = (&records.rows, &mut records.nodes);
    let says = |row: &u32| rows[*row as usize].mark != Mark::Nothing;
    nodes.retain(|node| node.is_bystander || node.rows.iter().any(says));
    if let Some(lines) = extras.node_table {
        let locations = read_locations(lines).context("in the node table")?;
        for node in nodes.iter_mut() {
            node.location = locations.get(&node.key).cloned().unwrap_or_default();
        }
    }
    if let Some(inventory) = extras.inventory {
        inventory.complete(nodes, guesses)?;
        return Ok(true);
    }
    // A log that is mostly of other things has rows for healthy nodes too.
    let has_healthy = records.nodes.iter().any(|node| !records.of(node).any(Record::is_failure));
    Ok(has_healthy && records.count(|row| row.mark == Mark::Seen) >= records.count(Record::is_failure))
}

fn merging(shape: Shape, preview: &Preview, columns: &Positions) -> Merging {
    match shape {
        _ if columns.listing.is_some() => Merging::Listed,
        Shape::Archive => Merging::Never,
        Shape::FailedPolls => Merging::Overlaps,
        Shape::Moments if columns.dialect() != Some(Dialect::Jobs) => Merging::Duplicates,
        Shape::Outages if preview.is_slurms() || columns.dialect() == Some(Dialect::Slurm) => Merging::Overlaps,
        _ => Merging::Continuations,
    }
}

fn check_failures(log: &Log, records: &Records, period: Interval, times: &Convention) -> Result<()> {
    if !log.entries.is_empty() {
        return Ok(());
    }
    ensure!(records.count(Record::is_failure) > 0, "none of its rows is a failure; all are planned, or left out");
    bail!("no failure begins between {} and {}", times.show(period.start), times.show(period.end))
}
