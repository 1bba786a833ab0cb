//! The trials that are still to start. Those to be repeated go first, in the order in which they were discarded.

use std::collections::VecDeque;
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PendingTrial {
    pub index: u64,
    /// How many attempts at it have been too late.
    pub times_late: u32,
}

pub struct Backlog {
    repeats: VecDeque<PendingTrial>,
    /// None of these is empty.
    fresh: VecDeque<Range<u64>>,
    total: u64,
}

impl Backlog {
    pub fn new(trials: Vec<Range<u64>>) -> Self {
        let fresh: VecDeque<_> = trials.into_iter().filter(|range| !range.is_empty()).collect();
        let total = fresh.iter().map(|range| range.end - range.start).sum();
        Self { repeats: VecDeque::new(), fresh, total }
    }

    /// How many trials there were at first.
    pub fn total(&self) -> u64 {
        self.total
    }

    pub fn is_empty(&self) -> bool {
        self.repeats.is_empty() && self.fresh.is_empty()
    }

    pub fn repeat(&mut self, trial: PendingTrial) {
        self.repeats.push_back(trial);
    }

    pub fn pop(&mut self) -> Option<PendingTrial> {
        if let Some(trial) = self.repeats.pop_front() {
            return Some(trial);
        }
        let range = self.fresh.front_mut()?;
        let index = range.next()?;
        if range.is_empty() {
            self.fresh.pop_front();
        }
        Some(PendingTrial { index, times_late: 0 })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_repeat_goes_before_the_fresh_trials_which_keep_their_order() {
        let mut backlog = Backlog::new(vec![0..2, 4..4, 7..9]);
        let first = backlog.pop().unwrap();
        backlog.pop();
        backlog.repeat(first);

        let rest: Vec<_> = std::iter::from_fn(|| backlog.pop()).map(|trial| trial.index).collect();
        assert_eq!(rest, [0, 7, 8]);
        assert!(backlog.is_empty());
        assert_eq!(backlog.total(), 4);
    }
}
