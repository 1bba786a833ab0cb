//! Reads `[policy]`.

use std::collections::BTreeMap;
use std::sync::Arc;

use cofail_document::{Field, Result, Table};

use super::names::Names;
use crate::decision::Transfer;
use crate::party::NodeId;
use crate::scenario::policy::{External, Kind, MAX_ROUNDS, Policy, Rounding, Source};
use crate::scenario::spec::{MAX_TASKS, NodeSpec, balanced_makespan};
use crate::time::Seconds;

const KEYS: &[&str] =
    &["kind", "at", "fraction", "rounding", "lead", "transfers", "every", "on_notice", "command", "address", "timeout"];
/// The keys that only one kind of policy reads.
const KEYS_OF_ONE_KIND: [(&str, Kind); 3] =
    [("transfers", Kind::Plan), ("command", Kind::External), ("address", Kind::External)];

const DEFAULT_LEAD: Seconds = 10.0;
/// By default the adaptive policy runs this often in a perfectly balanced job.
const ADAPTIVE_ROUNDS: f64 = 15.0;
/// By default its queue reports leave this share of a round before it runs.
const ADAPTIVE_LEAD: f64 = 0.25;
/// The wall seconds that an external policy may take to answer.
const DEFAULT_TIMEOUT: f64 = 10.0;
const MAX_TIMEOUT: f64 = 30.0;

pub fn read(field: Field, nodes: &[NodeSpec], names: &Names, default_rounding: Rounding) -> Result<Policy> {
    let table = field.table(KEYS)?;
    let kind = kind(table)?;
    let every = every(table, kind, balanced_makespan(nodes))?;
    let default_lead = match every {
        Some(every) if kind == Kind::Adaptive => every * ADAPTIVE_LEAD,
        _ => DEFAULT_LEAD,
    };
    let runs = kind != Kind::None;
    Ok(Policy {
        kind,
        at: table.or("at", 0.0, Field::time)?,
        fraction: table.or("fraction", 1.0, Field::probability)?,
        rounding: table.or("rounding", default_rounding, |field| field.choice(&Rounding::NAMES))?,
        lead: table.or("lead", default_lead, Field::time)?,
        plan: plan(table, kind, nodes, names)?,
        every: if runs { every } else { None },
        on_notice: table.or("on_notice", kind == Kind::Adaptive, Field::flag)? && runs,
        external: if kind == Kind::External { Some(Arc::new(external(table)?)) } else { None },
    })
}

fn kind(table: Table) -> Result<Kind> {
    if let Some(kind) = table.get("kind") {
        return kind.choice(&Kind::NAMES);
    }
    for (key, kind) in KEYS_OF_ONE_KIND {
        if let Some(field) = table.get(key) {
            let advice = format!("add kind = \"{}\"", kind.name());
            return Err(field.problem(format!("`{key}` would be ignored")).help(advice));
        }
    }
    Ok(Kind::None)
}

fn every(table: Table, kind: Kind, makespan: Seconds) -> Result<Option<Seconds>> {
    if kind == Kind::Adaptive && table.get("every").is_none() {
        return Ok(Some(makespan / ADAPTIVE_ROUNDS));
    }
    table.optional("every", |field| {
        let every = field.positive_time()?;
        if every * f64::from(MAX_ROUNDS) < makespan {
            return Err(field.problem(format!("`every` is past the limit of {MAX_ROUNDS} reallocations in a job")));
        }
        Ok(every)
    })
}

fn external(table: Table) -> Result<External> {
    let command = table.optional("command", Field::words)?;
    let address = table.optional("address", Field::name)?;
    let source = match (command, address) {
        (Some(words), None) => Source::Command(words),
        (None, Some(address)) => Source::Address(address),
        _ => {
            let problem = table.field.problem("an external policy needs either `command` or `address`");
            return Err(problem.help("for example command = [\"python3\", \"mine.py\"]"));
        }
    };
    Ok(External { source, timeout: table.or("timeout", DEFAULT_TIMEOUT, timeout)? })
}

fn timeout(field: Field) -> Result<f64> {
    let seconds = field.positive_time()?;
    if seconds > MAX_TIMEOUT {
        return Err(field.expected(&format!("at most {MAX_TIMEOUT} s")));
    }
    Ok(seconds)
}

/// Each sender's transfers, with one for each receiver, in node order.
fn plan(table: Table, kind: Kind, nodes: &[NodeSpec], names: &Names) -> Result<Vec<Vec<Transfer>>> {
    let mut batches: Vec<BTreeMap<NodeId, u32>> = vec![BTreeMap::new(); nodes.len()];
    let mut totals = vec![0; nodes.len()];
    for entry in table.list("transfers") {
        let transfer = entry.table(&["from", "to", "tasks"])?;
        let from = names.one(transfer.require("from")?)?;
        let to = names.one(transfer.require("to")?)?;
        let tasks = transfer.require("tasks")?.count(0, MAX_TASKS)?;

        let sender = names.name(from);
        if from == to {
            return Err(entry.problem(format!("node `{sender}` sends to itself")).help("remove this transfer"));
        }
        // Eq. (5) of the paper. It does not bind a plan that is not in use.
        let has = nodes[from].allocation();
        totals[from] += tasks;
        if kind == Kind::Plan && totals[from] > u64::from(has) {
            let cause = format!("the plan sends {} tasks from node `{sender}`, which has {has}", totals[from]);
            return Err(entry.problem(cause).help("send fewer, or change `allocation`"));
        }

        let batch = batches[from].entry(to).or_default();
        *batch = batch.saturating_add(tasks as u32);
    }
    Ok(batches.into_iter().map(|row| row.into_iter().map(|(to, tasks)| Transfer { to, tasks }).collect()).collect())
}
