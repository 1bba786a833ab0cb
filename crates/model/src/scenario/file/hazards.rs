//! Reads `[[hazards]]`.

use std::collections::{HashMap, HashSet};

use cofail_document::{Field, Result, Table};
use cofail_text as text;

use super::laws;
use super::names::Names;
use crate::party::NodeId;
use crate::scenario::hazard::{Effect, Hazard, MAX_STRIKES, Member};
use crate::scenario::spec::{Failures, NodeSpec};
use crate::time::Seconds;

const KEYS: &[&str] = &["name", "nodes", "per", "every", "hit", "idle", "detect", "repair", "crews", "effect"];
const MAX_HAZARDS: usize = 10_000;
/// Over all hazards.
const MAX_MEMBERS: usize = 10_000_000;
const ANY_COUNT: u64 = u32::MAX as u64;

/// What the rest of the scenario says.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub nodes: &'a [NodeSpec],
    pub names: &'a Names,
    pub failures: Failures,
    /// About how long a trial takes if nothing fails.
    pub calm_length: Seconds,
}

pub fn read<'a>(entries: impl Iterator<Item = Field<'a>>, context: Context) -> Result<Vec<Hazard>> {
    let mut hazards = Vec::new();
    let mut taken_names = HashSet::new();
    let mut members = 0;
    for entry in entries {
        let table = entry.table(KEYS)?;
        let hazard = hazard(table, context)?;
        if !taken_names.insert(hazard.name.clone()) {
            let cause = format!("duplicate hazard name `{}`", hazard.name);
            return Err(table.require("name")?.problem(cause).help("name each hazard once"));
        }
        members += hazard.members.len();
        if hazards.len() == MAX_HAZARDS || members > MAX_MEMBERS {
            let limit = format!("{MAX_HAZARDS} hazards, with {MAX_MEMBERS} members in all");
            return Err(entry.problem(format!("a scenario may not exceed the limit of {limit}")));
        }
        check_pace(&hazard, table.require("every")?, context.calm_length)?;
        hazards.push(hazard);
    }
    Ok(hazards)
}

fn hazard(table: Table, context: Context) -> Result<Hazard> {
    let members = members(table, context)?;
    let per = table.or("per", 1, per)?.min(members.len());
    Ok(Hazard {
        name: table.require("name")?.name()?,
        members,
        per: if context.failures == Failures::Independent { 1 } else { per },
        every: laws::failure(table.require("every")?)?,
        idle: table.or("idle", 1.0, |field| field.number("a number of 0 or more", |factor| factor >= 0.0))?,
        detect: table.or("detect", 0.0, Field::time)?,
        repair: table.optional("repair", laws::repair)?,
        crews: table.optional("crews", |field| Ok(field.count(1, ANY_COUNT)? as usize))?,
        effect: table.or("effect", Effect::Crash, |field| field.choice(&Effect::NAMES))?,
    })
}

fn per(field: Field) -> Result<usize> {
    if field.choice(&[("all", ())]).is_ok() {
        return Ok(usize::MAX);
    }
    let per = field.count(1, ANY_COUNT).map_err(|_| field.expected("a whole number of nodes from 1 up, or \"all\""))?;
    Ok(per as usize)
}

/// `hit` is one number for all, or a table with one for each.
fn members(table: Table, Context { nodes, names, .. }: Context) -> Result<Vec<Member>> {
    let ids: Vec<NodeId> = match table.get("nodes") {
        Some(list) => names.sequence(list, nodes)?,
        None => (0..nodes.len()).collect(),
    };
    let Some(hit_table) = table.get("hit").filter(|field| field.is_table()) else {
        let hit = table.or("hit", 1.0, Field::probability)?;
        return Ok(ids.into_iter().map(|node| Member { node, hit }).collect());
    };

    let mismatch = |node| {
        let cause = format!("node `{}` is in only one of `nodes` and `hit`", names.name(node));
        hit_table.problem(cause).help("give `hit` a number for each of the hazard's `nodes`, and for no other")
    };
    let mut hits: HashMap<NodeId, f64> = names.pairs(hit_table, |hit| hit.probability())?.into_iter().collect();
    let members =
        ids.into_iter().map(|node| Ok(Member { node, hit: hits.remove(&node).ok_or_else(|| mismatch(node))? }));
    let members = members.collect::<Result<_>>()?;
    match hits.into_keys().min() {
        Some(stranger) => Err(mismatch(stranger)),
        None => Ok(members),
    }
}

/// Refuses a hazard through whose strikes no trial would get.
fn check_pace(hazard: &Hazard, every: Field, calm_length: Seconds) -> Result<()> {
    let strikes = hazard.strike_rate() * calm_length;
    if strikes > MAX_STRIKES as f64 {
        let cause = format!(
            "hazard `{}` would strike without end: {strikes:.0e} times in the job's {}, past the limit of {} strikes",
            hazard.name,
            text::time(calm_length),
            text::grouped(MAX_STRIKES),
        );
        return Err(every.problem(cause).help("lengthen `every` or `repair`; a bare number is in seconds"));
    }
    Ok(())
}
