//! Which nodes of a log stand for those of a scenario.

use anyhow::Result;
use cofail_model::scenario::Scenario;
use cofail_report::Account;
use cofail_text::refuse;
use cofail_traces::failures::{Log, Node};

pub enum Counterparts {
    /// The history of each of the scenario's nodes. They are learnt from alone.
    Namesakes(Vec<Node>),
    /// For each, a position in the log. They are a sample that stands for all of it.
    Spread(Vec<usize>),
}

impl Counterparts {
    /// Those of the same names, or else ones spread over the log.
    pub fn of(log: &Log, scenario: &Scenario, _account: &mut Account) -> Result<Self> {
        if scenario.nodes.len() > log.nodes.len() {
            refuse!("the scenario has {} nodes, and the log only {}", scenario.nodes.len(), log.nodes.len());
        }
        let namesakes: Option<Vec<Node>> =
            scenario.nodes.iter().map(|spec| log.nodes.iter().find(|node| node.name == spec.name).cloned()).collect();
        Ok(namesakes.map_or_else(|| Self::Spread(log.spread(scenario.nodes.len())), Self::Namesakes))
    }

    pub fn nodes<'a>(&'a self, log: &'a Log) -> Vec<&'a Node> {
        match self {
            Self::Namesakes(nodes) => nodes.iter().collect(),
            Self::Spread(positions) => positions.iter().map(|&position| &log.nodes[position]).collect(),
        }
    }
}
