//! Turns each node's distance from its share into one sender's batches of whole tasks (docs/model.md, "Rounding").
//!
//! No sender hears what the others choose. Each works out its own part of a split that fills the receivers evenly.

use std::cmp::Reverse;

use super::Transfer;
use crate::NodeId;

/// Gaps are compared in these parts of a task, so that float noise cannot break a tie between equal nodes.
const PARTS: i64 = 1_000_000;
/// Its multiples, modulo 1, are spread evenly however many of them are taken, and from wherever.
const GOLDEN_RATIO: f64 = 0.618_033_988_749_894_9;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rounding {
    /// A sender's excess is rounded once, and dealt out in whole tasks.
    Total,
    /// Each batch is rounded down, as in Pezoa & Hayat.
    Each,
}

impl Rounding {
    pub const NAMES: [(&str, Self); 2] = [("total", Self::Total), ("each", Self::Each)];

    pub fn name(self) -> &'static str {
        match self {
            Self::Total => "total",
            Self::Each => "each",
        }
    }
}

/// Splits `fraction` of the sender's excess by deficit, and rounds each batch down.
///
/// Here and below, a node's gap is its queue less its share: an excess if positive, and a deficit if negative.
pub fn round_each(gaps: &[f64], me: NodeId, fraction: f64) -> Vec<Transfer> {
    let short = || (0..gaps.len()).filter(|&node| gaps[node] < 0.0);
    let portion = fraction * gaps[me] / short().map(|node| -gaps[node]).sum::<f64>();
    let batches = short().map(|to| Transfer { to, tasks: (portion * -gaps[to] + 1e-9) as u32 });
    batches.filter(|batch| batch.tasks > 0).collect()
}

/// Rounds `fraction` of each gap up or down, by largest remainder, so that they still add up to zero.
///
/// Among equal remainders a node keeps what it has, so a fleet that is as even as whole tasks allow moves nothing.
pub fn whole_gaps(gaps: &[f64], fraction: f64) -> Vec<i64> {
    let parts: Vec<i64> = gaps.iter().map(|gap| (fraction * gap * PARTS as f64).round() as i64).collect();
    let mut whole: Vec<i64> = parts.iter().map(|part| part.div_euclid(PARTS)).collect();
    let to_raise = usize::try_from(-whole.iter().sum::<i64>()).unwrap_or(0).min(gaps.len());
    let claim = |node: NodeId| (Reverse(parts[node].rem_euclid(PARTS)), parts[node] > 0, node);
    let mut claims: Vec<_> = (0..gaps.len()).map(claim).collect();
    if to_raise < claims.len() {
        claims.select_nth_unstable(to_raise);
    }
    for &(_, _, node) in &claims[..to_raise] {
        whole[node] += 1;
    }
    whole
}

/// Gives each receiver its part of `tasks`, rounded up or down. For senders whose views may differ.
///
/// Each sender rounds from an offset of its own, so the odd tasks of many senders do not pile up on the same receivers.
pub fn spread(gaps: &[f64], me: NodeId, tasks: u32) -> Vec<Transfer> {
    let short = || (0..gaps.len()).filter(|&node| gaps[node] < 0.0);
    let all_deficits: f64 = short().map(|node| -gaps[node]).sum();
    let offset = ((me + 1) as f64 * GOLDEN_RATIO).fract();
    let (mut deficits, mut dealt, mut batches) = (0.0, 0, Vec::new());
    for to in short() {
        deficits -= gaps[to];
        let due = (deficits / all_deficits * f64::from(tasks) + offset) as u32;
        if due > dealt {
            batches.push(Transfer { to, tasks: due - dealt });
            dealt = due;
        }
    }
    batches
}

/// Fills every receiver exactly, with few batches. For senders that all have the same `whole_gaps`.
///
/// The tasks that move, in order of sender, are dealt round into piles. The piles are stacked, and the receivers take
/// their deficits off the stack in turn. One pile gives the fewest batches, and more piles give smaller ones: there are
/// just enough that no sender has more than `largest_batch` tasks in one.
pub fn deal(whole_gaps: &[i64], me: NodeId, largest_batch: u32) -> Vec<Transfer> {
    let excess = |gap: &i64| u64::try_from(*gap).unwrap_or(0);
    let first: u64 = whole_gaps[..me].iter().map(excess).sum();
    let mine = first..first + excess(&whole_gaps[me]);
    if mine.is_empty() {
        return Vec::new();
    }
    let greatest = whole_gaps.iter().map(excess).max().unwrap_or(0);
    let stack =
        Stack { tasks: whole_gaps.iter().map(excess).sum(), piles: greatest.div_ceil(largest_batch.max(1).into()) };
    let (mut taken, mut dealt, mut batches) = (0, 0, Vec::new());
    for (to, gap) in whole_gaps.iter().enumerate().filter(|(_, gap)| **gap < 0) {
        taken += gap.unsigned_abs();
        let place = stack.place(taken);
        let due = stack.above(place, mine.end) - stack.above(place, mine.start);
        if due > dealt {
            batches.push(Transfer { to, tasks: (due - dealt) as u32 });
            dealt = due;
        }
    }
    batches
}

