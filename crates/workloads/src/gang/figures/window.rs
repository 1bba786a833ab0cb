//! The stretch of a trial that a timeline shows, in columns.

use std::ops::Range;

use cofail_model::Seconds;
use cofail_report::strips::COLUMNS;

#[derive(Clone, Copy)]
pub struct Window {
    pub start: Seconds,
    pub end: Seconds,
}

impl Window {
    pub fn column_length(self) -> Seconds {
        (self.end - self.start) / COLUMNS as f64
    }

    /// When a column begins.
    pub fn edge(self, column: usize) -> Seconds {
        self.start + column as f64 * self.column_length()
    }

    /// The nearest one, for a time outside.
    pub fn column(self, time: Seconds) -> usize {
        (((time - self.start) / self.column_length()) as usize).min(COLUMNS - 1)
    }

    /// Those that a stretch of time touches, even if it has no length.
    pub fn columns(self, from: Seconds, to: Seconds) -> Range<usize> {
        if to < self.start || from > self.end { 0..0 } else { self.column(from)..self.column(to) + 1 }
    }
}
