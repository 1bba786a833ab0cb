//! Turns a document into a scenario, or says what is wrong with it.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use cofail_text as text;

use super::document::{Document, Result};
use super::field::{Field, Table};
use super::names::Names;
use super::{
    FORMAT, Failures, Link, MAX_TASKS, Network, NodeSpec, RiskGroup, Scenario, Undelivered, Work, allocation, extras,
    laws, policies, rounding,
};
use crate::NodeId;
use crate::law::Family;
use crate::policy::Rounding;

const DEFAULT_PAYLOAD: u64 = 64;
const MAX_PAYLOAD_MIB: u64 = 256;
const MAX_GROUPS: usize = 10_000;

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

pub fn scenario(
    document: &Document,
    default_name: &str,
    default_rounding: Rounding,
    source: Arc<str>,
) -> Result<Scenario> {
    let root = Field { key: "scenario", item: document };
    // A newer file is refused for its format, not for the first key that this version lacks.
    if let Some(format) = root.any_table()?.get("format")
        && format.count(1, u32::MAX.into())? > FORMAT
    {
        return Err(format.problem(format!("this cofail reads scenario format {FORMAT}")).help("upgrade cofail"));
    }
    let top = root.table(KEYS)?;
    let name = top.or("name", default_name.replace(char::is_control, " "), Field::name)?;
    let tasks = top.require("tasks")?.count(1, MAX_TASKS)? as u32;
    let resubmits = top.or("recovery", false, |field| field.choice(&[("none", false), ("resubmit", true)]))?;

    let mut names = Names::default();
    let mut nodes = nodes(top.require("nodes")?, &mut names)?;
    let mut first = 0;
    for (index, count) in allocation::read(top.get("allocation"), tasks, &nodes, &names)?.into_iter().enumerate() {
        nodes[index].tasks = first..first + count;
        first += count;
    }

    let mut groups = groups(top, &names)?;
    let event = top.optional("event", |field| condition_on(field, &mut groups))?;
    let failures = [("correlated", Failures::Correlated), ("independent", Failures::Independent)];
    let empty = Document::parse("")?;
    let section = |key| top.get(key).unwrap_or(Field { key, item: &empty });
    let policy = policies::policy(section("policy"), &nodes, &names, default_rounding)?;
    Ok(Scenario {
        tasks,
        payload: top.or("payload", DEFAULT_PAYLOAD, |field| field.bytes(MAX_PAYLOAD_MIB))?,
        deadline: top.optional("deadline", Field::positive_time)?,
        failures: top.or("failures", Failures::Correlated, |field| field.choice(&failures))?,
        event,
        resubmits,
        network: network(section("network"), &names)?,
        trace: top.optional("trace", |field| extras::trace(field, &names))?,
        map: top.optional("map", |field| extras::map(field, &names))?,
        nodes,
        groups,
        text: resolved_text(document, &name, policy.rounding),
        policy,
        name,
        source,
        advisor: Default::default(),
        memo: Default::default(),
    })
}

fn resolved_text(document: &Document, name: &str, rounding: Rounding) -> String {
    let mut table = toml::Table::from_iter([("format".to_owned(), (FORMAT as i64).into())]);
    if !name.trim().is_empty() {
        table.insert("name".to_owned(), name.into());
    }
    if let toml::Value::Table(written) = document.to_toml() {
        let entries = written.into_iter().map(|(key, value)| (key.to_lowercase(), value));
        // A key that was switched off is as good as absent.
        table.extend(entries.filter(|(key, value)| {
            !(["deadline", "event", "trace", "map"].contains(&key.as_str()) && value.as_str() == Some("none"))
        }));
    }
    rounding::write(&mut table, Some(rounding));
    table.to_string()
}

fn nodes(list: Field, names: &mut Names) -> Result<Vec<NodeSpec>> {
    let mut nodes = Vec::new();
    for entry in list.items() {
        let entry = entry.table(&["names", "class", "service", "failure", "work"])?;
        let class = entry.get("class").map(Field::name).transpose()?;
        let service = Arc::new(laws::law(entry.require("service")?)?);
        let work = entry.optional("work", work)?.map(Arc::new);
        let failure = entry.optional("failure", laws::law)?.map(Arc::new);
        nodes.extend(names.define(entry.require("names")?)?.iter().map(|name| NodeSpec {
            name: name.clone(),
            class: class.clone(),
            service: service.clone(),
            failure: failure.clone(),
            work: work.clone(),
            tasks: 0..0,
        }));
    }
    if nodes.is_empty() {
        return Err(list.problem("the scenario has no nodes").help("add a [[nodes]] entry"));
    }
    Ok(nodes)
}

