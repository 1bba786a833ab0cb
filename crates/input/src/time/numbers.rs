//! What the times that are plain numbers count.

use std::fmt::Display;
use std::ops::Range;

use anyhow::{Result, bail};
use jiff::ToSpan;

use super::calendar::{DAY, EPOCH};
use super::compact::Compact;
use super::zone::Zone;
use crate::number::Seconds;

/// The day numbers that spreadsheets give to 1970 and 2100.
const SPREADSHEET_DAYS: Range<f64> = 25_569.0..73_051.0;
/// Those of 2000 and 2050.
const RECENT_SPREADSHEET_DAYS: Range<f64> = 36_526.0..54_789.0;
/// Seconds in this range are taken for Unix time. It is from 1973 to after the year 5000.
const UNIX_TIMES: Range<Seconds> = 1e8..1e11;
/// From 1990 to 2100. A number falls in this range in one unit at most.
const RECENT_UNIX_TIMES: Range<Seconds> = 631_152_000.0..4_102_444_800.0;
/// Each unit, with its name and its spelling in `--time-unit`.
const UNITS: [(Seconds, &str, &str); 7] = [
    (1.0, "seconds", "s"),
    (1e-3, "milliseconds", "ms"),
    (1e-6, "microseconds", "us"),
    (1e-9, "nanoseconds", "ns"),
    (60.0, "minutes", "min"),
    (3600.0, "hours", "h"),
    (DAY, "days", "d"),
];
/// One number of six digits in 27 is a date by chance, so fewer than this prove nothing.
const FEWEST_SHORT_DATES: u64 = 4;

/// How a file's numbers become seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scale {
    /// From a start that only the file's author knows.
    Relative {
        unit: Seconds,
    },
    Unix {
        unit: Seconds,
    },
    SpreadsheetDays,
    Compact(Compact),
}

impl Scale {
    pub fn is_calendar(self) -> bool {
        !matches!(self, Self::Relative { .. })
    }

    /// Whether its times are as a clock on the wall shows them, and so need a zone.
    pub fn is_local(self) -> bool {
        matches!(self, Self::SpreadsheetDays | Self::Compact(_))
    }

    /// None for a placeholder.
    pub fn seconds(self, number: f64) -> Option<Seconds> {
        if is_placeholder(number) || (self.is_calendar() && is_placeholder_in_calendar(number)) {
            return None;
        }
        match self {
            Self::Relative { unit } | Self::Unix { unit } => Some(number * unit),
            Self::SpreadsheetDays => Some(number * DAY - SPREADSHEET_DAYS.start * DAY),
            Self::Compact(compact) => compact.read(number),
        }
    }

    pub fn describe(self) -> String {
        match self {
            Self::Relative { unit } => format!("numbers of {}", unit_name(unit)),
            Self::Unix { unit } => format!("Unix time in {}", unit_name(unit)),
            Self::SpreadsheetDays => "a spreadsheet's days".to_owned(),
            Self::Compact(_) => "dates without separators".to_owned(),
        }
    }
}

/// The date of a spreadsheet's whole day, such as 45352.
pub fn spreadsheet_date(text: &str) -> Option<impl Display + use<>> {
    let days: i32 = text.parse().ok().filter(|&days| SPREADSHEET_DAYS.contains(&f64::from(days)))?;
    EPOCH.checked_add((days - SPREADSHEET_DAYS.start as i32).days()).ok()
}

fn unit_name(unit: Seconds) -> String {
    let known = UNITS.iter().find(|(seconds, ..)| *seconds == unit);
    known.map_or_else(|| cofail_text::time(unit), |(_, name, _)| (*name).to_owned())
}

/// The ends of 32 and 64 bits, and the years 1, 1900 and 9999 as Unix times.
fn is_placeholder(number: f64) -> bool {
    const IN_ANY_UNIT: [Seconds; 2] = [-62_135_596_800.0, 253_402_300_799.0];
    const EXACT: [f64; 5] = [2_147_483_647.0, 4_294_967_294.0, 4_294_967_295.0, 9_999_999_999.0, -2_208_988_800.0];
    let is_near = |seconds: Seconds| IN_ANY_UNIT.iter().any(|end| (seconds - end).abs() <= DAY);
    number.abs() > 2e9
        && (number.abs() > 9e18
            || EXACT.contains(&number)
            || [1.0, 1e-3, 1e-6].iter().any(|unit| is_near(number * unit)))
}

/// These are real times in a log that counts from its own start.
fn is_placeholder_in_calendar(number: f64) -> bool {
    const LAST_SPREADSHEET_DAY: Range<f64> = 2_958_465.0..2_958_466.0;
    const COMPACT_DAYS: [i64; 4] = [19_000_101, 19_700_101, 20_991_231, 99_991_231];
    let whole = number as i64;
    // Unix time 0 may have been shifted by a zone.
    (-DAY..=0.0).contains(&number)
        || LAST_SPREADSHEET_DAY.contains(&number)
        || [10_101, 10_101_000_000].contains(&whole)
        || [whole, whole / 10_000, whole / 1_000_000].iter().any(|day| COMPACT_DAYS.contains(day))
}

#[derive(Clone, Copy)]
struct Seen {
    number: f64,
    line: u64,
}

/// The evidence in a file's numbers. Whatever may be a placeholder gives none.
#[derive(Default)]
pub struct Numbers {
    low: Option<Seen>,
    high: Option<Seen>,
    count: u64,
    /// How many are too small for Unix time.
    small: u64,
    has_placeholders: bool,
    long_dates: u64,
    short_dates: u64,
    first_non_date: Option<Seen>,
}

