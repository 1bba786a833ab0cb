//! Days as seconds.

use jiff::civil::{Date, date};

use crate::number::Seconds;

pub const DAY: Seconds = 86_400.0;
pub const EPOCH: Date = date(1970, 1, 1);

/// The seconds from 1970 to the start of a day, on the same clock.
pub fn midnight(date: Date) -> Seconds {
    date.duration_since(EPOCH).as_secs_f64()
}
