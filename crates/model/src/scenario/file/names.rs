//! Node names: Slurm's host lists, and look-up with advice.

use std::collections::{BTreeSet, HashMap, HashSet};

use cofail_document::{Field, Result};
use cofail_text::{self as text, hosts};

use crate::party::NodeId;
use crate::scenario::spec::{MAX_GANG_NODES, MAX_NODES, NodeSpec};

/// The nodes that have been defined so far.
pub struct Names {
    ids: HashMap<String, NodeId>,
    in_order: Vec<String>,
    /// How many there may be.
    limit: usize,
}

impl Names {
    pub fn up_to(limit: usize) -> Self {
        Self { ids: HashMap::new(), in_order: Vec::new(), limit }
    }

    /// Adds the nodes that `field` lists, and returns their names.
    pub fn define(&mut self, field: Field) -> Result<&[String]> {
        let first = self.in_order.len();
        for item in field.items() {
            for name in hosts::expand_pattern(&item.name()?, self.limit)
                .map_err(|error| item.problem(cause(error, self.limit)))?
            {
                if self.ids.insert(name.clone(), self.in_order.len()).is_some() {
                    return Err(item.problem(format!("duplicate node name `{name}`")).help("name each node once"));
                }
                self.in_order.push(name);
            }
            if self.in_order.len() > self.limit {
                return Err(item.problem(too_many(self.limit)));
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
        let names = match hosts::expand_pattern(list, self.limit) {
            Ok(names) if self.ids.contains_key(&names[0]) || hosts::patterns(list).next().is_none() => names,
            _ => hosts::expand(list, self.limit).map_err(|error| field.problem(cause(error, self.limit)))?,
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
        let mut nodes = self.each_once(field, |item| self.matching(&item.name()?, item))?;
        nodes.sort_unstable();
        Ok(nodes)
    }

    /// Some of `nodes`, in the order in which `field` lists them. An item may also be `all` or `class:NAME`.
    pub fn sequence(&self, field: Field, nodes: &[NodeSpec]) -> Result<Vec<NodeId>> {
        let sequence = self.each_once(field, |item| {
            let list = item.name()?;
            match class_in(&list) {
                _ if self.ids.contains_key(&list) => self.matching(&list, item),
                Some(class) => of_class(class, nodes, item),
                None if list.eq_ignore_ascii_case("all") => Ok((0..nodes.len()).collect()),
                None => self.matching(&list, item),
            }
        })?;
        if sequence.is_empty() {
            return Err(field.problem(format!("`{}` is empty", field.key)).help("list a node, or leave the key out"));
        }
        Ok(sequence)
    }

    fn each_once(&self, field: Field, nodes_of: impl Fn(Field) -> Result<Vec<NodeId>>) -> Result<Vec<NodeId>> {
        let mut nodes = Vec::new();
        let mut seen = HashSet::new();
        for item in field.items() {
            for node in nodes_of(item)? {
                if !seen.insert(node) {
                    let cause = format!("duplicate node `{}` in `{}`", self.name(node), field.key);
                    return Err(item.problem(cause).help("list each node once"));
                }
                nodes.push(node);
            }
        }
        Ok(nodes)
    }

    pub fn one(&self, field: Field) -> Result<NodeId> {
        match self.set(field)?[..] {
            [node] => Ok(node),
            _ => Err(field.expected("one node")),
        }
    }

    /// Reads a table of node = value.
    pub fn pairs<T>(&self, field: Field, read: impl Fn(Field) -> Result<T>) -> Result<Vec<(NodeId, T)>> {
        let mut pairs = Vec::new();
        let mut seen = HashSet::new();
        for entry in field.entries()? {
            for node in self.matching(entry.key, entry)? {
                pairs.push((node, read(entry)?));
                if !seen.insert(node) {
                    return Err(entry.problem(format!("duplicate node `{}` in `{}`", self.name(node), field.key)));
                }
            }
        }
        Ok(pairs)
    }

    /// Like `pairs`, with an item for every node.
    pub fn table<T: Clone>(&self, field: Field, read: impl Fn(Field) -> Result<T>) -> Result<Vec<Option<T>>> {
        let mut values = vec![None; self.in_order.len()];
        for (node, value) in self.pairs(field, read)? {
            values[node] = Some(value);
        }
        Ok(values)
    }
}

/// The NAME of `class:NAME`.
pub fn class_in(text: &str) -> Option<&str> {
    let (prefix, class) = text.split_once(':')?;
    prefix.trim().eq_ignore_ascii_case("class").then_some(class.trim())
}

/// The nodes of a class, in node order; errors point at `field`.
pub fn of_class(class: &str, nodes: &[NodeSpec], field: Field) -> Result<Vec<NodeId>> {
    let members: Vec<NodeId> = (0..nodes.len()).filter(|&node| nodes[node].class.as_deref() == Some(class)).collect();
    if members.is_empty() {
        let classes: BTreeSet<&str> = nodes.iter().filter_map(|node| node.class.as_deref()).collect();
        return Err(field.problem(format!("unknown class `{class}`")).help(text::suggest(class, classes)));
    }
    Ok(members)
}

fn too_many(limit: usize) -> String {
    let remark = if limit < MAX_GANG_NODES { format!("; a gang may have {MAX_GANG_NODES}") } else { String::new() };
    format!("a scenario may not exceed the limit of {limit} nodes{remark}")
}

/// Expands one pattern, such as `gpu[01-03,7]-[1-2]`, to no more names than a scenario of tasks may have.
pub fn expand(pattern: &str) -> std::result::Result<Vec<String>, String> {
    hosts::expand_pattern(pattern, MAX_NODES).map_err(|error| cause(error, MAX_NODES))
}

fn cause(error: hosts::Error, limit: usize) -> String {
    match error {
        hosts::Error::TooMany(_) => too_many(limit),
        other => other.to_string(),
    }
}
