//! The paper's method for its eq. (4): the best batch for each pair of a sender and a receiver in turn, until nothing
//! changes.

use std::collections::BTreeSet;

use cofail_model::NodeId;

use super::plan::{Plan, Shift};
use super::score::Scored;

const MAX_ROUNDS: usize = 100;
/// A range of batch sizes is tried whole up to this length, and otherwise by zooming in on this many sizes.
const SIZES_PER_PASS: u32 = 32;
/// A size must raise the score by this much to be taken, so that rounding errors change nothing.
const LEAST_GAIN: f64 = 1e-9;
/// Bounds the pairs tuned in all rounds, times the nodes, which each try at a batch size has to add up.
const MAX_COST: usize = 200_000_000;
/// With more pairs than this, only those that have a batch are tuned.
const MAX_PAIRS: usize = 20_000;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Pair {
    sender: NodeId,
    receiver: NodeId,
}

/// The senders and the receivers are those of the plan that it starts from.
pub fn pairwise(mut scored: Scored) -> Scored {
    let pairs = pairs_to_tune(&scored.plan);
    let affordable_pairs = MAX_COST / scored.tables.scenario.nodes.len();
    let rounds = (affordable_pairs / pairs.len().max(1)).clamp(1, MAX_ROUNDS);

    for _ in 0..rounds {
        let before = scored.score();
        for &pair in pairs.iter().take(affordable_pairs) {
            tune(&mut scored, pair);
        }
        if scored.score() <= before {
            break;
        }
    }
    scored
}

fn pairs_to_tune(plan: &Plan) -> BTreeSet<Pair> {
    let senders: BTreeSet<NodeId> = plan.batches().map(|batch| batch.from).collect();
    let receivers: BTreeSet<NodeId> = plan.batches().map(|batch| batch.to).collect();
    if senders.len() * receivers.len() > MAX_PAIRS {
        return plan.batches().map(|batch| Pair { sender: batch.from, receiver: batch.to }).collect();
    }

    let mut pairs = BTreeSet::new();
    for &sender in &senders {
        let others = receivers.iter().filter(|&&receiver| receiver != sender);
        pairs.extend(others.map(|&receiver| Pair { sender, receiver }));
    }
    pairs
}

/// Leaves the pair's batch at the best size that it finds, on ever finer grids around the best so far.
fn tune(scored: &mut Scored, pair: Pair) {
    let Pair { sender, receiver } = pair;
    let mut low = 0;
    let mut high = scored.plan.tasks(sender, sender) + scored.plan.tasks(sender, receiver);
    let mut best_score = scored.score();
    loop {
        let step = (high - low).div_ceil(SIZES_PER_PASS).max(1);
        for size in (low..high).step_by(step as usize).chain([high]) {
            let shift = resize(&scored.plan, pair, size);
            if let Some(score) = scored.try_shifts(&[shift], best_score + LEAST_GAIN) {
                best_score = score;
            }
        }
        if step == 1 {
            return;
        }

        let best_size = scored.plan.tasks(sender, receiver);
        low = best_size.saturating_sub(step).max(low);
        high = (best_size + step).min(high);
    }
}

/// The shift that makes the pair's batch `size` tasks.
fn resize(plan: &Plan, Pair { sender, receiver }: Pair, size: u32) -> Shift {
    let now = plan.tasks(sender, receiver);
    let outwards = Shift { origin: sender, from: sender, to: receiver, tasks: size.abs_diff(now) };
    if size > now { outwards } else { outwards.reversed() }
}
