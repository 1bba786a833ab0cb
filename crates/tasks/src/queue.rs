//! A queue of tasks.

use std::collections::VecDeque;
use std::ops::Range;

use cofail_model::tasks::{TaskId, Tasks};

/// Tasks in the order in which they are to be served. No range is empty.
#[derive(Debug, Default)]
pub struct Queue {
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
