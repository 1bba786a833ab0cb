//! The way in: a reader for a column of times, and tests for single cells.

use anyhow::Result;

use super::clock;
use super::convention::Convention;
use super::evidence::{Evidence, Readings, Written};
use super::format::TimeFormat;
use crate::number::any_number;

/// Reads all the times of one file.
#[derive(Default)]
pub struct TimeReader(Evidence);

impl TimeReader {
    pub fn new(format: TimeFormat) -> Self {
        Self(Evidence::new(format))
    }

    /// None if `text` is no time. A placeholder such as the year 9999 is read, and the `Convention` then tells it.
    pub fn read(&mut self, text: &str, line: u64) -> Option<Readings> {
        self.0.read(text, line)
    }

    /// Decides, once all the times have been read.
    pub fn settle(&self) -> Result<Convention> {
        Convention::of(&self.0, jiff::Zoned::now().date())
    }
}

/// Whether a `TimeReader` would read `text`, as a date or as a number.
pub fn is_time(text: &str) -> bool {
    TimeReader::default().read(text, 0).is_some()
}

/// Whether `text` is a date that is not a plain number, with or without a time of day.
pub fn is_date(text: &str) -> bool {
    matches!(TimeReader::default().read(text, 0), Some(Readings(Written::Date { .. })))
}

/// Whether `text` is only a time of day, such as `10:00` or `1:54:00 PM CET`.
pub fn is_time_of_day(text: &str) -> bool {
    any_number(text).is_none()
        && !is_date(text)
        && clock::time_of_day(text).is_some()
        && is_date(&format!("2000-01-01 {text}"))
}
