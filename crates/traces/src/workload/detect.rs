//! Finds the column for each role.

use anyhow::{Context, Result, bail};
use cofail_input::length;
use cofail_input::table::{Header, Row};
use cofail_input::time::is_date;

use super::columns::{Columns, StateColumn};
use super::headless;
use super::names::{
    self, APPLICATIONS, ENDS, EXIT_CODES, IDS, NAMES, OF_JOBS_ONLY, PARTITIONS, RAW_IDS, SITES, STARTS, STATES, TASKS,
    is_slurms, with_unit,
};
use super::options::{By, Options};

/// Whether run times can be had from a table with this header.
pub fn is_header(header: &Header, options: &Options) -> bool {
    let has = |given: &Option<String>, usual| match given {
        Some(name) => header.named(name).is_some(),
        None => with_unit(header, usual).is_some(),
    };
    if options.run_time.is_some() {
        return has(&options.run_time, &[]);
    }
    let has_span = has(&options.start, STARTS) && has(&options.end, ENDS);
    has_span || (options.start.is_none() && options.end.is_none() && names::run_time(header).is_some())
}

/// The columns that the user has named, and else those with the usual names or values.
pub fn columns(header: &Header, first_rows: &[Row], options: &Options) -> Result<Columns> {
    let mut columns = if options.headless { headless::guess(header, first_rows) } else { by_name(header) };
    columns.state = columns.state.or_else(|| headless::states(header, first_rows)).or_else(|| exit_codes(header));
    if columns.ids.is_empty() {
        columns.ids.extend(headless::ids_with_steps(header, first_rows));
    }
    // An export that fills in no ends does not say that its jobs still run.
    if columns.length.is_some() {
        columns.end = columns.end.filter(|&end| first_rows.iter().any(|row| !row.cell(end).is_empty()));
    }

    let named = |flag: &str, name: &String| {
        header.named(name).with_context(|| format!("{flag}: it has no column `{name}`, only {}", header.list()))
    };
    if let Some((id, others)) = options.job.split_first() {
        columns.ids = vec![named("--job", id)?];
        for name in others {
            columns.qualifiers.push(named("--job", name)?);
        }
    }
    if let Some(name) = &options.start {
        (columns.start, columns.length) = (Some(named("--start", name)?), None);
    }
    if let Some(name) = &options.end {
        (columns.end, columns.length) = (Some(named("--end", name)?), None);
    }
    if let Some(name) = &options.run_time {
        columns.length = Some(named("--runtime", name)?);
    }
    if options.headless && options.job.is_empty() {
        // Whole numbers of seconds look like ids too.
        let times = [columns.length, columns.start, columns.end];
        columns.ids.retain(|&id| !times.contains(&Some(id)));
    }
    let is_a_value = |name: &str| length(name, 1.0).is_some() || is_date(name);
    if let Some(name) =
        columns.length.or(columns.start).map(|column| header.name(column)).filter(|name| is_a_value(name))
    {
        bail!("its first line has `{name}` where a column's name should be; if it has no header, give --no-header");
    }
    columns.class = options.by.as_ref().map(|by| class(header, by)).transpose()?;
    Ok(columns)
}

fn by_name(header: &Header) -> Columns {
    let each = |names: &[&str]| names.iter().filter_map(|name| header.find(&[name])).collect::<Vec<_>>();
    Columns {
        ids: [IDS, RAW_IDS].into_iter().filter_map(|names| header.find(names)).collect(),
        qualifiers: header.find(SITES).into_iter().chain(each(TASKS)).collect(),
        length: names::run_time(header),
        start: with_unit(header, STARTS),
        end: with_unit(header, ENDS),
        state: header.find(STATES).map(|column| StateColumn { column, is_exit_code: false }),
        name: header.find(NAMES),
        class: None,
        of_jobs_only: each(OF_JOBS_ONLY),
        is_slurms: (0..header.len()).any(|column| is_slurms(header, column)),
    }
}

fn exit_codes(header: &Header) -> Option<StateColumn> {
    header.find(EXIT_CODES).map(|column| StateColumn { column, is_exit_code: true })
}

fn class(header: &Header, by: &By) -> Result<usize> {
    let (found, name) = match by {
        By::Site => (header.find(SITES), "Cluster"),
        By::Partition => (header.find(PARTITIONS), "Partition"),
        By::Application => (header.find(APPLICATIONS), "JobName"),
        By::Column(name) => {
            return header.named(name).with_context(|| {
                format!(
                    "--by takes site, partition, application or a column, and it has no column `{name}`, only {}",
                    header.list()
                )
            });
        }
    };
    match found {
        Some(column) => Ok(column),
        None => bail!("it has no column {name}; add that to sacct's --format, or give --by one of {}", header.list()),
    }
}
