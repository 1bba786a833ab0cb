//! How far a node has come through its tasks by a given time, without a draw for each task.

use cofail_model::{Seconds, no_later};

use super::point::Point;
use super::sums::Sums;

/// A block of tasks is sized to take this share of the time that is left, on average, so that it seldom overshoots.
const BLOCK_SHARE: f64 = 0.8;
/// Fewer tasks than this are served one by one.
const MIN_BLOCK: u32 = 8;
/// Bounds the search for a split that an approximate sum allows and its halves do not. An outcome that is rarer than
/// one in this many is lost with it.
const MAX_SPLITS: u32 = 5_000_000;

#[derive(Clone, Copy)]
pub struct Progress {
    /// The tasks that are waiting or in service.
    pub left: u32,
    /// When the last task that was served ended.
    pub last_end: Seconds,
    /// When the task in service will end, if one is.
    pub next_end: Option<Seconds>,
}

/// When the two halves of a block of tasks end.
struct Halves {
    first_end: Seconds,
    second_end: Seconds,
}

impl Progress {
    pub fn new(tasks: u32) -> Self {
        Self { left: tasks, last_end: 0.0, next_end: None }
    }

    /// The tasks that have not started, and so can move.
    pub fn waiting(&self) -> u32 {
        if self.next_end.is_some() { self.left - 1 } else { self.left }
    }

    /// Serves up to `until`. A task that would start just then does not.
    pub fn advance(&mut self, until: Seconds, sums: &Sums, point: &mut Point) {
        loop {
            if let Some(end) = self.next_end {
                if !no_later(end, until) {
                    return;
                }
                self.complete(1, end);
            }
            if self.left == 0 || no_later(until, self.last_end) {
                return;
            }
            self.start_block(until, sums, point);
        }
    }

    /// Starts as many tasks as will probably end before `until`, or else one.
    fn start_block(&mut self, until: Seconds, sums: &Sums, point: &mut Point) {
        let likely_to_fit = (BLOCK_SHARE * (until - self.last_end) / sums.mean_term()) as u32;
        let block = likely_to_fit.min(self.left);
        if block < MIN_BLOCK {
            self.next_end = Some(self.last_end + sums.term_by_term(1, point));
            return;
        }

        let end = self.last_end + sums.draw(block, point);
        if no_later(end, until) {
            self.complete(block, end);
        } else {
            self.bisect(block, until, sums, point);
        }
    }

    fn complete(&mut self, tasks: u32, end: Seconds) {
        self.left -= tasks;
        self.last_end = end;
        self.next_end = None;
    }

    /// Finds the task that is in service at `until`, given that the next `block` tasks end after it.
    fn bisect(&mut self, mut block: u32, until: Seconds, sums: &Sums, point: &mut Point) {
        while block > 1 {
            let Some(halves) = self.halves_ending_after(until, block, sums, point) else {
                self.next_end = None;
                return;
            };

            let first_half = block / 2;
            if no_later(halves.first_end, until) {
                self.complete(first_half, halves.first_end);
                if no_later(until, halves.first_end) {
                    // At a tie, the next task has not started.
                    return;
                }
                block -= first_half;
                self.next_end = Some(halves.second_end);
            } else {
                block = first_half;
                self.next_end = Some(halves.first_end);
            }
        }
    }

    /// Draws the halves of the next `block` tasks, given that the block ends after `until`, by rejection.
    fn halves_ending_after(&self, until: Seconds, block: u32, sums: &Sums, point: &mut Point) -> Option<Halves> {
        let first_half = block / 2;
        for _ in 0..MAX_SPLITS {
            let first_end = self.last_end + sums.draw(first_half, point);
            let second_end = first_end + sums.draw(block - first_half, point);
            if !no_later(second_end, until) {
                return Some(Halves { first_end, second_end });
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use cofail_model::law::{Family, Law};

    use super::*;
    use crate::theory::same_law::{SAMPLES, awkward_laws, same_law};

    const TASKS: u32 = 1000;

    fn in_blocks(until: Seconds, sums: &Sums, point: &mut Point) -> Progress {
        let mut progress = Progress::new(TASKS);
        progress.advance(until, sums, point);
        progress
    }

    fn task_by_task(until: Seconds, law: &Law, point: &mut Point) -> Progress {
        let mut progress = Progress::new(TASKS);
        loop {
            let end = progress.last_end + law.sample(&mut point.rng);
            if end > until {
                return Progress { next_end: Some(end), ..progress };
            }
            progress.complete(1, end);
        }
    }

    fn busy_until(progress: Progress) -> Seconds {
        progress.next_end.unwrap_or(progress.last_end)
    }

    #[test]
    fn a_task_that_could_start_at_the_very_end_has_not() {
        let law = Law::from(Family::Empirical(vec![0.1, 0.1, 0.1, 2.0]));
        let sums = Sums::new(&law);
        let point = &mut Point::new(0, 0);

        let mut ties = 0;
        for _ in 0..SAMPLES {
            let progress = in_blocks(30.0, &sums, point);
            let is_tie = no_later(30.0, progress.last_end);
            assert_eq!(is_tie, progress.next_end.is_none());
            if is_tie {
                ties += 1;
            }
        }
        // Every end is a multiple of 0.1 s, and one in 5.75 of those is an end.
        assert!((f64::from(ties) / SAMPLES as f64 - 0.1 / law.mean()).abs() < 0.015, "{ties}");
    }

    #[test]
    fn progress_in_blocks_is_progress_task_by_task() {
        let point = &mut Point::new(0, 0);
        for law in awkward_laws() {
            let sums = Sums::new(&law);
            let until = 150.2 * law.mean();

            let same_queue = same_law(
                point,
                |point| f64::from(in_blocks(until, &sums, point).left),
                |point| f64::from(task_by_task(until, &law, point).left),
            );
            assert!(same_queue, "queue under {law:?}");

            let same_end = same_law(
                point,
                |point| busy_until(in_blocks(until, &sums, point)),
                |point| busy_until(task_by_task(until, &law, point)),
            );
            assert!(same_end, "end of the task in service under {law:?}");
        }
    }
}
