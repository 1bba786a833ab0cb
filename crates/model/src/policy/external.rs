//! A policy outside the program. The model only checks its answers; whoever loads the scenario connects it.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use cofail_text as text;

use super::{Transfer, View};
use crate::scenario::Scenario;

#[derive(Clone, Debug, PartialEq)]
pub enum Source {
    /// A program and its arguments.
    Command(Vec<String>),
    Address(String),
}

pub trait Advisor: Send + Sync {
    fn advise(&self, scenario: &Scenario, view: View) -> Result<Vec<Transfer>, String>;
}

impl std::fmt::Debug for dyn Advisor {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("Advisor")
    }
}

pub struct External {
    pub source: Source,
    /// Wall seconds that it may take to answer.
    pub timeout: f64,
    /// Once set, nothing more is asked or moved, and every result since is void.
    failure: OnceLock<String>,
}

impl std::fmt::Display for Source {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Command(words) => write!(f, "the policy `{}`", text::command_line(words)),
            Self::Address(address) => write!(f, "the policy at {address}"),
        }
    }
}

impl std::fmt::Debug for External {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.source.fmt(f)
    }
}

impl External {
    pub fn new(source: Source, timeout: f64) -> Self {
        Self { source, timeout, failure: OnceLock::new() }
    }

    pub fn failure(&self) -> Option<&str> {
        self.failure.get().map(String::as_str)
    }

    pub(super) fn decide(&self, scenario: &Scenario, view: View) -> Vec<Transfer> {
        if view.waiting == 0 || self.failure().is_some() {
            return Vec::new();
        }
        let advisor = scenario.advisor.get().ok_or_else(|| "was never started".to_owned());
        let answer = advisor
            .and_then(|advisor| advisor.advise(scenario, view))
            .and_then(|transfers| check(scenario, view, transfers));
        answer.unwrap_or_else(|cause| {
            let (node, time) = (&scenario.nodes[view.me].name, view.time);
            self.failure.get_or_init(|| format!("{}, deciding for node {node} at {time:.3} s, {cause}", self.source));
            Vec::new()
        })
    }
}

/// One batch for each receiver, in node order.
fn check(scenario: &Scenario, view: View, transfers: Vec<Transfer>) -> Result<Vec<Transfer>, String> {
    let impossible = |why: String| Err(format!("returned an impossible transfer: {why}"));
    let total: u64 = transfers.iter().map(|transfer| u64::from(transfer.tasks)).sum();
    if total > view.waiting.into() {
        return impossible(format!("{total} tasks in all, of {} that are waiting", view.waiting));
    }
    let mut batches = BTreeMap::new();
    for Transfer { to, tasks } in transfers.into_iter().filter(|transfer| transfer.tasks > 0) {
        match scenario.nodes.get(to) {
            None => return impossible(format!("there is no node at position {to}")),
            Some(_) if to == view.me => return impossible("to the node itself".to_owned()),
            Some(node) if view.dead.contains(&to) => {
                return impossible(format!("node {} is known to be dead", node.name));
            }
            Some(_) => *batches.entry(to).or_default() += tasks,
        }
    }
    Ok(batches.into_iter().map(|(to, tasks)| Transfer { to, tasks }).collect())
}
