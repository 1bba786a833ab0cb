//! Turns a document into a scenario, or says what is wrong with it.

use std::sync::{Arc, OnceLock};

use cofail_document::{Document, Field, Result};

use super::canonical::{self, FORMAT};
use super::names::Names;
use super::{allocation, extras, groups, network, nodes, policy};
use crate::scenario::memo::Memo;
use crate::scenario::policy::Rounding;
use crate::scenario::spec::{Failures, MAX_TASKS, Scenario, WorkloadKind};

const DEFAULT_PAYLOAD_BYTES: u64 = 64;
const MAX_PAYLOAD_MIB: u64 = 256;

const KEYS: &[&str] = &[
    "format",
    "name",
    "tasks",
    "payload",
    "allocation",
    "deadline",
    "event",
    "failures",
    "recovery",
    "nodes",
    "network",
    "risk_groups",
    "policy",
    "trace",
    "map",
];
const FAILURES: [(&str, Failures); 2] = [("correlated", Failures::Correlated), ("independent", Failures::Independent)];
/// Whether each kind of recovery issues lost tasks again.
const RECOVERIES: [(&str, bool); 2] = [("none", false), ("resubmit", true)];

/// What holds unless the document says otherwise.
pub struct Defaults {
    pub name: String,
    pub rounding: Rounding,
}

pub fn read(document: &Document, defaults: Defaults, source: Arc<str>) -> Result<Scenario> {
    let root = Field::root(document);
    // A newer file is refused for its format, not for the first key that this version lacks.
    check_format(root)?;
    let top = root.table(KEYS)?;
    let name = top.or("name", defaults.name, Field::name)?;
    let tasks = top.require("tasks")?.count(1, MAX_TASKS)? as u32;
    let resubmits = top.or("recovery", false, |field| field.choice(&RECOVERIES))?;

    let mut names = Names::default();
    let mut nodes = nodes::read(top.require("nodes")?, &mut names)?;
    allocation::assign(top.get("allocation"), tasks, &mut nodes, &names)?;

    let mut groups = groups::read(top.list("risk_groups"), &names)?;
    let event = top.optional("event", |field| groups::condition_on(field, &mut groups))?;

    let empty = Document::parse("")?;
    let section = |key| top.get(key).unwrap_or(Field { key, item: &empty });
    let policy = policy::read(section("policy"), &nodes, &names, defaults.rounding)?;
    Ok(Scenario {
        workload: WorkloadKind::Tasks,
        tasks,
        payload: top.or("payload", DEFAULT_PAYLOAD_BYTES, |field| field.bytes(MAX_PAYLOAD_MIB))?,
        deadline: top.optional("deadline", Field::positive_time)?,
        failures: top.or("failures", Failures::Correlated, |field| field.choice(&FAILURES))?,
        event,
        resubmits,
        network: network::read(section("network"), &names)?,
        trace: top.optional("trace", |field| extras::trace(field, &names))?,
        map: top.optional("map", |field| extras::map(field, &names))?,
        nodes,
        groups,
        text: canonical::text(document, &name, policy.rounding),
        source,
        policy,
        name,
        advisor: OnceLock::new(),
        policy_failure: OnceLock::new(),
        memo: Memo::default(),
    })
}

fn check_format(root: Field) -> Result<()> {
    if let Some(format) = root.any_table()?.get("format")
        && format.count(1, u32::MAX.into())? > FORMAT
    {
        return Err(format.problem(format!("this cofail reads scenario format {FORMAT}")).help("upgrade cofail"));
    }
    Ok(())
}
