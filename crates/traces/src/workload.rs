//! Run times from job accounting: SWF, GWF and `sacct`.

use std::collections::BTreeMap;

use anyhow::{Context, Result, bail};
use cofail_input::table::{FirstLine, Header, Row, Search, Table};
use cofail_input::{Lines, Skipped, number};
use cofail_model::Seconds;

const BAD_ROW: &str = "not a job record";
const BAD_TIME: &str = "a run time that is not a time";
/// SWF has exactly these fields, and GWF more.
const SWF_FIELDS: usize = 18;
/// Counted from 0, in both.
const RUN_TIME_FIELD: usize = 3;
const SECONDS_A_DAY: Seconds = 86_400.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum By {
    Site,
    Partition,
    Application,
}

impl By {
    fn sacct_column(self) -> &'static str {
        match self {
            Self::Site => "Cluster",
            Self::Partition => "Partition",
            Self::Application => "JobName",
        }
    }

    /// Its field in SWF and GWF, counted from 0.
    fn archive_field(self) -> usize {
        match self {
            Self::Site => 17,
            Self::Partition => 15,
            Self::Application => 13,
        }
    }
}

#[derive(Default)]
pub struct Workload {
    /// The positive run times, by the value that they were split by.
    pub times: BTreeMap<String, Vec<Seconds>>,
    pub skipped: Skipped,
}

pub fn read(lines: Lines, by: Option<By>) -> Result<Workload> {
    let workload = match Table::find(lines, FirstLine::Header, |header| elapsed_column(header).is_some())? {
        Search::Found(table) => read_sacct(table, by)?,
        Search::NoHeader(lines) => read_archive(lines, by)?,
    };
    let jobs = workload.times.values().map(Vec::len).sum();
    let advice = "expected SWF, GWF, or `sacct --parsable2` with its header and Elapsed";
    workload.skipped.check(jobs, &[BAD_ROW, BAD_TIME], advice)?;
    Ok(workload)
}

impl Workload {
    /// Adds the job on `line`, whose run time is spelled `text` and read as `time`.
    fn add(&mut self, line: u64, text: &str, time: Option<Seconds>, class: &str) {
        let class = if ["", "-1"].contains(&class) { "unknown" } else { class };
        match time {
            None => self.skipped.add(BAD_TIME, line, text),
            Some(..=0.0) => self.skipped.add("no positive run time", line, text),
            Some(time) => self.times.entry(class.to_owned()).or_default().push(time),
        }
    }
}

/// None unless `header` is that of `sacct`.
fn elapsed_column(header: &Header) -> Option<usize> {
    header.find(&["jobid", "jobidraw", "jobname", "partition", "state"])?;
    header.find(&["elapsedraw", "elapsed"])
}

fn class_column(header: &Header, by: By) -> Result<usize> {
    let name = by.sacct_column();
    header.named(name).with_context(|| format!("it has no column {name}; add that to sacct's --format"))
}

fn read_sacct(mut table: Table, by: Option<By>) -> Result<Workload> {
    let class_column = by.map(|by| class_column(&table.header, by)).transpose()?;
    let job_column = table.header.find(&["jobid", "jobidraw"]);
    let elapsed_column = elapsed_column(&table.header).unwrap_or(0);

    let mut workload = Workload::default();
    let mut row = Row::default();
    while table.read(&mut row)? {
        let job = job_column.map_or("", |column| row.cell(column));
        if job.contains(['.', ',']) {
            workload.skipped.add("a step of a job", row.line, job);
            continue;
        }
        let elapsed = row.cell(elapsed_column);
        let class = class_column.map_or("", |column| row.cell(column));
        workload.add(row.line, elapsed, duration(elapsed), class);
    }
    workload.skipped.by_reason.append(&mut table.skipped.by_reason);
    Ok(workload)
}

/// Reads seconds, or `[D-][HH:]MM:SS`.
fn duration(text: &str) -> Option<Seconds> {
    let (days, clock) = text.split_once('-').filter(|(days, _)| !days.is_empty()).unwrap_or(("0", text));
    if clock.matches(':').count() > 2 {
        return None;
    }
    let mut seconds = 0.0;
    for part in clock.split(':') {
        seconds = 60.0 * seconds + number(part)?;
    }
    Some(SECONDS_A_DAY * number(days)? + seconds)
}

/// Reads SWF, whose fields are set apart by spaces, or GWF, whose fields may hold spaces and are set apart by tabs.
fn read_archive(mut lines: Lines, by: Option<By>) -> Result<Workload> {
    let mut workload = Workload::default();
    while let Some(line) = lines.next_line()? {
        let tabbed: Vec<&str> = line.split('\t').map(str::trim).collect();
        let fields = if tabbed.len() >= SWF_FIELDS { tabbed } else { line.split_whitespace().collect() };
        match fields.first() {
            None => workload.skipped.add("blank", lines.number, ""),
            Some(first) if first.starts_with([';', '#']) => {}
            Some(_) if fields.len() < SWF_FIELDS => workload.skipped.add(BAD_ROW, lines.number, &line),
            Some(_) if by == Some(By::Site) && fields.len() == SWF_FIELDS => {
                bail!("SWF has no sites; try --by partition")
            }
            Some(_) => {
                let run_time = fields[RUN_TIME_FIELD];
                let class = by.map_or("", |by| fields[by.archive_field()]);
                workload.add(lines.number, run_time, number(run_time), class);
            }
        }
    }
    Ok(workload)
}
