//! Node names: ranges in Slurm's notation, and look-up with advice.

use std::collections::{BTreeSet, HashMap};

use cofail_document::{Field, Result};
use cofail_text as text;

use crate::party::NodeId;
use crate::scenario::spec::MAX_NODES;

const MAX_NAME_BYTES: usize = 255;

/// The nodes that have been defined so far.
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

    /// The nodes that `pattern` names; errors point at `field`.
    fn matching(&self, pattern: &str, field: Field) -> Result<Vec<NodeId>> {
        let names = expand(pattern).map_err(|cause| field.problem(cause))?;
        names.iter().map(|name| self.look_up(name, field)).collect()
    }

    fn look_up(&self, name: &str, field: Field) -> Result<NodeId> {
        self.ids.get(name).copied().ok_or_else(|| {
            let advice = text::suggest(name, self.in_order.iter().map(String::as_str));
            field.problem(format!("unknown node `{name}`")).help(advice)
        })
    }

    /// The nodes that `field` lists, each once, in node order.
    pub fn set(&self, field: Field) -> Result<Vec<NodeId>> {
        let mut nodes = BTreeSet::new();
        for item in field.items() {
            for node in self.matching(&item.name()?, item)? {
                if !nodes.insert(node) {
                    let cause = format!("duplicate node `{}` in `{}`", self.name(node), field.key);
                    return Err(item.problem(cause).help("list each node once"));
                }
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

    /// Reads a table of node = value. The result has an item for every node.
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

/// Expands `gpu[01-03,7]-[1-2]`.
pub fn expand(pattern: &str) -> std::result::Result<Vec<String>, String> {
    let malformed = || format!("`{pattern}` is not a valid range of names; write it like gpu[01-16] or n[1-4,7]");
    let mut names = vec![String::new()];
    let mut rest = pattern.trim();
    while let Some((prefix, tail)) = rest.split_once('[') {
        let (ranges, suffix) = tail.split_once(']').ok_or_else(malformed)?;
        let mut endings = Vec::new();
        for range in ranges.split(',') {
            let NumberRange { first, last, width } = NumberRange::parse(range).ok_or_else(malformed)?;
            if names[0].len() + prefix.len() + width > MAX_NAME_BYTES {
                return Err(malformed());
            }
            endings.extend((first..=last).take(MAX_NODES + 1).map(|number| format!("{prefix}{number:0width$}")));
            if endings.len() * names.len() > MAX_NODES {
                return Err(too_many());
            }
        }
        names = names.iter().flat_map(|name| endings.iter().map(move |ending| format!("{name}{ending}"))).collect();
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

/// `01-16`, or a lone `7`.
struct NumberRange {
    first: u64,
    last: u64,
    /// Every number is padded to as many digits as the first was written with.
    width: usize,
}

impl NumberRange {
    fn parse(text: &str) -> Option<Self> {
        let (first, last) = text.split_once('-').unwrap_or((text, text));
        let width = first.trim().len();
        let first = first.trim().parse().ok()?;
        let last = last.trim().parse().ok()?;
        (first <= last).then_some(Self { first, last, width })
    }
}
