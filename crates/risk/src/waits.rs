//! Laws of the wait for a failure.
//!
//! A job starts at an arbitrary moment, so each law is that of the wait from such a moment to the next failure. With
//! bursty failures that is much longer than the usual gap between two of them.

use std::collections::BTreeMap;

use cofail_fit::{self as fit, Kind, Sample};
use cofail_model::Seconds;
use cofail_model::law::{Family, Law};
use cofail_traces::failures::{Interval, Node};
use rayon::prelude::*;

/// Waits are measured from this many moments for each law.
pub const MOMENTS: usize = 1500;
const LEAST_MOMENTS_A_NODE: usize = 8;
/// With fewer failures than this, a law has a rate and no shape.
const ENOUGH_FOR_A_SHAPE: usize = 30;
/// The range of a mean, in seconds. It is well within what a scenario takes.
const LEAST_MEAN: Seconds = 1e-6;
const GREATEST_MEAN: Seconds = 1e14;

/// When a node failed with no other.
#[derive(Clone, Default)]
pub struct LoneFailures {
    pub times: Vec<Seconds>,
    /// The share of them that were its own, rather than events that happened to hit only this node.
    pub own_share: f64,
}

impl LoneFailures {
    /// Takes every failure of `node` for its own.
    pub fn all_of(node: &Node) -> Self {
        Self { times: node.failure_times().collect(), own_share: 1.0 }
    }
}

/// `count` moments, spread evenly.
pub fn moments(during: Interval, count: usize) -> impl Iterator<Item = Seconds> {
    (0..count).map(move |index| during.start + during.length() * (index as f64 + 0.5) / count as f64)
}

/// The law of `waits`, or an exponential law of this `mean` if too few `failures` ended them.
pub fn law(waits: &Sample, failures: usize, mean: Seconds) -> Law {
    if failures >= ENOUGH_FOR_A_SHAPE
        && let Some(law) = fit::best(waits, &[Kind::Exponential, Kind::Weibull])
    {
        return law;
    }
    Family::Exponential { mean: mean.clamp(LEAST_MEAN, GREATEST_MEAN) }.into()
}

/// For each node, the law of its own failure. The nodes of a cluster share one.
pub fn own_laws(nodes: &[&Node], lone: &[LoneFailures]) -> Vec<Option<Law>> {
    let mut clusters: BTreeMap<usize, Vec<(&Node, &LoneFailures)>> = BTreeMap::new();
    for (&node, failures) in nodes.iter().zip(lone) {
        clusters.entry(node.cluster).or_default().push((node, failures));
    }
    let laws: BTreeMap<usize, Option<Law>> =
        clusters.into_par_iter().map(|(cluster, members)| (cluster, own_law(&members))).collect();
    nodes.iter().map(|node| laws[&node.cluster].clone()).collect()
}

fn own_law(members: &[(&Node, &LoneFailures)]) -> Option<Law> {
    let seen: usize = members.iter().map(|(_, lone)| lone.times.len()).sum();
    let own: f64 = members.iter().map(|(_, lone)| lone.times.len() as f64 * lone.own_share).sum();
    let watched: Seconds = members.iter().map(|(node, _)| node.watched.length()).sum();
    let has_failures = own >= 1.0 && watched > 0.0;
    if !has_failures {
        return None;
    }

    // Only some of the failures seen are the nodes' own, so the wait for one of those is longer.
    let stretched = |wait: Seconds| wait * seen as f64 / own;
    let moments_a_node = MOMENTS.div_ceil(members.len()).max(LEAST_MOMENTS_A_NODE);
    let mut exact = Vec::new();
    let mut censored = Vec::new();
    for (node, LoneFailures { times, .. }) in members {
        let while_up = moments(node.watched, moments_a_node).filter(|&moment| node.next_failure(moment).is_some());
        for moment in while_up {
            match times.get(times.partition_point(|&failure| failure <= moment)) {
                Some(next) => exact.push(stretched(next - moment)),
                None => censored.push(stretched(node.watched.end - moment)),
            }
        }
    }
    Some(law(&Sample::new(exact, censored), seen, watched / own))
}
