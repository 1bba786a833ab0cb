//! Splits a sender's excess over the nodes that have less than their share (docs/model.md, "Policies").

use super::rounding::{self, Rounding};
use super::{Kind, Policy, Transfer, View, weights, weights_depend_on_sender};
use crate::scenario::{Scenario, balanced_makespan};
use crate::{NodeId, Seconds};

/// A receiver with nothing to do may wait this share of the job for its batch. Without it, it would get single tasks
/// however quick the network is.
const BEARABLE_WAIT: f64 = 0.01;

/// What all senders work out alike when they have the same view.
#[derive(Debug)]
pub struct Deal {
    whole_gaps: Vec<i64>,
    largest_batch: u32,
}

pub fn split_excess(scenario: &Scenario, view: View, mut weights: Vec<f64>, queues: &[f64]) -> Vec<Transfer> {
    view.dead.iter().for_each(|&peer| weights[peer] = 0.0);
    let Policy { fraction, rounding, .. } = scenario.policy;
    if rounding == Rounding::Total && senders_agree(scenario, view) {
        let deal = scenario.memo.deal.get_or_init(|| Deal::new(scenario, weights, queues));
        return rounding::deal(&deal.whole_gaps, view.me, deal.largest_batch);
    }
    let Some(gaps) = gaps(&weights, queues).filter(|gaps| gaps[view.me] > 0.0) else { return Vec::new() };
    if rounding == Rounding::Each {
        return rounding::round_each(&gaps, view.me, fraction);
    }
    // The overflow alone could be far too much: by weights of its own, every sender may be the one with a task too many.
    let overflows = rounding::overflows(&weights, queues);
    let excess = gaps[view.me].min(overflows[view.me]).max(0.0);
    rounding::spread(&overflows, scenario.memo.ranks.get_or_init(|| ranks(scenario))[view.me], fraction * excess)
}

impl Deal {
    fn new(scenario: &Scenario, weights: Vec<f64>, queues: &[f64]) -> Self {
        let weights = if weights_depend_on_sender(scenario) { unrounded_loads(scenario, queues) } else { weights };
        let whole_gaps = match weights.iter().any(|&weight| weight > 0.0) {
            true => rounding::whole_gaps(&rounding::overflows(&weights, queues), scenario.policy.fraction),
            false => vec![0; queues.len()],
        };
        Self { largest_batch: largest_batch(scenario, &whole_gaps), whole_gaps }
    }
}

/// Each node's queue less its share. None if no node has any weight.
fn gaps(weights: &[f64], queues: &[f64]) -> Option<Vec<f64>> {
    let total_weight: f64 = weights.iter().sum();
    let tasks_per_weight = queues.iter().sum::<f64>() / total_weight;
    let gaps = queues.iter().zip(weights).map(|(queue, weight)| queue - weight * tasks_per_weight);
    (total_weight > 0.0).then(|| gaps.collect())
}

/// What each node would hold if every sender split all its excess by its own weights, and tasks could be cut.
fn unrounded_loads(scenario: &Scenario, queues: &[f64]) -> Vec<f64> {
    let mut loads = queues.to_vec();
    for sender in 0..queues.len() {
        let Some(gaps) = gaps(&weights(scenario, sender), queues) else { continue };
        let deficits: f64 = gaps.iter().map(|gap| (-gap).max(0.0)).sum();
        if gaps[sender] > 0.0 && deficits > 0.0 {
            loads[sender] -= gaps[sender];
            loads.iter_mut().zip(&gaps).for_each(|(load, gap)| *load += gaps[sender] * (-gap).max(0.0) / deficits);
        }
    }
    loads
}

/// Whether this sender can count on every other to work out the same split, and to carry its part out.
fn senders_agree(scenario: &Scenario, view: View) -> bool {
    // Over a slow link the adaptive policy drops a batch, which must not be most of a sender's excess.
    let may_drop = scenario.policy.kind == Kind::Adaptive && !scenario.network.links.is_empty();
    scenario.policy.at == 0.0 && view.is_initial(scenario) && !may_drop
}

/// Each node's place in order of initial work. Nodes that are alike are neighbours in it, however the file lists them.
fn ranks(scenario: &Scenario) -> Vec<usize> {
    let work = |node: NodeId| f64::from(scenario.nodes[node].allocation()) * scenario.nodes[node].service.mean();
    let mut order: Vec<NodeId> = (0..scenario.nodes.len()).collect();
    order.sort_by(|&a, &b| work(b).total_cmp(&work(a)));
    let mut ranks = vec![0; order.len()];
    for (rank, node) in order.into_iter().enumerate() {
        ranks[node] = rank;
    }
    ranks
}

/// The most tasks that a batch can carry and still arrive before any receiver has run out of its own.
///
/// A large batch travels long, so the fewest batches could make a job slower than no policy at all.
fn largest_batch(scenario: &Scenario, whole_gaps: &[i64]) -> u32 {
    let Scenario { nodes, network, .. } = scenario;
    let receivers = nodes.iter().zip(whole_gaps).filter(|(_, gap)| **gap < 0);
    let own_work = receivers.map(|(node, _)| f64::from(node.allocation()) * node.service.mean());
    let time: Seconds = own_work.fold(f64::INFINITY, f64::min);
    let time = time.max(BEARABLE_WAIT * balanced_makespan(nodes));

    // There are no more batches than tasks that move, so about one of them meets this much jitter.
    let moved: i64 = whole_gaps.iter().filter(|gap| **gap > 0).sum();
    let jitter = network.jitter.quantile(1.0 - 1.0 / (moved as f64 + 1.0)).max(1.0);
    let per_task = network.links.values().map(|link| link.per_task).fold(network.default.per_task, f64::max);
    (time / (jitter * per_task)) as u32
}
