//! Service laws from measured times.

use anyhow::{Context, Result};
use cofail_model::law::Law;
use cofail_model::scenario::Scenario;
use cofail_model::{NodeId, Seconds};
use cofail_traces::fit::{self, Kind, Sample};

/// A node is unlike its fellows if its mean is this many standard errors, and this share, away from theirs.
const SIGMAS: f64 = 4.5;
const SHARE: f64 = 0.05;

/// Nodes that share a measured law.
pub struct Entry {
    pub nodes: Vec<NodeId>,
    pub law: Law,
}

/// One law for each `[[nodes]]` entry, or one for each of its nodes if they turn out to differ.
pub fn fit(scenario: &Scenario, times: &[Vec<Seconds>]) -> Result<Vec<Entry>> {
    let sample =
        |nodes: &[NodeId]| Sample::new(nodes.iter().flat_map(|&node| times[node].clone()).collect(), Vec::new());
    let mut entries = Vec::new();
    for fellows in scenario.entries() {
        let (mean, sd) = sample(&fellows).moments(|x| x);
        let stands_out = |&node: &NodeId| {
            let gap = (sample(&[node]).moments(|x| x).0 - mean).abs();
            gap > SHARE * mean && gap > SIGMAS * sd / (times[node].len() as f64).sqrt()
        };
        for nodes in fellows.chunks(if fellows.iter().any(stands_out) { 1 } else { fellows.len() }) {
            let law = fit::best(&sample(nodes), &Kind::all());
            let law =
                law.with_context(|| format!("no law fits the service times of {}", scenario.names(nodes.to_vec())))?;
            entries.push(Entry { nodes: nodes.to_vec(), law });
        }
    }
    Ok(entries)
}

/// The setting that gives the scenario these laws.
pub fn setting(scenario: &Scenario, entries: &[Entry]) -> String {
    let laws: Vec<&Law> = entries.iter().flat_map(|entry| entry.nodes.iter().map(|_| &entry.law)).collect();
    crate::rewrite::nodes(scenario, |node| (laws[node], scenario.nodes[node].failure.as_deref()))
}
