//! Node names: ranges in Slurm's notation, and look-up with advice.

use std::collections::HashMap;

use cofail_text as text;

use super::MAX_NODES;
use super::document::Result;
use super::field::Field;
use crate::NodeId;

const MAX_NAME_BYTES: usize = 255;

#[derive(Default)]
pub struct Names {
    ids: HashMap<String, NodeId>,
    in_order: Vec<String>,
}

impl Names {
    /// Adds the nodes that `field` lists, and returns their names.
    pub fn define(&mut self, field: Field) -> Result<&[String]> {
        let first = self.in_order.len();
        for item in field.items() {
            for name in expand(&item.name()?).map_err(|cause| item.problem(cause))? {
                if self.ids.insert(name.clone(), self.in_order.len()).is_some() {
                    return Err(item.problem(format!("duplicate node name `{name}`")).help("name each node once"));
                }
                self.in_order.push(name);
            }
            if self.in_order.len() > MAX_NODES {
                return Err(item.problem(too_many()));
            }
        }
        if first == self.in_order.len() {
            return Err(field.problem("`names` is empty").help("list at least one node"));
        }
        Ok(&self.in_order[first..])
    }

    pub fn name(&self, node: NodeId) -> &str {
        &self.in_order[node]
    }

    /// The nodes that `pattern` names; errors point at `place`.
    pub fn matching(&self, pattern: &str, place: Field) -> Result<Vec<NodeId>> {
        let look_up = |name: &String| {
            self.ids.get(name).copied().ok_or_else(|| {
                let advice = text::suggest(name, self.in_order.iter().map(String::as_str));
                place.problem(format!("unknown node `{name}`")).help(advice)
            })
        };
        expand(pattern).map_err(|cause| place.problem(cause))?.iter().map(look_up).collect()
    }

    /// The nodes that `field` lists, each once, in node order.
    pub fn set(&self, field: Field) -> Result<Vec<NodeId>> {
        let mut nodes = std::collections::BTreeSet::new();
        for item in field.items() {
            if let Some(twice) = self.matching(&item.name()?, item)?.into_iter().find(|&node| !nodes.insert(node)) {
                let cause = format!("duplicate node `{}` in `{}`", self.name(twice), field.key);
                return Err(item.problem(cause).help("list each node once"));
            }
        }
        Ok(nodes.into_iter().collect())
    }

    pub fn one(&self, field: Field) -> Result<NodeId> {
        match self.set(field)?[..] {
            [node] => Ok(node),
            _ => Err(field.expected("one node")),
        }
    }

    /// Reads a table of node = value. The result has a place for every node.
    pub fn table<T: Clone>(&self, field: Field, read: impl Fn(Field) -> Result<T>) -> Result<Vec<Option<T>>> {
        let mut values = vec![None; self.in_order.len()];
        for entry in field.entries()? {
            for node in self.matching(entry.key, entry)? {
                if values[node].replace(read(entry)?).is_some() {
                    return Err(entry.problem(format!("duplicate node `{}` in `{}`", self.name(node), field.key)));
                }
            }
        }
        Ok(values)
    }
}

fn too_many() -> String {
    format!("a scenario may not exceed the limit of {MAX_NODES} nodes")
}

/// Expands `gpu[01-03,7]-[1-2]`. A range is as wide as its first number.
pub fn expand(pattern: &str) -> std::result::Result<Vec<String>, String> {
    let malformed = || format!("`{pattern}` is not a valid range of names; write it like gpu[01-16] or n[1-4,7]");
    let mut names = vec![String::new()];
    let mut rest = pattern.trim();
    while let Some((prefix, tail)) = rest.split_once('[') {
        let (ranges, suffix) = tail.split_once(']').ok_or_else(malformed)?;
        let mut numbers = Vec::new();
        for range in ranges.split(',') {
            let (first, last) = range.split_once('-').unwrap_or((range, range));
            let width = first.trim().len();
            let number = |text: &str| text.trim().parse::<u64>().map_err(|_| malformed());
            let (first, last) = (number(first)?, number(last)?);
            if first > last || width + prefix.len() + names[0].len() > MAX_NAME_BYTES {
                return Err(malformed());
            }
            numbers.extend((first..=last).take(MAX_NODES + 1).map(|number| format!("{prefix}{number:0width$}")));
            if numbers.len() * names.len() > MAX_NODES {
                return Err(too_many());
            }
        }
        names = names.iter().flat_map(|name| numbers.iter().map(move |number| format!("{name}{number}"))).collect();
        rest = suffix;
    }
    if names[0].contains(']') || rest.contains(']') {
        return Err(malformed());
    }
    if names[0].len() + rest.len() > MAX_NAME_BYTES {
        return Err(format!("a node name may not exceed {MAX_NAME_BYTES} bytes"));
    }
    Ok(names.into_iter().map(|name| name + rest).collect())
}
