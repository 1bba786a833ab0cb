//! Reads `[[risk_groups]]` and `event`.

use std::collections::HashSet;

use cofail_document::{Field, Problem, Result, Table};
use cofail_text as text;

use super::laws;
use super::names::Names;
use crate::party::NodeId;
use crate::scenario::spec::RiskGroup;

const MAX_GROUPS: usize = 10_000;
/// Probabilities that are meant to sum to 1 may exceed it by this much.
const NOISE: f64 = 1e-9;

pub fn read<'a>(entries: impl Iterator<Item = Field<'a>>, names: &Names) -> Result<Vec<RiskGroup>> {
    let mut groups = Vec::new();
    let mut taken_names = HashSet::new();
    let mut total_probability = 0.0;
    for entry in entries {
        if groups.len() == MAX_GROUPS {
            return Err(entry.problem(format!("a scenario may not exceed the limit of {MAX_GROUPS} risk groups")));
        }
        let entry = entry.table(&["name", "members", "probability", "time", "hit"])?;
        let name_field = entry.require("name")?;
        let probability_field = entry.require("probability")?;
        let name = name_field.name()?;
        let probability = probability_field.probability()?;

        if !taken_names.insert(name.clone()) {
            return Err(name_field.problem(format!("duplicate risk group name `{name}`")).help("name each group once"));
        }
        total_probability += probability;
        if total_probability > 1.0 + NOISE {
            return Err(sum_too_large(probability_field, total_probability));
        }

        let members = members(entry, names)?;
        let time = laws::failure(entry.require("time")?)?;
        groups.push(RiskGroup { name, members, probability, time });
    }
    Ok(groups)
}

fn sum_too_large(probability: Field, sum: f64) -> Problem {
    let digits = format!("{sum:.9}");
    let sum = digits.trim_end_matches('0').trim_end_matches('.');
    probability
        .problem(format!("the `probability` of the risk groups sums to {sum}"))
        .help("at most one group is struck, so keep the sum within 1")
}

/// Each member with its hit probability. `hit` is one number for all, or a table with one for each.
fn members(group: Table, names: &Names) -> Result<Vec<(NodeId, f64)>> {
    let list = group.require("members")?;
    let hit = group.require("hit")?;
    let members = names.set(list)?;
    if members.is_empty() {
        return Err(list.problem("`members` is empty").help("list at least one node"));
    }
    if !hit.is_table() {
        let chance = hit.probability()?;
        return Ok(members.into_iter().map(|node| (node, chance)).collect());
    }

    let mut hits = Vec::new();
    for (node, chance) in names.table(hit, |chance| chance.probability())?.into_iter().enumerate() {
        let is_member = members.binary_search(&node).is_ok();
        if chance.is_some() != is_member {
            let cause = format!("node `{}` is in only one of `members` and `hit`", names.name(node));
            return Err(hit.problem(cause).help("give `hit` a number for each member, and for no other node"));
        }
        if let Some(chance) = chance {
            hits.push((node, chance));
        }
    }
    Ok(hits)
}

/// Makes the group that `event` names the one that is always struck, and returns its position.
pub fn condition_on(event: Field, groups: &mut [RiskGroup]) -> Result<usize> {
    let name = event.name()?;
    let Some(struck) = groups.iter().position(|group| group.name == name) else {
        let advice = text::suggest(&name, groups.iter().map(|group| group.name.as_str()));
        return Err(event.problem(format!("`event` names an unknown risk group `{name}`")).help(advice));
    };
    for (index, group) in groups.iter_mut().enumerate() {
        group.probability = if index == struck { 1.0 } else { 0.0 };
    }
    Ok(struck)
}
