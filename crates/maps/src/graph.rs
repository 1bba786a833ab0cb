//! What GML and GraphML both come down to: nodes and edges with attributes.

use std::collections::HashMap;

use anyhow::{Result, ensure};

/// Of lists or elements inside each other.
pub const MAX_DEPTH: usize = 32;
/// A scenario lists a latency for every pair, and more than this would not fit in one.
const MAX_NODES: usize = 800;

/// With keys in lower case.
pub type Attributes = HashMap<String, String>;

#[derive(Default)]
pub struct Graph {
    pub nodes: Vec<Attributes>,
    pub edges: Vec<Attributes>,
}

impl Graph {
    /// Ignores an item that is neither a "node" nor an "edge".
    pub fn add(&mut self, kind: &str, item: Attributes) -> Result<()> {
        match kind {
            "node" => self.nodes.push(item),
            "edge" => self.edges.push(item),
            _ => {}
        }
        ensure!(self.nodes.len() <= MAX_NODES, "it is past the limit of {MAX_NODES} nodes for a map");
        Ok(())
    }
}

/// The first of `keys` that any of `items` has.
pub fn first_used<'a>(items: &[Attributes], keys: &[&'a str]) -> Option<&'a str> {
    keys.iter().copied().find(|&key| items.iter().any(|item| item.contains_key(key)))
}

/// Text with its entities replaced. One that is not XML's own, or a bare `&`, stays as it is.
pub fn unescaped(raw: &str) -> String {
    quick_xml::escape::unescape(raw).map_or(raw.into(), Into::into)
}
