//! Node names: Slurm's host lists, and look-up with advice.

use std::collections::{BTreeSet, HashMap};

use cofail_document::{Field, Result};
use cofail_text::{self as text, hosts};

use crate::party::NodeId;
use crate::scenario::spec::MAX_NODES;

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

    /// The nodes that `list` names; errors point at `field`. Its commas separate, unless nodes have them in their names.
    fn matching(&self, list: &str, field: Field) -> Result<Vec<NodeId>> {
        let names = match expand(list) {
            Ok(names) if self.ids.contains_key(&names[0]) || hosts::patterns(list).next().is_none() => names,
            _ => hosts::expand(list, MAX_NODES).map_err(|error| field.problem(cause(error)))?,
        };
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

/// Expands one pattern, such as `gpu[01-03,7]-[1-2]`, to no more names than a scenario may have.
pub fn expand(pattern: &str) -> std::result::Result<Vec<String>, String> {
    hosts::expand_pattern(pattern, MAX_NODES).map_err(cause)
}

fn cause(error: hosts::Error) -> String {
    match error {
        hosts::Error::TooMany(_) => too_many(),
        other => other.to_string(),
    }
}
