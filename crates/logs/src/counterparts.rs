//! Which nodes of a log stand for those of a scenario.

use std::collections::HashMap;

use anyhow::Result;
use cofail_input::matching::{Match, match_names, prefix};
use cofail_model::scenario::Scenario;
use cofail_outages::{Log, Node};
use cofail_report::Account;
use cofail_text::{count, list, refuse};

use crate::input::note;

const NAMES_SHOWN: usize = 5;

pub enum Counterparts {
    /// The history of each of the scenario's nodes. They are learnt from alone. One that the log lacks has no
    /// outages, and unless its prefix tells its cluster, that is the one past the log's last.
    Namesakes(Vec<Node>),
    /// For each, a position in the log. They are a sample that stands for all of it.
    Spread(Vec<usize>),
}

impl Counterparts {
    /// Those of the same names, or ones spread over the log if no name matches.
    pub fn of(log: &Log, scenario: &Scenario, account: &mut Account) -> Result<Self> {
        let Some(namesakes) = Namesakes::of(log, scenario)? else {
            return Self::spread(log, &names(scenario), account);
        };
        namesakes.tell(account);
        Ok(Self::Namesakes(namesakes.nodes))
    }

    fn spread(log: &Log, wanted: &[&str], account: &mut Account) -> Result<Self> {
        let unlike = format!(
            "the scenario's names, such as `{}`, are not the log's, such as `{}`",
            wanted[0], log.nodes[0].name
        );
        if wanted.len() > log.nodes.len() {
            refuse!("the scenario has {} nodes, and the log only {}; {unlike}", wanted.len(), log.nodes.len());
        }
        note(account, &format!("Since {unlike}, its nodes take the failures of nodes spread over the log."));
        Ok(Self::Spread(log.spread(wanted.len())))
    }

    pub fn nodes<'a>(&'a self, log: &'a Log) -> Vec<&'a Node> {
        match self {
            Self::Namesakes(nodes) => nodes.iter().collect(),
            Self::Spread(positions) => positions.iter().map(|&position| &log.nodes[position]).collect(),
        }
    }
}

/// The history of each of a scenario's nodes, by its name.
pub struct Namesakes<'a> {
    pub nodes: Vec<Node>,
    /// Those that the log lacks. They have no outages in `nodes`.
    pub missing: Vec<&'a str>,
}

impl<'a> Namesakes<'a> {
    /// None if no name matches.
    pub fn of(log: &Log, scenario: &'a Scenario) -> Result<Option<Self>> {
        let wanted = names(scenario);
        let logged: Vec<&str> = log.nodes.iter().map(|node| node.name.as_str()).collect();
        let matches = match_names(&wanted, &logged);
        if matches.iter().all(|&found| found == Match::None) {
            return Ok(None);
        }

        let clusters = clusters_by_prefix(log);
        let watched = log.span();
        let mut nodes = Vec::new();
        let mut missing = Vec::new();
        for (&name, found) in wanted.iter().zip(matches) {
            nodes.push(match found {
                Match::One(position) => log.nodes[position].clone(),
                Match::Unclear => refuse!(
                    "the scenario's node `{name}` has no single namesake in the log; spell it as the log does, or keep \
                     one system's rows with --where"
                ),
                Match::None => {
                    missing.push(name);
                    let cluster = clusters.get(&own_prefix(name)).copied().flatten().unwrap_or(log.clusters.len());
                    Node { name: name.to_owned(), cluster, watched, ..Node::default() }
                }
            });
        }
        Ok(Some(Self { nodes, missing }))
    }

    pub fn tell(&self, account: &mut Account) {
        let matched = count((self.nodes.len() - self.missing.len()) as u64, "node");
        account.say(&format!("{matched} of the scenario matched the log's by name."));
        if !self.missing.is_empty() {
            let names = list(&self.missing, NAMES_SHOWN);
            note(
                account,
                &format!("The log has no rows for {names}, so they count as watched, with no failure in that time."),
            );
        }
    }
}

fn names(scenario: &Scenario) -> Vec<&str> {
    scenario.nodes.iter().map(|spec| spec.name.as_str()).collect()
}

/// The cluster of the nodes with each prefix. None where they are in several.
fn clusters_by_prefix(log: &Log) -> HashMap<String, Option<usize>> {
    let mut clusters = HashMap::new();
    for node in &log.nodes {
        let cluster = clusters.entry(own_prefix(&node.name)).or_insert(Some(node.cluster));
        *cluster = cluster.filter(|&known| known == node.cluster);
    }
    clusters
}

/// Without the scope, which a scenario's names may lack.
fn own_prefix(name: &str) -> String {
    prefix(name.rsplit('/').next().unwrap_or(name)).to_lowercase()
}