impl Numbers {
    pub fn add(&mut self, number: f64, line: u64) {
        if is_placeholder(number) || is_placeholder_in_calendar(number) {
            self.has_placeholders = true;
            return;
        }
        let seen = Seen { number, line };
        if self.low.is_none_or(|low| number < low.number) {
            self.low = Some(seen);
        }
        if self.high.is_none_or(|high| number > high.number) {
            self.high = Some(seen);
        }
        if number < UNIX_TIMES.start {
            self.small += 1;
        }
        if self.short_dates == self.count && Compact::ShortYear.read(number).is_some() {
            self.short_dates += 1;
        }
        match Compact::LongYear.read(number) {
            Some(_) => self.long_dates += 1,
            None => self.first_non_date = self.first_non_date.or(Some(seen)),
        }
        self.count += 1;
    }

    /// Whether there are no numbers but placeholders.
    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// None if there are no numbers but placeholders. What is assumed goes into `guesses`.
    pub fn settle(&self, unit: Option<Seconds>, has_dates: bool, guesses: &mut Vec<String>) -> Result<Option<Scale>> {
        let Some((low, high)) = self.low.zip(self.high) else { return Ok(None) };
        let may_be_count = unit.is_some_and(|unit| unit <= 1.0 && high.number * unit < RECENT_UNIX_TIMES.end);
        if !may_be_count && let Some(compact) = self.compact()? {
            let date = compact.read(low.number).and_then(|seconds| Zone::utc().show(seconds));
            guesses.push(format!(
                "Every number among the times spells a date, so {} is read as {}. If they are counts, give --time-unit.",
                low.number,
                date.unwrap_or_default()
            ));
            return Ok(Some(Scale::Compact(compact)));
        }

        let stated = unit.map(|unit| scale_in(unit, low.number, high.number));
        let is_plausible = |scale: &Scale| scale.is_calendar() || !has_dates;
        if let Some(scale) = stated.filter(is_plausible) {
            return Ok(Some(scale));
        }
        if has_dates && low.number < UNIX_TIMES.start {
            bail!("its times mix dates with plain numbers such as {} on line {}", low.number, low.line);
        }
        self.guess_unit(low, high, guesses).map(Some)
    }

    fn compact(&self) -> Result<Option<Compact>> {
        match self.first_non_date {
            None => Ok(Some(Compact::LongYear)),
            Some(_) if self.short_dates == self.count && self.count >= FEWEST_SHORT_DATES && self.varies() => {
                Ok(Some(Compact::ShortYear))
            }
            Some(Seen { number, line }) if self.long_dates * 3 > self.count * 2 => bail!(
                "line {line}: {number} is no date, though most of its times spell one; mend it, or give --time-unit if all are counts"
            ),
            Some(_) => Ok(None),
        }
    }

    fn varies(&self) -> bool {
        self.low.zip(self.high).is_some_and(|(low, high)| low.number < high.number)
    }

    fn guess_unit(&self, low: Seen, high: Seen, guesses: &mut Vec<String>) -> Result<Scale> {
        let are_within =
            |range: Range<f64>, unit: f64| [low, high].iter().all(|end| range.contains(&(end.number * unit)));
        // A 0 speaks for a log that counts seconds from its start, unless the rest are very like days.
        if are_within(if self.has_placeholders { RECENT_SPREADSHEET_DAYS } else { SPREADSHEET_DAYS }, 1.0) {
            let example = low.number;
            bail!("times such as {example} may be seconds or a spreadsheet's days; settle it with --time-unit s or d");
        }
        if high.number >= UNIX_TIMES.end && low.number >= UNIX_TIMES.start {
            let Some(&(unit, name, flag)) = UNITS.iter().find(|(unit, ..)| are_within(RECENT_UNIX_TIMES, *unit)) else {
                if high.number > 100.0 * low.number {
                    let [Seen { number: small, line }, Seen { number: large, line: other }] = [low, high];
                    bail!("line {line} has the time {small} and line {other} has {large}; write them in one unit");
                }
                bail!("its times are too large for seconds; give --time-unit ms, us or ns");
            };
            let example = low.number;
            guesses.push(format!("Times such as {example} are taken for Unix time in {name} (--time-unit {flag})."));
            return Ok(Scale::Unix { unit });
        }
        if high.number >= UNIX_TIMES.end {
            bail!("times such as {} are too large for seconds; give --time-unit ms, us or ns", high.number);
        }

        let scale = scale_in(1.0, low.number, high.number);
        if RECENT_UNIX_TIMES.contains(&high.number) && !scale.is_calendar() && self.small * 4 < self.count {
            let Seen { number, line } = low;
            guesses
                .push(format!("Line {line} has the time {number}, decades before the others if they are Unix times."));
        }
        if !scale.is_calendar() {
            guesses
                .push("The times are plain numbers, and are taken for seconds. If not, give --time-unit.".to_owned());
        }
        Ok(scale)
    }
}

/// The scale of numbers from `low` to `high` whose unit is known.
fn scale_in(unit: Seconds, low: f64, high: f64) -> Scale {
    if unit == DAY && SPREADSHEET_DAYS.contains(&low) && SPREADSHEET_DAYS.contains(&high) {
        Scale::SpreadsheetDays
    } else if UNIX_TIMES.contains(&(low * unit)) {
        Scale::Unix { unit }
    } else {
        Scale::Relative { unit }
    }
}
