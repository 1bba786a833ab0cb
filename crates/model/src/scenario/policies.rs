//! Reads `[policy]`.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::document::Result;
use super::field::{Field, Table};
use super::names::Names;
use super::{MAX_TASKS, NodeSpec, balanced_makespan};
use crate::NodeId;
use crate::policy::{External, Kind, MAX_ROUNDS, Policy, Rounding, Source, Transfer};

const KEYS: &[&str] =
    &["kind", "at", "fraction", "rounding", "lead", "transfers", "every", "on_notice", "command", "address", "timeout"];
/// By default the adaptive policy runs this often in a perfectly balanced job.
const ADAPTIVE_ROUNDS: f64 = 15.0;

/// `rounding` holds unless the table has its own.
pub fn policy(field: Field, nodes: &[NodeSpec], names: &Names, rounding: Rounding) -> Result<Policy> {
    let table = field.table(KEYS)?;
    let kind = table.or("kind", Kind::None, |field| field.choice(&Kind::NAMES))?;
    let orphan = [("transfers", "plan"), ("command", "external"), ("address", "external")]
        .into_iter()
        .find_map(|(key, kind)| Some((table.get(key)?, kind)));
    if let (None, Some((field, kind))) = (table.get("kind"), orphan) {
        return Err(field.problem(format!("`{}` would be ignored", field.key)).help(format!("add kind = \"{kind}\"")));
    }
    let (adapts, makespan) = (kind == Kind::Adaptive, balanced_makespan(nodes));
    let period = |field: Field| match field.positive_time()? {
        every if every * f64::from(MAX_ROUNDS) < makespan => {
            Err(field.problem(format!("`every` is past the limit of {MAX_ROUNDS} reallocations in a job")))
        }
        every => Ok(every),
    };
    let every = if adapts && table.get("every").is_none() {
        Some(makespan / ADAPTIVE_ROUNDS)
    } else {
        table.optional("every", period)?
    };
    Ok(Policy {
        kind,
        at: table.or("at", 0.0, Field::time)?,
        fraction: table.or("fraction", 1.0, Field::probability)?,
        rounding: table.or("rounding", rounding, |field| field.choice(&Rounding::NAMES))?,
        lead: table.or("lead", every.filter(|_| adapts).map_or(10.0, |every| every / 4.0), Field::time)?,
        plan: plan(table, kind, nodes, names)?,
        every: every.filter(|_| kind != Kind::None),
        on_notice: table.or("on_notice", adapts, Field::flag)? && kind != Kind::None,
        external: (kind == Kind::External).then(|| external(table)).transpose()?,
    })
}

fn external(table: Table) -> Result<Arc<External>> {
    let source = match (table.optional("command", Field::words)?, table.optional("address", Field::name)?) {
        (Some(words), None) => Source::Command(words),
        (None, Some(address)) => Source::Address(address),
        _ => {
            return Err(table
                .field
                .problem("an external policy needs either `command` or `address`")
                .help("for example command = [\"python3\", \"mine.py\"]"));
        }
    };
    let timeout = |field: Field| {
        field.positive_time().and_then(|time| if time <= 30.0 { Ok(time) } else { Err(field.expected("at most 30 s")) })
    };
    Ok(Arc::new(External::new(source, table.or("timeout", 10.0, timeout)?)))
}

fn plan(table: Table, kind: Kind, nodes: &[NodeSpec], names: &Names) -> Result<Vec<Vec<Transfer>>> {
    let mut plan = vec![BTreeMap::new(); nodes.len()];
    let mut totals = vec![0; nodes.len()];
    for entry in table.list("transfers") {
        let transfer = entry.table(&["from", "to", "tasks"])?;
        let (from, to) = (names.one(transfer.require("from")?)?, names.one(transfer.require("to")?)?);
        let tasks = transfer.require("tasks")?.count(0, MAX_TASKS)?;
        let (sender, has) = (names.name(from), nodes[from].allocation());
        if from == to {
            return Err(entry.problem(format!("node `{sender}` sends to itself")).help("remove this transfer"));
        }
        totals[from] += tasks;
        if kind == Kind::Plan && totals[from] > u64::from(has) {
            let cause = format!("the plan sends {} tasks from node `{sender}`, which has {has}", totals[from]);
            return Err(entry.problem(cause).help("send fewer, or change `allocation`"));
        }
        let batch: &mut u32 = plan[from].entry(to).or_default();
        *batch = batch.saturating_add(tasks as u32);
    }
    let row = |row: BTreeMap<NodeId, u32>| row.into_iter().map(|(to, tasks)| Transfer { to, tasks }).collect();
    Ok(plan.into_iter().map(row).collect())
}
