//! Which entry of a changed list continues which old one, and so takes over its comments.

use std::collections::HashMap;

use cofail_model::scenario::MAX_GANG_NODES;
use cofail_text::hosts;
use toml::Value;

use crate::values;

/// For each entry of `new`, its position in `old` if it was there. No position is given twice.
pub fn predecessors(key: &str, old: &[Value], new: &[Value]) -> Vec<Option<usize>> {
    let key = key.to_ascii_lowercase();
    let is_positional = key == "components" || (key == "nodes" && old.len() == new.len());
    if is_positional {
        return (0..new.len()).map(|position| (position < old.len()).then_some(position)).collect();
    }

    // Last to first, so that equal entries are popped in their order.
    let mut positions: HashMap<Vec<String>, Vec<usize>> = HashMap::new();
    for (position, entry) in old.iter().enumerate().rev() {
        positions.entry(identity(&key, entry)).or_default().push(position);
    }
    new.iter().map(|entry| positions.get_mut(&identity(&key, entry))?.pop()).collect()
}

/// What tells `entry` from the others in the list `key`.
fn identity(key: &str, entry: &Value) -> Vec<String> {
    match key {
        // An entry that is split lives on in the piece that has its first node.
        "nodes" => {
            let first_pattern = names_under(entry, "names").into_iter().next().unwrap_or_default();
            hosts::expand(&first_pattern, MAX_GANG_NODES).into_iter().flatten().take(1).collect()
        }
        "risk_groups" | "hazards" => names_under(entry, "name"),
        "transfers" => [names_under(entry, "from"), names_under(entry, "to")].concat(),
        "links" => {
            let mut ends = names_under(entry, "between");
            ends.sort();
            ends
        }
        _ => vec![name(entry)],
    }
}

/// The name, or the list of names, that `entry` has under `key`.
fn names_under(entry: &Value, key: &str) -> Vec<String> {
    match entry.as_table().and_then(|table| values::get(table, key)) {
        Some(Value::Array(names)) => names.iter().map(name).collect(),
        Some(lone) => vec![name(lone)],
        None => Vec::new(),
    }
}

fn name(value: &Value) -> String {
    match value {
        Value::String(name) => name.trim().to_owned(),
        other => other.to_string(),
    }
}
