//! A node's queue from the reallocation on, with as few of its service times drawn as can be.

use cofail_model::{Seconds, TIE, no_later};

use super::point::Point;
use super::progress::Progress;
use super::sums::Sums;

/// How far past the reallocation a sender must live, relative to its time. A crash that ties with the reallocation comes
/// first, and one that ties with this time is harmless, so the two must be more than two ties apart.
const PAST_A_TIE: f64 = 3.0 * TIE;

#[derive(Clone, Copy)]
pub struct Queue {
    /// When the tasks end whose service times have been drawn.
    pub busy_until: Seconds,
    /// The tasks behind those, whose times have not.
    pub backlog: u32,
    /// A node with tasks at the reallocation must outlive it, even if it sends them all away.
    pub must_outlive: Seconds,
}

impl Queue {
    /// The queue of a node that has made `progress` by the reallocation `at`, before it sends anything.
    pub fn at_reallocation(progress: &Progress, at: Seconds) -> Self {
        if progress.left == 0 {
            return Self { busy_until: progress.last_end, backlog: 0, must_outlive: 0.0 };
        }
        Self {
            busy_until: progress.next_end.unwrap_or(at),
            backlog: progress.waiting(),
            must_outlive: at * (1.0 + PAST_A_TIE),
        }
    }

    /// Whether the node has run out of tasks by `time`. Draws the backlog only if the answer depends on it.
    pub fn is_idle_by(&mut self, time: Seconds, sums: &Sums, point: &mut Point) -> bool {
        if no_later(self.busy_until, time) {
            self.busy_until += sums.draw(self.backlog, point);
            self.backlog = 0;
        }
        no_later(self.busy_until, time)
    }

    /// One step of eq. (M4). Batches must be received in order of arrival.
    pub fn receive(&mut self, tasks: u32, arrival: Seconds, sums: &Sums, point: &mut Point) {
        if self.is_idle_by(arrival, sums, point) {
            self.busy_until = arrival;
        }
        self.backlog += tasks;
    }

    /// When the last task ends, if no more arrive.
    pub fn draw_finish(&self, sums: &Sums, point: &mut Point) -> Seconds {
        self.busy_until + sums.draw(self.backlog, point)
    }
}
