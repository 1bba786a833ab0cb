//! Task ids, kept as ranges so that memory does not grow with the task count.

use std::cmp::Reverse;
use std::ops::Range;

pub type TaskId = u32;

/// The tasks of a batch. Nearly always one range.
pub type Tasks = smallvec::SmallVec<[Range<TaskId>; 1]>;

pub fn count(tasks: &[Range<TaskId>]) -> u32 {
    tasks.iter().map(|range| range.len() as u32).sum()
}

/// Splits `tasks` in proportion to `weights`, by largest remainder. Ties go to the earlier node.
pub fn apportion(tasks: u32, weights: &[f64]) -> Vec<u32> {
    let total: f64 = weights.iter().sum();
    let shares: Vec<f64> = weights.iter().map(|weight| weight / total * f64::from(tasks)).collect();
    let mut counts: Vec<u32> = shares.iter().map(|&share| share as u32).collect();

    let mut by_remainder: Vec<usize> = (0..shares.len()).collect();
    // Rounding keeps float noise from breaking a tie.
    by_remainder.sort_by_key(|&node| Reverse((shares[node].fract() * 1e9).round() as u64));
    let left = tasks.saturating_sub(counts.iter().sum());
    for &node in by_remainder.iter().take(left as usize) {
        counts[node] += 1;
    }
    counts
}
