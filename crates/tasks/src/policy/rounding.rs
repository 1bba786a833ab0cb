//! Turns each node's distance from its share into one sender's batches of whole tasks (docs/model.md, "Rounding").
//!
//! No sender hears what the others choose. Each works out its own part of a split that fills the receivers evenly:
//!
//! - [`round_each`] is the paper's rule.
//! - [`deal`] is for senders that all have the same view. It takes the [`whole_gaps`] of the [`overflows`].
//! - [`spread`] is for senders whose views may differ. It takes the [`overflows`].

use cofail_model::{NodeId, TIE, Transfer};

/// The multiples of each, modulo 1, are spread evenly however many are taken, and the two are unrelated.
const GOLDEN_RATIO: f64 = 0.618_033_988_749_894_9;
const SILVER_RATIO: f64 = std::f64::consts::SQRT_2 - 1.0;
/// Rounds to the nearest. It is a little over a half, so that float noise cannot round two exact halves different ways.
const NEAREST: f64 = 0.500_05;
/// In tasks. Keeps a whole number that float noise has lowered from being rounded down.
const NOISE: f64 = 1e-9;

/// Splits `fraction` of the sender's excess by deficit, which is eq. (M2) of docs/model.md, and rounds each batch down, as
/// eq. (2) of the paper does.
pub fn round_each(gaps: &[f64], me: NodeId, fraction: f64) -> Vec<Transfer> {
    let receivers = (0..gaps.len()).filter(|&node| gaps[node] < 0.0);
    let total_deficit: f64 = receivers.clone().map(|node| -gaps[node]).sum();
    let per_deficit = fraction * gaps[me] / total_deficit;
    let batches = receivers.map(|to| Transfer { to, tasks: (per_deficit * -gaps[to] + NOISE) as u32 });
    batches.filter(|batch| batch.tasks > 0).collect()
}

/// Each node's queue less what it should hold, by D'Hondt's method: whole tasks up to the lowest level of tasks per weight
/// at which all fit. Rounding each share to the nearest would give a task to a node far too slow for one.
///
/// Where several nodes reach that level with the same task, there may be too few to go round. They go first to the nodes
/// that hold one already, so that a fleet as even as whole tasks allow moves nothing. Each of those tied gets a fraction.
pub fn overflows(weights: &[f64], queues: &[f64]) -> Vec<f64> {
    let tasks = (queues.iter().sum::<f64>() * (1.0 - TIE)).ceil();
    let level = lowest_level(weights, tasks);
    let just_below = level * (1.0 - 2.0 * TIE);
    let mut capacities: Vec<f64> = weights.iter().map(|&weight| capacity(weight, just_below)).collect();
    let mut unplaced = tasks - capacities.iter().sum::<f64>();

    let tied = (0..weights.len()).filter(|&node| capacity(weights[node], level) > capacities[node]);
    let (holders, others): (Vec<NodeId>, Vec<NodeId>) = tied.partition(|&node| queues[node] >= capacities[node] + 1.0);
    for claimants in [holders, others] {
        let granted = unplaced.min(claimants.len() as f64);
        for &node in &claimants {
            capacities[node] += granted / claimants.len() as f64;
        }
        unplaced -= granted;
    }
    queues.iter().zip(capacities).map(|(queue, capacity)| queue - capacity).collect()
}

/// floor(L · w(j)).
fn capacity(weight: f64, level: f64) -> f64 {
    (weight * level * (1.0 + TIE)).floor()
}

/// The lowest level L at which the nodes can hold `tasks`.
fn lowest_level(weights: &[f64], tasks: f64) -> f64 {
    let total_weight: f64 = weights.iter().sum();
    // Rounding down costs each node less than a task, so the level lies between these.
    let low = tasks / total_weight;
    let high = (tasks + 1.0 + weights.len() as f64) / total_weight;
    let unplaced = tasks - weights.iter().map(|&weight| capacity(weight, low)).sum::<f64>();
    if unplaced < 1.0 {
        return low;
    }

    // The levels at which some node can hold one more.
    let mut steps = Vec::with_capacity(2 * weights.len());
    for &weight in weights {
        let more = capacity(weight, low) as u64 + 1..=capacity(weight, high) as u64;
        steps.extend(more.map(|held| held as f64 / weight));
    }
    let (_, last_needed, _) = steps.select_nth_unstable_by(unplaced as usize - 1, f64::total_cmp);
    *last_needed
}

