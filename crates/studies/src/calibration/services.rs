//! Service laws from measured times.

use anyhow::{Context, Result};
use cofail_edit::Edit;
use cofail_fit::{self as fit, Moments, Sample};
use cofail_model::law::Law;
use cofail_model::scenario::Scenario;
use cofail_model::{NodeId, Seconds};

/// A node is unlike its fellows if its mean is this many standard errors, and this share, away from theirs.
const SIGMAS: f64 = 4.5;
const SHARE: f64 = 0.05;

/// Nodes that share a measured law.
pub struct Service {
    pub nodes: Vec<NodeId>,
    pub law: Law,
}

/// One law for each `[[nodes]]` entry, or one for each of its nodes if they turn out to differ. In the order of the nodes.
pub fn fit(scenario: &Scenario, times: &[Vec<Seconds>]) -> Result<Vec<Service>> {
    let mut services = Vec::new();
    for entry in scenario.entries() {
        let together = pooled(times, &entry).moments();
        let they_differ = entry.iter().any(|&node| stands_out(&times[node], together));
        for nodes in entry.chunks(if they_differ { 1 } else { entry.len() }) {
            let law = fit::best_service(&pooled(times, nodes))
                .with_context(|| format!("no law fits the service times of {}", scenario.names(nodes.to_vec())))?;
            services.push(Service { nodes: nodes.to_vec(), law });
        }
    }
    Ok(services)
}

pub fn write<'a>(services: &[Service], edit: Edit<'a>) -> Edit<'a> {
    let by_node: Vec<&Law> = services.iter().flat_map(|service| service.nodes.iter().map(|_| &service.law)).collect();
    edit.service_laws(&by_node)
}

fn pooled(times: &[Vec<Seconds>], nodes: &[NodeId]) -> Sample {
    Sample::exact(nodes.iter().flat_map(|&node| &times[node]).copied().collect())
}

fn stands_out(times: &[Seconds], fellows: Moments) -> bool {
    let gap = (Sample::exact(times.to_vec()).moments().mean - fellows.mean).abs();
    gap > SHARE * fellows.mean && gap > SIGMAS * fellows.sd / (times.len() as f64).sqrt()
}