fn work(field: Field) -> Result<Work> {
    let table = field.table(&["kernel", "command"])?;
    match (table.get("kernel"), table.get("command")) {
        (Some(rounds), None) => Ok(Work::Kernel(rounds.count(1, 1 << 50)?)),
        (None, Some(command)) => Ok(Work::Command(command.words()?)),
        _ => Err(field
            .problem("`work` needs either `kernel` or `command`")
            .help("for example work = { command = [\"./task\"] }")),
    }
}

fn network(field: Field, names: &Names) -> Result<Network> {
    let table = field.table(&["per_task", "latency", "jitter", "undelivered", "links"])?;
    let link = |table: Table, default: Link| -> Result<Link> {
        let per_task = table.or("per_task", default.per_task, Field::time)?;
        Ok(Link { per_task, latency: table.or("latency", default.latency, Field::time)? })
    };
    let default = link(table, Link { per_task: 0.0, latency: 0.0 })?;
    let mut links = HashMap::new();
    for entry in table.list("links") {
        let entry = entry.table(&["between", "per_task", "latency"])?;
        let between = entry.require("between")?;
        let [a, b] = names.set(between)?[..] else {
            return Err(between.problem("`between` must name two nodes").help("for example between = [\"a\", \"b\"]"));
        };
        if links.insert((a, b), link(entry, default)?).is_some() {
            let cause = format!("duplicate link between `{}` and `{}`", names.name(a), names.name(b));
            return Err(between.problem(cause).help("one entry covers both directions"));
        }
    }
    let rules = [("return", Undelivered::Return), ("strand", Undelivered::Strand)];
    Ok(Network {
        default,
        links,
        jitter: table.optional("jitter", laws::jitter)?.unwrap_or(Family::Fixed(1.0).into()),
        undelivered: table.or("undelivered", Undelivered::Return, |field| field.choice(&rules))?,
    })
}

fn groups(top: Table, names: &Names) -> Result<Vec<RiskGroup>> {
    let mut groups = Vec::new();
    let mut taken = HashSet::new();
    let mut total = 0.0;
    for entry in top.list("risk_groups") {
        if groups.len() == MAX_GROUPS {
            return Err(entry.problem(format!("a scenario may not exceed the limit of {MAX_GROUPS} risk groups")));
        }
        let entry = entry.table(&["name", "members", "probability", "time", "hit"])?;
        let (name_field, probability_field) = (entry.require("name")?, entry.require("probability")?);
        let (name, probability) = (name_field.name()?, probability_field.probability()?);
        if !taken.insert(name.clone()) {
            return Err(name_field.problem(format!("duplicate risk group name `{name}`")).help("name each group once"));
        }
        total += probability;
        if total > 1.0 + 1e-9 {
            let cause = format!("the `probability` of the risk groups sums to {:.9}", total);
            let cause = cause.trim_end_matches('0').trim_end_matches('.');
            return Err(probability_field.problem(cause).help("at most one group is struck, so keep the sum within 1"));
        }
        let members = members(entry, names)?;
        groups.push(RiskGroup { name, members, probability, time: laws::law(entry.require("time")?)? });
    }
    Ok(groups)
}

fn members(group: Table, names: &Names) -> Result<Vec<(NodeId, f64)>> {
    let (list, hit) = (group.require("members")?, group.require("hit")?);
    let members = names.set(list)?;
    if members.is_empty() {
        return Err(list.problem("`members` is empty").help("list at least one node"));
    }
    if !hit.is_table() {
        let chance = hit.probability()?;
        return Ok(members.into_iter().map(|node| (node, chance)).collect());
    }
    let chances = names.table(hit, |chance| chance.probability())?;
    if let Some(node) = (0..chances.len()).find(|node| chances[*node].is_some() != members.binary_search(node).is_ok())
    {
        let cause = format!("node `{}` is in only one of `members` and `hit`", names.name(node));
        return Err(hit.problem(cause).help("give `hit` a number for each member, and for no other node"));
    }
    Ok(members.into_iter().filter_map(|node| Some((node, chances[node]?))).collect())
}

fn condition_on(event: Field, groups: &mut [RiskGroup]) -> Result<usize> {
    let name = event.name()?;
    let Some(struck) = groups.iter().position(|group| group.name == name) else {
        let advice = text::suggest(&name, groups.iter().map(|group| group.name.as_str()));
        return Err(event.problem(format!("`event` names an unknown risk group `{name}`")).help(advice));
    };
    for (index, group) in groups.iter_mut().enumerate() {
        group.probability = f64::from(index == struck);
    }
    Ok(struck)
}