/// What each node sends, or if negative receives, in whole tasks. They add up to zero.
pub fn whole_gaps(overflows: &[f64], fraction: f64) -> Vec<i64> {
    let moved = (fraction * excesses(overflows).sum::<f64>()).round() as u32;
    let mut gaps = vec![0; overflows.len()];
    for Transfer { to: sender, tasks } in share_out(moved, excesses(overflows), NEAREST) {
        gaps[sender] += i64::from(tasks);
    }
    for Transfer { to: receiver, tasks } in share_out(moved, deficits(overflows), NEAREST) {
        gaps[receiver] -= i64::from(tasks);
    }
    gaps
}

/// Rounds `tasks` once, and gives each receiver its part of them, rounded up or down.
///
/// The sender of each `rank` rounds from offsets of its own. So together they send what they should, however little that
/// is for each, and their odd tasks do not pile up on the same receivers.
pub fn spread(overflows: &[f64], rank: usize, tasks: f64) -> Vec<Transfer> {
    let multiple = (rank + 1) as f64;
    let whole_tasks = (tasks + (multiple * SILVER_RATIO).fract()) as u32;
    share_out(whole_tasks, deficits(overflows), (multiple * GOLDEN_RATIO).fract())
}

fn excesses(gaps: &[f64]) -> impl Iterator<Item = f64> + Clone {
    gaps.iter().map(|gap| gap.max(0.0))
}

pub fn deficits(gaps: &[f64]) -> impl Iterator<Item = f64> + Clone {
    gaps.iter().map(|gap| (-gap).max(0.0))
}

/// Splits `tasks` in proportion to `parts`, by rounding their running total down after adding `offset`.
fn share_out(tasks: u32, parts: impl Iterator<Item = f64> + Clone, offset: f64) -> Vec<Transfer> {
    let whole: f64 = parts.clone().sum();
    let mut running_total = 0.0;
    let mut given = 0;
    let mut shares = Vec::new();
    for (to, part) in parts.enumerate().filter(|&(_, part)| part > 0.0) {
        running_total += part;
        let due = (running_total / whole * f64::from(tasks) + offset) as u32;
        if due > given {
            shares.push(Transfer { to, tasks: due - given });
            given = due;
        }
    }
    shares
}

