//! Whose failures a scenario's hazards are learnt from.

use anyhow::Result;
use cofail_model::scenario::Scenario;
use cofail_outages::{Log, Node};
use cofail_report::Account;
use cofail_risk::recurring::{Learnt, Settings, learn_hazards, spread_over};
use cofail_text::{count, list, refuse};

use crate::counterparts::Namesakes;
use crate::input::note;

const NAMES_SHOWN: usize = 5;
/// Nodes without rows pass for healthy up to this many times the number that the others' failures suggest.
const HEALTHY_LEEWAY: f64 = 3.0;

pub enum StandIns {
    /// The history of each of the scenario's nodes.
    Namesakes(Vec<Node>),
    /// The scenario has so many nodes, and each is like the log's on average.
    Average(usize),
}

impl StandIns {
    pub fn of(log: &Log, scenario: &Scenario, account: &mut Account) -> Result<Self> {
        let reason = match Namesakes::of(log, scenario)? {
            None => format!(
                "The scenario's names, such as `{}`, are not the log's, such as `{}`",
                scenario.nodes[0].name, log.nodes[0].name
            ),
            Some(namesakes) if has_strangers(log, &namesakes) => {
                format!("The log does not seem to have watched {}", list(&namesakes.missing, NAMES_SHOWN))
            }
            Some(namesakes) if namesakes.nodes.iter().all(|node| node.outages.is_empty()) => {
                "None of the scenario's nodes failed in the log".to_owned()
            }
            Some(namesakes) => {
                namesakes.tell(account);
                return Ok(Self::Namesakes(namesakes.nodes));
            }
        };
        Ok(Self::average(log, scenario.nodes.len(), &reason, account))
    }

    pub fn average(log: &Log, nodes: usize, reason: &str, account: &mut Account) -> Self {
        let logged = count(log.nodes.len() as u64, "node");
        let rule = "in units of the same sizes; what strikes the whole log at once strikes the whole scenario at once";
        note(account, &format!("{reason}. So every node gets the average hazards of the log's {logged}, {rule}."));
        Self::Average(nodes)
    }

    /// Their members are the scenario's nodes.
    pub fn hazards(&self, log: &Log, settings: Settings) -> Learnt {
        let learn = |nodes: &[Node]| learn_hazards(log, &nodes.iter().collect::<Vec<_>>(), settings);
        match *self {
            Self::Namesakes(ref nodes) => learn(nodes),
            Self::Average(nodes) => {
                let Learnt { hazards, window } = learn(&log.nodes);
                let hazards = hazards.into_iter().map(|fitted| spread_over(fitted, log.nodes.len(), nodes));
                Learnt { hazards: hazards.collect(), window }
            }
        }
    }

    /// A record for each of the scenario's nodes.
    pub fn to_replay<'a>(&'a self, log: &'a Log, account: &mut Account) -> Result<Vec<&'a Node>> {
        match *self {
            Self::Namesakes(ref nodes) => Ok(nodes.iter().collect()),
            Self::Average(nodes) if nodes > log.nodes.len() => refuse!(
                "the scenario has {nodes} nodes, and the log only {}, so it cannot be replayed; leave --replay off, or \
                 add the nodes that never failed with --inventory",
                log.nodes.len()
            ),
            Self::Average(nodes) => {
                let (first, last) = (&log.nodes[0].name, &log.nodes[nodes - 1].name);
                note(account, &format!("The replay gives the scenario's nodes the outages of `{first}` to `{last}`."));
                Ok(log.nodes[..nodes].iter().collect())
            }
        }
    }
}

/// Whether the nodes that the log lacks were outside it, rather than healthy. Taking them for healthy would give a
/// gang nodes and spares that never fail.
fn has_strangers(log: &Log, Namesakes { nodes, missing }: &Namesakes) -> bool {
    if missing.is_empty() || log.knows_healthy_nodes {
        return !missing.is_empty();
    }
    // If the counts of failures are geometric, which allows for unlike nodes, this many have none.
    let matched = (nodes.len() - missing.len()) as f64;
    let failures = nodes.iter().map(|node| node.outages.len()).sum::<usize>() as f64;
    let healthy = matched * matched / (failures - matched).max(0.0);
    missing.len() as f64 > HEALTHY_LEEWAY * (healthy + 1.0)
}
