//! The paper's method: the best batch for each pair of a sender and a receiver in turn, until nothing changes.

use std::collections::BTreeSet;

use cofail_model::NodeId;

use super::plan::{Plan, Shift};
use super::score::Scored;

const MAX_ROUNDS: usize = 100;
/// A range of batch sizes is tried whole up to this length, and otherwise by zooming in on this many points.
const POINTS: u32 = 32;
const LEAST_GAIN: f64 = 1e-9;
/// Bounds the pairs tuned in all rounds, times the nodes, which each try at a batch size has to add up.
const MAX_WORK: usize = 200_000_000;
/// With more pairs than this, only those that have a batch are tuned.
const MAX_PAIRS: usize = 20_000;

/// The senders and the receivers are those of the plan that it starts from.
pub fn pairwise(mut scored: Scored) -> Scored {
    let pairs = pairs(&scored.plan);
    let affordable = MAX_WORK / scored.model.scenario.nodes.len();
    for _ in 0..(affordable / pairs.len().max(1)).clamp(1, MAX_ROUNDS) {
        let before = scored.score();
        for &(sender, receiver) in pairs.iter().take(affordable) {
            tune(&mut scored, sender, receiver);
        }
        if scored.score() <= before {
            break;
        }
    }
    scored
}

fn pairs(plan: &Plan) -> BTreeSet<(NodeId, NodeId)> {
    let used: BTreeSet<_> = plan.batches().map(|batch| (batch.from, batch.to)).collect();
    let (senders, receivers): (BTreeSet<_>, BTreeSet<_>) = used.iter().copied().unzip();
    if senders.len() * receivers.len() > MAX_PAIRS {
        return used;
    }
    let all = senders.iter().flat_map(|&sender| receivers.iter().map(move |&receiver| (sender, receiver)));
    all.filter(|(sender, receiver)| sender != receiver).collect()
}

fn tune(scored: &mut Scored, sender: NodeId, receiver: NodeId) {
    let (mut low, mut high) = (0, scored.plan.tasks(sender, sender) + scored.plan.tasks(sender, receiver));
    let mut score = scored.score();
    loop {
        let step = (high - low).div_ceil(POINTS).max(1);
        for size in (low..high).step_by(step as usize).chain([high]) {
            let now = scored.plan.tasks(sender, receiver);
            let more = Shift { origin: sender, from: sender, to: receiver, tasks: size.abs_diff(now) };
            score =
                scored.attempt(&[if size > now { more } else { more.reversed() }], score + LEAST_GAIN).unwrap_or(score);
        }
        if step == 1 {
            return;
        }
        let best = scored.plan.tasks(sender, receiver);
        (low, high) = (best.saturating_sub(step).max(low), (best + step).min(high));
    }
}