/// Fills every receiver exactly, with few batches.
///
/// The tasks that move, in order of sender, are dealt round into piles. The piles are stacked, and the receivers take
/// their deficits off the stack in turn. One pile gives the fewest batches, and more piles give smaller ones: there are
/// just enough that no sender has more than `largest_batch` tasks in one.
pub fn deal(whole_gaps: &[i64], me: NodeId, largest_batch: u32) -> Vec<Transfer> {
    let excesses = whole_gaps.iter().map(|&gap| gap.max(0) as u64);
    let first: u64 = excesses.clone().take(me).sum();
    let mine = first..first + whole_gaps[me].max(0) as u64;
    if mine.is_empty() {
        return Vec::new();
    }
    let greatest_excess = excesses.clone().max().unwrap_or(0);
    let stack = Stack { tasks: excesses.sum(), piles: greatest_excess.div_ceil(largest_batch.max(1).into()) };

    let mut taken = 0;
    let mut mine_dealt = 0;
    let mut batches = Vec::new();
    for (to, gap) in whole_gaps.iter().enumerate().filter(|(_, gap)| **gap < 0) {
        taken += gap.unsigned_abs();
        let top = stack.top_after(taken);
        let mine_taken = stack.count_above(top, mine.end) - stack.count_above(top, mine.start);
        if mine_taken > mine_dealt {
            batches.push(Transfer { to, tasks: (mine_taken - mine_dealt) as u32 });
            mine_dealt = mine_taken;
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
struct Position {
    pile: u64,
    depth: u64,
}

impl Stack {
    /// Where the stack goes on once `taken` tasks are off it.
    fn top_after(&self, taken: u64) -> Position {
        let height = self.tasks / self.piles;
        // The first piles hold one task more.
        let taller_piles = self.tasks % self.piles;
        match taken.checked_sub(taller_piles * (height + 1)) {
            None => Position { pile: taken / (height + 1), depth: taken % (height + 1) },
            Some(rest) => Position { pile: taller_piles + rest / height, depth: rest % height },
        }
    }

    /// How many of the first `count` tasks come off the stack before the given position.
    fn count_above(&self, Position { pile, depth }: Position, count: u64) -> u64 {
        let full_rounds = count / self.piles;
        let extra = count % self.piles;
        let in_earlier_piles = full_rounds * pile + extra.min(pile);
        let in_this_pile = if pile < extra { full_rounds + 1 } else { full_rounds };
        in_earlier_piles + in_this_pile.min(depth)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// From each node's queue and weight.
    fn overflows(nodes: &[(u32, f64)]) -> Vec<f64> {
        let (queues, weights): (Vec<f64>, Vec<f64>) =
            nodes.iter().map(|&(queue, weight)| (f64::from(queue), weight)).unzip();
        super::overflows(&weights, &queues)
    }

    #[test]
    fn idle_nodes_are_filled_even_if_some_other_must_stay_as_long() {
        let nodes = [vec![(2, 1.0); 101], vec![(0, 1.0); 99]].concat();
        assert_eq!(whole_gaps(&overflows(&nodes), 1.0)[101..], [-1; 99]);
    }

    #[test]
    fn a_fleet_that_is_as_even_as_whole_tasks_allow_moves_nothing() {
        for longer in 0..7 {
            let nodes: Vec<_> = (0..7).map(|node| (if (node + 3) % 7 < longer { 5 } else { 4 }, 0.1)).collect();
            assert_eq!(whole_gaps(&overflows(&nodes), 1.0), [0; 7]);
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
        })]

        #[test]
        fn dealing_leaves_no_task_that_another_node_would_finish_sooner_than_the_last(
            nodes in prop::collection::vec((prop_oneof![0..4u32, 0..300u32], prop_oneof![Just(1.0), 0.001..10.0]), 1..40),
            largest in prop_oneof![1..20u32, Just(u32::MAX)],
        ) {
            let whole = whole_gaps(&overflows(&nodes), 1.0);
            let (mut loads, mut batches) = (nodes.clone(), 0);
            for me in 0..nodes.len() {
                for Transfer { to, tasks } in deal(&whole, me, largest) {
                    loads[me].0 -= tasks;
                    loads[to].0 += tasks;
                    batches += 1;
                }
            }
            let sent = nodes.iter().zip(&loads).map(|(before, after)| i64::from(before.0) - i64::from(after.0));
            prop_assert_eq!(sent.collect::<Vec<_>>(), whole);
            let makespan = loads.iter().map(|&(load, speed)| f64::from(load) / speed).fold(0.0, f64::max);
            let fit_sooner: f64 = loads.iter().map(|(_, speed)| (makespan * (1.0 - 1e-9) * speed).floor()).sum();
            let tasks: u32 = nodes.iter().map(|(queue, _)| queue).sum();
            prop_assert!(tasks == 0 || fit_sooner < f64::from(tasks));
            prop_assert!(largest < u32::MAX || batches < nodes.len());
        }

        #[test]
        fn a_fraction_is_rounded_over_all_senders_together(
            nodes in prop::collection::vec((0..9u32, 0.1..10.0f64), 1..40),
            fraction in 0.0..1.0,
        ) {
            let [all, some] = [1.0, fraction].map(|fraction| whole_gaps(&overflows(&nodes), fraction));
            let moved = |gaps: &[i64]| gaps.iter().map(|&gap| gap.max(0) as f64).sum::<f64>();
            prop_assert!(some.iter().sum::<i64>() == 0 && (moved(&some) - fraction * moved(&all)).abs() <= 0.5);
        }

        #[test]
        fn spreading_sends_all_and_each_batch_within_one_task_of_its_part(
            rooms in prop::collection::vec(-300.0..-0.1f64, 1..40),
            rank in 0..5000usize,
            tasks in 0..500u32,
        ) {
            let batches = spread(&rooms, rank, tasks.into());
            prop_assert_eq!(batches.iter().map(|batch| batch.tasks).sum::<u32>(), tasks);
            for Transfer { to, tasks: sent } in batches {
                prop_assert!((f64::from(sent) - rooms[to] / rooms.iter().sum::<f64>() * f64::from(tasks)).abs() < 1.0);
            }
        }
    }
}
