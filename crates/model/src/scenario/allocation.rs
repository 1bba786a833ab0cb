//! The `allocation` key: how many tasks each node starts with.

use std::collections::BTreeSet;

use cofail_text as text;

use super::document::Result;
use super::field::Field;
use super::names::Names;
use super::{MAX_TASKS, NodeSpec};

pub fn read(field: Option<Field>, tasks: u32, nodes: &[NodeSpec], names: &Names) -> Result<Vec<u32>> {
    let split = |weight: &dyn Fn(&NodeSpec) -> f64| apportion(tasks, &nodes.iter().map(weight).collect::<Vec<_>>());
    let Some(field) = field else { return Ok(split(&|_| 1.0)) };
    if field.is_table() {
        return listed(field, tasks, names);
    }
    let rule = field.name()?;
    match rule.split_once(':') {
        Some((prefix, class)) if prefix.trim().eq_ignore_ascii_case("class") => {
            let class = class.trim();
            let classes: BTreeSet<&str> = nodes.iter().filter_map(|node| node.class.as_deref()).collect();
            if !classes.contains(class) {
                return Err(field.problem(format!("unknown class `{class}`")).help(text::suggest(class, classes)));
            }
            Ok(split(&|node| f64::from(node.class.as_deref() == Some(class))))
        }
        _ => {
            let by_speed = field.choice(&[("uniform", false), ("speed", true), ("class:NAME", false)])?;
            Ok(split(&|node| if by_speed { 1.0 / node.service.mean() } else { 1.0 }))
        }
    }
}

fn listed(field: Field, tasks: u32, names: &Names) -> Result<Vec<u32>> {
    let counts = names.table(field, |count| count.count(0, MAX_TASKS))?;
    let total: u64 = counts.iter().flatten().sum();
    if total != u64::from(tasks) {
        let cause = format!("`allocation` places {total} tasks, but `tasks` is {tasks}");
        return Err(field.problem(cause).help("make the counts add up to `tasks`"));
    }
    Ok(counts.into_iter().map(|count| count.unwrap_or(0) as u32).collect())
}

/// Splits `tasks` by largest remainder; ties go to the earlier node.
pub fn apportion(tasks: u32, weights: &[f64]) -> Vec<u32> {
    let total: f64 = weights.iter().sum();
    let shares: Vec<f64> = weights.iter().map(|weight| weight / total * f64::from(tasks)).collect();
    let mut counts: Vec<u32> = shares.iter().map(|&share| share as u32).collect();
    let mut order: Vec<usize> = (0..shares.len()).collect();
    // Rounding keeps float noise from breaking a tie.
    order.sort_by_key(|&node| std::cmp::Reverse((shares[node].fract() * 1e9).round() as u64));
    let left = tasks.saturating_sub(counts.iter().sum());
    for &node in order.iter().take(left as usize) {
        counts[node] += 1;
    }
    counts
}
