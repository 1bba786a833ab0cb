//! Run times from job accounting: SWF, GWF and `sacct`.

use std::collections::BTreeMap;

use anyhow::{Context, Result, bail};
use cofail_model::Seconds;

use crate::input::table::{Header, Row, Table};
use crate::input::{Lines, Skipped, number};

const BAD_ROW: &str = "not a job record";
const BAD_TIME: &str = "a run time that is not a time";
/// SWF has exactly these fields, and GWF more.
const SWF_FIELDS: usize = 18;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum By {
    Site,
    Partition,
    Application,
}

#[derive(Default)]
pub struct Workload {
    /// The positive run times, by the value that they were split by.
    pub times: BTreeMap<String, Vec<Seconds>>,
    pub skipped: Skipped,
}

pub fn read(lines: Lines, by: Option<By>) -> Result<Workload> {
    let workload = match Table::find(lines, false, |header| elapsed(header).is_some())? {
        Ok(table) => accounting(table, by)?,
        Err(lines) => archive(lines, by)?,
    };
    let jobs = workload.times.values().map(Vec::len).sum();
    workload.skipped.check(
        jobs,
        &[BAD_ROW, BAD_TIME],
        "expected SWF, GWF, or `sacct --parsable2` with its header and Elapsed",
    )?;
    Ok(workload)
}

impl Workload {
    fn add(&mut self, line: u64, text: &str, time: Option<Seconds>, class: &str) {
        match time {
            None => self.skipped.add(BAD_TIME, line, text),
            Some(..=0.0) => self.skipped.add("no positive run time", line, text),
            Some(time) => self
                .times
                .entry(if ["", "-1"].contains(&class) { "unknown" } else { class }.to_owned())
                .or_default()
                .push(time),
        }
    }
}

fn elapsed(header: &Header) -> Option<usize> {
    header.find(&["jobid", "jobidraw", "jobname", "partition", "state"]).and(header.find(&["elapsedraw", "elapsed"]))
}

fn accounting(mut table: Table, by: Option<By>) -> Result<Workload> {
    let column = |by: By| {
        let name = ["Cluster", "Partition", "JobName"][by as usize];
        table.header.named(name).with_context(|| format!("it has no column {name}; add that to sacct's --format"))
    };
    let (class, job, elapsed) =
        (by.map(column).transpose()?, table.header.find(&["jobid", "jobidraw"]), elapsed(&table.header).unwrap_or(0));
    let (mut workload, mut row) = (Workload::default(), Row::default());
    while table.read(&mut row)? {
        match job.map(|job| row.cell(job)) {
            Some(step) if step.contains(['.', ',']) => workload.skipped.add("a step of a job", row.line, step),
            _ => workload.add(
                row.line,
                row.cell(elapsed),
                duration(row.cell(elapsed)),
                class.map_or("", |class| row.cell(class)),
            ),
        }
    }
    workload.skipped.0.append(&mut table.skipped.0);
    Ok(workload)
}

/// Reads seconds, or `[D-][HH:]MM:SS`.
fn duration(text: &str) -> Option<Seconds> {
    let (days, clock) = text.split_once('-').filter(|(days, _)| !days.is_empty()).unwrap_or(("0", text));
    let seconds = clock.split(':').try_fold(0.0, |total, part| Some(60.0 * total + number(part)?))?;
    (clock.matches(':').count() <= 2).then_some(86_400.0 * number(days)? + seconds)
}

fn archive(mut lines: Lines, by: Option<By>) -> Result<Workload> {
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
            Some(_) => workload.add(
                lines.number,
                fields[3],
                number(fields[3]),
                by.map_or("", |by| fields[[17, 15, 13][by as usize]]),
            ),
        }
    }
    Ok(workload)
}