/// Task t is in pile t mod `piles`, at depth t div `piles`.
struct Stack {
    tasks: u64,
    piles: u64,
}

#[derive(Clone, Copy)]
struct Place {
    pile: u64,
    depth: u64,
}

impl Stack {
    /// Where the stack goes on once `taken` tasks are off it.
    fn place(&self, taken: u64) -> Place {
        let (height, taller_piles) = (self.tasks / self.piles, self.tasks % self.piles);
        match taken.checked_sub(taller_piles * (height + 1)) {
            None => Place { pile: taken / (height + 1), depth: taken % (height + 1) },
            Some(rest) => Place { pile: taller_piles + rest / height, depth: rest % height },
        }
    }

    /// How many of the first `count` tasks come off the stack before `place`.
    fn above(&self, Place { pile, depth }: Place, count: u64) -> u64 {
        let (rounds, extra) = (count / self.piles, count % self.piles);
        let in_earlier_piles = rounds * pile + extra.min(pile);
        let in_this_pile = if pile < extra { rounds + 1 } else { rounds };
        in_earlier_piles + in_this_pile.min(depth)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn gaps_of(nodes: &[(u32, f64)]) -> Vec<f64> {
        let tasks: f64 = nodes.iter().map(|&(queue, _)| f64::from(queue)).sum();
        let weights: f64 = nodes.iter().map(|&(_, weight)| weight).sum();
        nodes.iter().map(|&(queue, weight)| f64::from(queue) - weight / weights * tasks).collect()
    }

    #[test]
    fn a_fleet_that_is_as_even_as_whole_tasks_allow_moves_nothing() {
        for longer in 0..7 {
            let nodes: Vec<_> = (0..7).map(|node| (if (node + 3) % 7 < longer { 5 } else { 4 }, 1.0)).collect();
            assert_eq!(whole_gaps(&gaps_of(&nodes), 1.0), [0; 7]);
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
        })]

        #[test]
        fn dealing_brings_every_node_within_one_task_of_its_goal(
            nodes in prop::collection::vec((prop_oneof![0..4u32, 0..300u32], 0.1..10.0f64), 1..40),
            fraction in prop_oneof![Just(1.0), 0.0..1.0],
            largest in prop_oneof![1..20u32, Just(u32::MAX)],
        ) {
            let gaps = gaps_of(&nodes);
            let whole = whole_gaps(&gaps, fraction);
            let (mut sent, mut batches) = (vec![0; gaps.len()], 0);
            for me in 0..gaps.len() {
                for Transfer { to, tasks } in deal(&whole, me, largest) {
                    sent[me] += i64::from(tasks);
                    sent[to] -= i64::from(tasks);
                    batches += 1;
                }
            }
            prop_assert_eq!(&sent, &whole);
            prop_assert!(sent.iter().zip(&gaps).all(|(&sent, gap)| (sent as f64 - fraction * gap).abs() < 1.0));
            prop_assert!(largest < u32::MAX || batches < gaps.len());
        }

        #[test]
        fn spreading_sends_all_and_each_batch_within_one_task_of_its_part(
            nodes in prop::collection::vec((0..300u32, 0.1..10.0f64), 2..40),
            tasks in 0..500u32,
        ) {
            let gaps = gaps_of(&nodes);
            let deficits: f64 = gaps.iter().map(|gap| gap.min(0.0)).sum();
            let batches = spread(&gaps, nodes.len() - 1, tasks);
            prop_assert_eq!(batches.iter().map(|batch| batch.tasks).sum::<u32>(), tasks);
            for Transfer { to, tasks: sent } in batches {
                prop_assert!((f64::from(sent) - gaps[to] / deficits * f64::from(tasks)).abs() < 1.0);
            }
        }
    }
}
