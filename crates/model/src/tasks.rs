//! Task ids, kept as ranges so that memory does not grow with the task count.

use std::cmp::Reverse;
use std::collections::VecDeque;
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

/// Tasks in the order in which they are to be served. No range is empty.
#[derive(Debug, Default)]
pub(crate) struct Queue {
    ranges: VecDeque<Range<TaskId>>,
    len: u32,
}

impl Queue {
    pub fn len(&self) -> u32 {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline]
    pub fn first_range(&self) -> Option<Range<TaskId>> {
        self.ranges.front().cloned()
    }

    #[inline]
    pub fn ranges(&self) -> impl Iterator<Item = Range<TaskId>> {
        self.ranges.iter().cloned()
    }

    #[inline]
    pub fn push(&mut self, range: Range<TaskId>) {
        if !range.is_empty() {
            self.len += range.len() as u32;
            self.ranges.push_back(range);
        }
    }

    /// Removes the first `count` tasks, which must all lie in the first range.
    #[inline]
    pub fn drop_front(&mut self, count: u32) {
        self.len -= count;
        self.ranges[0].start += count;
        if self.ranges[0].is_empty() {
            self.ranges.pop_front();
        }
    }

    /// Removes up to `count` tasks from the tail.
    #[inline]
    pub fn take_back(&mut self, mut count: u32) -> Tasks {
        let mut taken = Tasks::new();
        while count > 0
            && let Some(last) = self.ranges.back_mut()
        {
            let share = count.min(last.len() as u32);
            taken.push(last.end - share..last.end);
            last.end -= share;
            count -= share;
            self.len -= share;
            if last.start == last.end {
                self.ranges.pop_back();
            }
        }
        taken
    }
}
