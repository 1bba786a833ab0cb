//! Dates that are written as one number, such as 20240301100000.

use jiff::civil::{Date, Time};

use super::calendar::midnight;
use crate::number::Seconds;

/// In these years no such number is a likely Unix time: 1990010100 seconds end in 2033.
const YEARS: std::ops::Range<i64> = 1990..2100;
/// A two-digit year from this one on is in the 1900s, as in POSIX.
const FIRST_SHORT_YEAR: i64 = 69;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compact {
    /// YYYYMMDD, perhaps with the hour, the minute and the second.
    LongYear,
    /// YYMMDD or YYMMDDhhmmss.
    ShortYear,
}

impl Compact {
    /// The seconds from 1970 to the time that `number` spells, on the same clock.
    pub fn read(self, number: f64) -> Option<Seconds> {
        let whole = number as i64;
        let fraction = number - whole as f64;
        let clock_digits = match (self, whole.checked_ilog10()? + 1) {
            (Self::LongYear, digits @ (8 | 10 | 12 | 14)) => digits - 8,
            (Self::ShortYear, digits @ (6 | 12)) => digits - 6,
            _ => return None,
        };
        if fraction != 0.0 && clock_digits < 6 {
            return None;
        }
        let scale = 10_i64.pow(clock_digits);
        let date = self.date(whole / scale)?;
        let [hours, minutes, seconds] = pairs(whole % scale * (1_000_000 / scale));
        let clock = Time::new(hours as i8, minutes as i8, seconds as i8, 0).ok()?;
        Some(midnight(date) + clock.duration_since(Time::midnight()).as_secs_f64() + fraction)
    }

    fn date(self, digits: i64) -> Option<Date> {
        let [year, month, day] = pairs(digits);
        let year = match self {
            Self::LongYear => year,
            Self::ShortYear if year < FIRST_SHORT_YEAR => year + 2000,
            Self::ShortYear => year + 1900,
        };
        if !YEARS.contains(&year) || month > 12 {
            return None;
        }
        Date::new(year as i16, month as i8, day as i8).ok()
    }
}

/// The last two pairs of digits, after what comes before them.
fn pairs(digits: i64) -> [i64; 3] {
    [digits / 10_000, digits / 100 % 100, digits % 100]
}
