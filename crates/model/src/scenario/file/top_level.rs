//! Turns a document into a scenario, or says what is wrong with it.

use std::sync::{Arc, OnceLock};

use cofail_document::{Document, Field, Result, Table};

use super::canonical::{self, FORMAT};
use super::names::Names;
use super::{allocation, extras, gang, groups, hazards, horizon, network, nodes, policy};
use crate::scenario::memo::Memo;
use crate::scenario::policy::{Policy, Rounding};
use crate::scenario::spec::{
    Failures, MAX_GANG_NODES, MAX_NODES, MAX_TASKS, Scenario, WorkloadKind, balanced_makespan,
};

const DEFAULT_PAYLOAD_BYTES: u64 = 64;
const MAX_PAYLOAD_MIB: u64 = 256;

const KEYS: &[&str] = &[
    "format",
    "name",
    "tasks",
    "payload",
    "allocation",
    "gang",
    "deadline",
    "horizon",
    "event",
    "failures",
    "recovery",
    "nodes",
    "network",
    "risk_groups",
    "hazards",
    "policy",
    "trace",
    "map",
];
const KEYS_OF_TASKS: [&str; 4] = ["payload", "allocation", "recovery", "policy"];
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
    let gang = sole_gang(top)?;
    let tasks = if gang.is_some() { 0 } else { top.require("tasks")?.count(1, MAX_TASKS)? as u32 };
    let resubmits = top.or("recovery", false, |field| field.choice(&RECOVERIES))?;

    let mut names = Names::up_to(if gang.is_some() { MAX_GANG_NODES } else { MAX_NODES });
    let mut nodes = nodes::read(top.require("nodes")?, &mut names, gang.is_none())?;
    let empty = Document::parse("")?;
    let section = |key| top.get(key).unwrap_or(Field { key, item: &empty });
    let (workload, policy, calm_length) = match gang {
        Some(field) => {
            let gang = gang::read(field, &nodes, &names)?;
            let calm_length = gang.longest_calm_makespan();
            (WorkloadKind::Gang(gang), Policy::none(), calm_length)
        }
        None => {
            allocation::assign(top.get("allocation"), tasks, &mut nodes, &names)?;
            let policy = policy::read(section("policy"), &nodes, &names, defaults.rounding)?;
            (WorkloadKind::Tasks, policy, balanced_makespan(&nodes))
        }
    };

    let mut groups = groups::read(top.list("risk_groups"), &names)?;
    let event = top.optional("event", |field| groups::condition_on(field, &mut groups))?;
    let deadline = top.optional("deadline", Field::positive_time)?;
    let failures = top.or("failures", Failures::Correlated, |field| field.choice(&FAILURES))?;
    let context = hazards::Context { nodes: &nodes, names: &names, failures, calm_length };
    let hazards = hazards::read(top.switched_on("hazards").into_iter().flat_map(Field::items), context)?;

    let mut scenario = Scenario {
        workload,
        tasks,
        payload: top.optional("payload", |field| field.bytes(MAX_PAYLOAD_MIB))?.unwrap_or(DEFAULT_PAYLOAD_BYTES),
        deadline,
        cutoff: f64::INFINITY,
        failures,
        event,
        resubmits,
        network: network::read(section("network"), &names)?,
        trace: top.optional("trace", |field| extras::trace(field, &names))?,
        map: top.optional("map", |field| extras::map(field, &names))?,
        nodes,
        groups,
        hazards,
        text: canonical::text(document, &name, gang.is_none().then_some(policy.rounding)),
        source,
        policy,
        name,
        advisor: OnceLock::new(),
        policy_failure: OnceLock::new(),
        memo: Memo::default(),
    };
    scenario.cutoff = horizon::read(top.switched_on("horizon"), &scenario, calm_length)?;
    Ok(scenario)
}

/// `[gang]`, if that is the workload. Refuses two workloads, none, and keys that the one would ignore.
fn sole_gang(top: Table) -> Result<Option<Field>> {
    match (top.switched_on("tasks"), top.switched_on("gang")) {
        (Some(_), None) => Ok(None),
        (Some(tasks), Some(_)) => {
            Err(tasks.problem("the scenario has two workloads, `tasks` and `gang`").help("remove one of them"))
        }
        (None, None) => {
            let problem = top.field.problem("the scenario has no workload: it lacks the key `tasks`, or a [gang]");
            Err(problem.help("`cofail init` prints an example"))
        }
        (None, gang) => match KEYS_OF_TASKS.iter().find_map(|key| top.switched_on(key)) {
            Some(field) => {
                let cause = format!("`{}` is for tasks, and a gang would ignore it", field.key);
                Err(field.problem(cause).help("remove it"))
            }
            None => Ok(gang),
        },
    }
}

fn check_format(root: Field) -> Result<()> {
    if let Some(format) = root.any_table()?.get("format")
        && format.count(1, u32::MAX.into())? > FORMAT
    {
        return Err(format.problem(format!("this cofail reads scenario format {FORMAT}")).help("upgrade cofail"));
    }
    Ok(())
}
