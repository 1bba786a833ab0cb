//! Splits a sender's excess over the nodes that have less than their share (docs/model.md, "Policies").

use super::rounding::{self, Rounding};
use super::{Transfer, View, weights_depend_on_sender};
use crate::Seconds;
use crate::scenario::Scenario;

/// A receiver with nothing to do may wait this share of the job for its batch. Without it, it would get single tasks
/// however quick the network is.
const BEARABLE_WAIT: f64 = 0.01;

pub fn split_excess(scenario: &Scenario, view: View, mut weights: Vec<f64>, queues: &[f64]) -> Vec<Transfer> {
    view.dead.iter().for_each(|&peer| weights[peer] = 0.0);
    let total_weight: f64 = weights.iter().sum();
    let tasks_per_weight = queues.iter().sum::<f64>() / total_weight;
    if total_weight <= 0.0 || queues[view.me] <= weights[view.me] * tasks_per_weight {
        return Vec::new();
    }
    let gaps: Vec<f64> = queues.iter().zip(weights).map(|(queue, weight)| queue - weight * tasks_per_weight).collect();
    if scenario.policy.rounding == Rounding::Each {
        return rounding::round_each(&gaps, view.me, scenario.policy.fraction);
    }
    let whole_gaps = rounding::whole_gaps(&gaps, scenario.policy.fraction);
    if scenario.policy.at == 0.0 && view.is_initial(scenario) && !weights_depend_on_sender(scenario) {
        // Every sender has this same view, so all find the same size.
        let largest = *scenario.memo.largest_batch.get_or_init(|| largest_batch(scenario, &whole_gaps));
        rounding::deal(&whole_gaps, view.me, largest)
    } else {
        rounding::spread(&gaps, view.me, u32::try_from(whole_gaps[view.me]).unwrap_or(0))
    }
}

/// The most tasks that a batch can carry and still arrive before any receiver has run out of its own.
///
/// A large batch travels long, so the fewest batches could make a job slower than no policy at all.
fn largest_batch(scenario: &Scenario, whole_gaps: &[i64]) -> u32 {
    let Scenario { nodes, network, .. } = scenario;
    let receivers = nodes.iter().zip(whole_gaps).filter(|(_, gap)| **gap < 0);
    let own_work = receivers.map(|(node, _)| f64::from(node.allocation()) * node.service.mean());
    let time: Seconds = own_work.fold(f64::INFINITY, f64::min);
    let time = time.max(BEARABLE_WAIT * crate::scenario::balanced_makespan(nodes));

    // There are no more batches than tasks that move, so about one of them meets this much jitter.
    let moved: i64 = whole_gaps.iter().filter(|gap| **gap > 0).sum();
    let jitter = network.jitter.quantile(1.0 - 1.0 / (moved as f64 + 1.0)).max(1.0);
    let per_task = network.links.values().map(|link| link.per_task).fold(network.default.per_task, f64::max);
    (time / (jitter * per_task)) as u32
}
