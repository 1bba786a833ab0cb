//! The `allocation` key: how many tasks each node starts with.

use cofail_document::{Field, Result};

use super::names::{Names, class_in, of_class};
use crate::scenario::spec::{MAX_TASKS, NodeSpec};
use crate::tasks::apportion;

/// What a node's share of the tasks goes by.
type Weight = fn(&NodeSpec) -> f64;

/// The last is here to be suggested. A rule of that form is read before this table is.
const RULES: [(&str, Weight); 3] = [("uniform", |_| 1.0), ("speed", NodeSpec::speed), ("class:NAME", |_| 1.0)];

/// Gives each node its tasks, numbered in node order.
pub fn assign(field: Option<Field>, tasks: u32, nodes: &mut [NodeSpec], names: &Names) -> Result<()> {
    let counts = match field {
        None => apportion(tasks, &vec![1.0; nodes.len()]),
        Some(field) if field.is_table() => listed(field, tasks, names)?,
        Some(field) => apportion(tasks, &weights(field, nodes)?),
    };
    let mut first = 0;
    for (node, count) in nodes.iter_mut().zip(counts) {
        node.tasks = first..first + count;
        first += count;
    }
    Ok(())
}

fn weights(field: Field, nodes: &[NodeSpec]) -> Result<Vec<f64>> {
    let rule = field.name()?;
    let Some(class) = class_in(&rule) else { return Ok(nodes.iter().map(field.choice(&RULES)?).collect()) };
    let mut weights = vec![0.0; nodes.len()];
    for node in of_class(class, nodes, field)? {
        weights[node] = 1.0;
    }
    Ok(weights)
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
