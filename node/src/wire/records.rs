//! Records, and ranges of tasks.

use std::ops::Range;

use anyhow::{Context, Result, bail, ensure};
use cofail_model::Party;
use cofail_model::scenario::Scenario;
use cofail_model::tasks::{TaskId, Tasks};
use cofail_proto::{self as proto, record};
use cofail_tasks::node::{Lives, Record, What};

pub fn write_record(record: Record) -> proto::Record {
    let Record { what, time, until, peer, first, count, lives } = record;
    let what = write_what(what).into();
    proto::Record { what, time, until, peer, first, count, from_life: lives.from, to_life: lives.to }
}

pub fn read_record(record: proto::Record, scenario: &Scenario) -> Result<Record> {
    let what = read_what(record.what()).context("a record of an unknown kind")?;
    let proto::Record { time, until, peer, first, count, from_life, to_life, .. } = record;
    let last_party = Party::Scheduler.number(scenario.nodes.len());
    ensure!(time.is_finite() && until.is_finite() && peer as usize <= last_party, "a malformed record");
    task_range(first, count, scenario)?;
    Ok(Record { what, time, until, peer, first, count, lives: Lives { from: from_life, to: to_life } })
}

fn write_what(what: What) -> record::What {
    match what {
        What::Served => record::What::Served,
        What::Sent => record::What::Sent,
        What::Accepted => record::What::Accepted,
        What::TookBack => record::What::TookBack,
        What::Holding => record::What::Holding,
        What::Crashed => record::What::Crashed,
        What::Heard => record::What::Heard,
        What::Reported => record::What::Reported,
        What::Triggered => record::What::Triggered,
        What::Detected => record::What::Detected,
        What::Repaired => record::What::Repaired,
        What::Partitioned => record::What::Partitioned,
        What::Healed => record::What::Healed,
        What::Found => record::What::Found,
        // Only the scheduler makes this record, so it never travels.
        What::Recovered => record::What::Unspecified,
    }
}

fn read_what(what: record::What) -> Option<What> {
    match what {
        record::What::Served => Some(What::Served),
        record::What::Sent => Some(What::Sent),
        record::What::Accepted => Some(What::Accepted),
        record::What::TookBack => Some(What::TookBack),
        record::What::Holding => Some(What::Holding),
        record::What::Crashed => Some(What::Crashed),
        record::What::Heard => Some(What::Heard),
        record::What::Reported => Some(What::Reported),
        record::What::Triggered => Some(What::Triggered),
        record::What::Detected => Some(What::Detected),
        record::What::Repaired => Some(What::Repaired),
        record::What::Partitioned => Some(What::Partitioned),
        record::What::Healed => Some(What::Healed),
        record::What::Found => Some(What::Found),
        record::What::Unspecified => None,
    }
}

pub fn write_tasks(tasks: &Tasks) -> Vec<proto::TaskRange> {
    tasks.iter().map(|range| proto::TaskRange { first: range.start, count: range.len() as u32 }).collect()
}

pub fn read_tasks(ranges: &[proto::TaskRange], scenario: &Scenario) -> Result<Tasks> {
    ranges.iter().map(|range| task_range(range.first, range.count, scenario)).collect()
}

fn task_range(first: TaskId, count: u32, scenario: &Scenario) -> Result<Range<TaskId>> {
    match first.checked_add(count) {
        Some(end) if end <= scenario.tasks => Ok(first..end),
        _ => bail!("task ids that the scenario does not have"),
    }
}
