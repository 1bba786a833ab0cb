//! The true failures behind a synthetic log, drawn from a scenario's laws.

use std::collections::BTreeSet;

use anyhow::{Result, bail, ensure};
use cofail_model::draws::Stream;
use cofail_model::scenario::{Failures, RiskGroup, Scenario};
use cofail_model::{NodeId, Seconds};
use rand::RngExt;
use rand::seq::SliceRandom;

/// An event that hits nobody is no failure. This many tries for each failure wanted end the search.
const MOST_TRIES: usize = 1000;

/// One row of the oracle.
#[derive(Clone, Debug)]
pub struct Failure {
    pub start: Seconds,
    pub group: Option<usize>,
    /// The origin comes first.
    pub nodes: Vec<NodeId>,
    pub types: BTreeSet<u32>,
    pub entries: usize,
    pub duration: Seconds,
}

impl Failure {
    /// A failure that has written no entries yet.
    fn new(start: Seconds, group: Option<usize>, nodes: Vec<NodeId>) -> Self {
        Self { start, group, nodes, types: BTreeSet::new(), entries: 0, duration: 0.0 }
    }
}

#[derive(Clone, Copy)]
struct Event {
    time: Seconds,
    group: usize,
}

/// The first `count` failures of a system that is repaired each time. Every node's own failures, and the risk-group
/// events together, each start afresh after their last.
pub fn failures(scenario: &Scenario, count: usize, rng: &mut Stream) -> Result<Vec<Failure>> {
    if let Some(what) = scenario.beyond_one_crash() {
        anyhow::bail!("a synthetic log is drawn from `failure` laws and risk groups, not from {what}");
    }
    let has_laws = scenario.trace.is_none() && scenario.fallible().contains(&true);
    ensure!(has_laws, "the scenario has no failure laws to draw from");
    ensure!(scenario.failures == Failures::Correlated, "a log of bursts needs failures = \"correlated\"");

    let mut own: Vec<Seconds> = (0..scenario.nodes.len()).map(|node| next_own(scenario, node, 0.0, rng)).collect();
    let mut next = next_event(scenario, 0.0, rng);
    let mut failures = Vec::new();
    for _ in 0..MOST_TRIES * count {
        let node = (0..own.len()).min_by(|&a, &b| own[a].total_cmp(&own[b])).unwrap_or(0);
        match next {
            Some(event) if event.time < own[node] => {
                let victims = victims(&scenario.groups[event.group], rng);
                if !victims.is_empty() {
                    failures.push(Failure::new(event.time, Some(event.group), victims));
                }
                next = next_event(scenario, event.time, rng);
            }
            _ => {
                failures.push(Failure::new(own[node], None, vec![node]));
                own[node] = next_own(scenario, node, own[node], rng);
            }
        }
        if failures.len() == count {
            return Ok(failures);
        }
    }
    bail!("the scenario's events hit too rarely to make a log")
}

/// When `node` next fails by itself.
fn next_own(scenario: &Scenario, node: NodeId, now: Seconds, rng: &mut Stream) -> Seconds {
    scenario.nodes[node].failure.as_ref().map_or(f64::INFINITY, |law| now + law.sample(rng))
}

fn next_event(scenario: &Scenario, now: Seconds, rng: &mut Stream) -> Option<Event> {
    let chance: f64 = scenario.groups.iter().map(|group| group.probability).sum();
    let group = scenario.group_at(rng.random::<f64>() * chance)?;
    // Trials with no event make the wait for the next one longer.
    let wait = scenario.groups[group].time.sample(rng) / chance;
    Some(Event { time: now + wait, group })
}

/// The members that one event hits, in random order.
fn victims(group: &RiskGroup, rng: &mut Stream) -> Vec<NodeId> {
    let mut victims = Vec::new();
    for &(node, hit) in &group.members {
        if rng.random_bool(hit) {
            victims.push(node);
        }
    }
    victims.shuffle(rng);
    victims
}
