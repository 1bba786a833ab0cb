//! Splits a sender's excess over the nodes that have less than their share (docs/model.md, "Policies", eq. (M2)).
//!
//! ```text
//! share(j) = w(j) / Σw · Σq
//! gap(j)   = q(j) − share(j)        an excess if positive, and a deficit if negative
//! ```
//!
//! The sender's own gap is eq. (2) of the paper, before rounding.

use cofail_model::scenario::{AgreedSplit, Kind, NodeSpec, Rounding, Scenario, balanced_makespan};
use cofail_model::{NodeId, Seconds, Transfer, View};

use super::rounding;
use super::view::{initial_queues, is_initial};
use super::weights::{depend_on_sender, weights};

/// A receiver with nothing to do may wait this share of the job for its batch. Without it, it would get single tasks
/// however quick the network is.
const BEARABLE_WAIT: f64 = 0.01;

/// The batches that `view.me` wants to send, by one of the three rules of docs/model.md, "Rounding".
pub fn split_excess(scenario: &Scenario, view: View, mut weights: Vec<f64>, queues: &[f64]) -> Vec<Transfer> {
    for &peer in view.dead {
        weights[peer] = 0.0;
    }
    let policy = &scenario.policy;
    if policy.rounding == Rounding::Total && senders_agree(scenario, view) {
        let split = scenario.memo.agreed_split.get_or_init(|| agreed_split(scenario, weights, queues));
        return rounding::deal(&split.whole_gaps, view.me, split.largest_batch);
    }

    let Some(gaps) = gaps(&weights, queues) else { return Vec::new() };
    let has_excess = gaps[view.me] > 0.0;
    if !has_excess {
        return Vec::new();
    }
    match policy.rounding {
        Rounding::Each => rounding::round_each(&gaps, view.me, policy.fraction),
        Rounding::Total => {
            let overflows = rounding::overflows(&weights, queues);
            // The overflow alone could be far too much: by weights of its own, every sender may be the one with a task
            // too many.
            let excess = gaps[view.me].min(overflows[view.me]).max(0.0);
            let ranks = scenario.memo.ranks.get_or_init(|| ranks(scenario));
            rounding::spread(&overflows, ranks[view.me], policy.fraction * excess)
        }
    }
}

/// The most by which a node's initial queue exceeds its share.
pub fn greatest_excess(scenario: &Scenario) -> f64 {
    let queues = initial_queues(scenario);
    let mut greatest: f64 = 0.0;
    for sender in 0..queues.len() {
        if let Some(gaps) = gaps(&weights(scenario, sender), &queues) {
            greatest = greatest.max(gaps[sender]);
        }
    }
    greatest
}

/// Each node's queue less its share. None if no node has any weight.
fn gaps(weights: &[f64], queues: &[f64]) -> Option<Vec<f64>> {
    let total_weight: f64 = weights.iter().sum();
    let tasks_per_weight = queues.iter().sum::<f64>() / total_weight;
    let gaps = queues.iter().zip(weights).map(|(queue, weight)| queue - weight * tasks_per_weight);
    (total_weight > 0.0).then(|| gaps.collect())
}

/// Whether this sender can count on every other to work out the same split, and to carry its part out.
fn senders_agree(scenario: &Scenario, view: View) -> bool {
    // Over a slow link the adaptive policy drops a batch, which must not be most of a sender's excess.
    let may_drop = scenario.policy.kind == Kind::Adaptive && !scenario.network.links.is_empty();
    scenario.policy.at == 0.0 && is_initial(scenario, view) && !may_drop
}

fn agreed_split(scenario: &Scenario, weights: Vec<f64>, queues: &[f64]) -> AgreedSplit {
    // Senders with weights of their own need some that they all have.
    let weights = if depend_on_sender(scenario) { unrounded_loads(scenario, queues) } else { weights };
    let whole_gaps = if weights.iter().any(|&weight| weight > 0.0) {
        rounding::whole_gaps(&rounding::overflows(&weights, queues), scenario.policy.fraction)
    } else {
        vec![0; queues.len()]
    };
    AgreedSplit { largest_batch: largest_batch(scenario, &whole_gaps), whole_gaps }
}

/// What each node would hold if every sender split all its excess by its own weights, and tasks could be cut.
fn unrounded_loads(scenario: &Scenario, queues: &[f64]) -> Vec<f64> {
    let mut loads = queues.to_vec();
    for sender in 0..queues.len() {
        let Some(gaps) = gaps(&weights(scenario, sender), queues) else { continue };
        let excess = gaps[sender];
        let total_deficit: f64 = rounding::deficits(&gaps).sum();
        if excess > 0.0 && total_deficit > 0.0 {
            loads[sender] -= excess;
            for (load, deficit) in loads.iter_mut().zip(rounding::deficits(&gaps)) {
                *load += excess * deficit / total_deficit;
            }
        }
    }
    loads
}

/// The most tasks that a batch can carry and still arrive before any receiver has run out of its own.
///
/// A large batch travels long, so the fewest batches could make a job slower than no policy at all.
fn largest_batch(scenario: &Scenario, whole_gaps: &[i64]) -> u32 {
    let Scenario { nodes, network, .. } = scenario;
    let receivers = nodes.iter().zip(whole_gaps).filter(|(_, gap)| **gap < 0);
    let first_idle = receivers.map(|(node, _)| initial_work(node)).fold(f64::INFINITY, f64::min);
    let time_allowed = first_idle.max(BEARABLE_WAIT * balanced_makespan(nodes));

    // There are no more batches than tasks that move, so about one of them meets this much jitter.
    let moved: i64 = whole_gaps.iter().filter(|gap| **gap > 0).sum();
    let jitter = network.jitter.quantile(1.0 - 1.0 / (moved as f64 + 1.0)).max(1.0);
    let slowest_per_task = network.links.values().map(|link| link.per_task).fold(network.default.per_task, f64::max);
    (time_allowed / (jitter * slowest_per_task)) as u32
}

/// Each node's position in order of initial work. Nodes that are alike are neighbours in it, however the file lists them.
fn ranks(scenario: &Scenario) -> Vec<usize> {
    let nodes = &scenario.nodes;
    let mut most_first: Vec<NodeId> = (0..nodes.len()).collect();
    most_first.sort_by(|&a, &b| initial_work(&nodes[b]).total_cmp(&initial_work(&nodes[a])));

    let mut ranks = vec![0; nodes.len()];
    for (rank, node) in most_first.into_iter().enumerate() {
        ranks[node] = rank;
    }
    ranks
}

fn initial_work(node: &NodeSpec) -> Seconds {
    f64::from(node.allocation()) * node.service().mean()
}
