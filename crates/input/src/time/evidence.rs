//! Reads a file's times one by one, and gathers the evidence on what they mean.

use std::collections::HashMap;
use std::sync::Arc;

use super::clock;
use super::date::{Day, Kind};
use super::format::TimeFormat;
use super::numbers::Numbers;
use crate::number::{Seconds, any_number};

/// No time is spelled at greater length.
const MAX_BYTES: usize = 120;
/// Nanoseconds since 1970 are below this, and so is the largest 64-bit number, which stands for "never".
const LARGEST_NUMBER: f64 = 2e19;

/// A time, as far as one cell tells. The `Convention` of the reader that made it turns it into seconds.
#[derive(Clone, Copy, Debug)]
pub struct Readings(pub(super) Written);

#[derive(Clone, Copy, Debug)]
pub(super) enum Written {
    Number(f64),
    /// `day` is a position in `Evidence::days`.
    Date {
        day: u32,
        clock: Seconds,
    },
}

/// A day, and the cell that first had it.
#[derive(Clone)]
pub(super) struct Entry {
    pub day: Day,
    pub line: u64,
    pub text: Arc<str>,
}

#[derive(Default)]
pub(super) struct Evidence {
    pub format: TimeFormat,
    pub numbers: Numbers,
    /// As they come. One without a year is listed again each time that it comes back, since a year may have passed.
    pub days: Vec<Entry>,
    /// The latest position in `days` of each text that stands around a time of day.
    positions: HashMap<String, u32>,
    /// The current cell's key in `positions`. It is kept to save an allocation for each row.
    key: String,
}

impl Evidence {
    pub fn new(format: TimeFormat) -> Self {
        Self { format, ..Self::default() }
    }

    pub fn read(&mut self, text: &str, line: u64) -> Option<Readings> {
        if let Some(with_milliseconds) = compact_with_milliseconds(text) {
            return self.read_date(&with_milliseconds, line);
        }
        match any_number(text) {
            Some(number) if number.abs() < LARGEST_NUMBER => {
                self.numbers.add(number, line);
                Some(Readings(Written::Number(number)))
            }
            Some(_) => None,
            None => self.read_date(text, line),
        }
    }

    fn read_date(&mut self, text: &str, line: u64) -> Option<Readings> {
        if text.len() > MAX_BYTES {
            return None;
        }
        let clock::Parts { before, clock, after } = clock::split(text.trim_start_matches('['))?;
        // Go adds a reading of its monotonic clock.
        let after = after.split_once(" m=").map_or(after, |(zone, _)| zone);
        self.key.clear();
        self.key.extend([before, if clock.is_some() { "\n" } else { "" }, after]);

        let next = self.days.len() as u32;
        let day = match self.positions.get_mut(&self.key) {
            Some(known) if self.days[*known as usize].day.kind != Kind::Yearless || *known + 1 == next => *known,
            Some(known) => {
                self.days.push(self.days[*known as usize].clone());
                *known = next;
                next
            }
            None => {
                let day = Day::read(before, after, clock.is_some(), self.format.order)?;
                self.days.push(Entry { day, line, text: text.into() });
                self.positions.insert(self.key.clone(), next);
                next
            }
        };
        Some(Readings(Written::Date { day, clock: clock.unwrap_or(0.0) }))
    }
}

/// Spells 20240301100000250 apart, since it has more digits than a float holds.
fn compact_with_milliseconds(text: &str) -> Option<String> {
    let is_compact = text.len() == 17 && text.starts_with("20") && text.bytes().all(|byte| byte.is_ascii_digit());
    is_compact.then(|| format!("{}T{}.{}", &text[..8], &text[8..14], &text[14..]))
}
