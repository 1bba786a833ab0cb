//! Dates and times of day as logs and spreadsheets spell them.

use crate::number::{Seconds, number};

const MONTHS: [&str; 12] = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
const WEEKDAYS: [&str; 7] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
const FILLERS: [&str; 4] = ["utc", "gmt", "z", "at"];
/// The letters of "1st", "2nd", "3rd" and "4th".
const ORDINAL_LETTERS: [char; 6] = ['s', 't', 'n', 'd', 'r', 'h'];
/// A two-digit year from this one on is in the 1900s, as in POSIX.
const FIRST_SHORT_YEAR: i16 = 69;
/// The widest offset from UTC that a place has, as HHMM.
const GREATEST_OFFSET: u16 = 1400;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateOrder {
    MonthFirst,
    DayFirst,
}

/// A time under each `DateOrder`. A log holds millions, so NaN rather than `None` says that an order gives no date.
#[derive(Clone, Copy, Debug)]
pub struct Readings {
    month_first: Seconds,
    day_first: Seconds,
}

impl Readings {
    /// A time that the order does not affect.
    pub(crate) fn certain(time: Seconds) -> Self {
        Self { month_first: time, day_first: time }
    }

    pub(crate) fn under(self, order: DateOrder) -> Option<Seconds> {
        let time = match order {
            DateOrder::MonthFirst => self.month_first,
            DateOrder::DayFirst => self.day_first,
        };
        (!time.is_nan()).then_some(time)
    }
}

/// Reads a date with an optional time of day and offset. Without an offset it counts as UTC.
pub fn date(text: &str, known_order: Option<DateOrder>) -> Option<Readings> {
    let (text, clock) = take_time_of_day(text.to_ascii_lowercase())?;
    let Words { month, numbers } = Words::of(&text)?;
    let at = |year: Number, month: i16, day: Number| Some(midnight(year.value, month, day.value)? + clock);

    let time = match (month, &numbers[..]) {
        (Some(month), &[year, day]) if year.digits == 4 => at(year, month, day),
        (Some(month), &[day, year]) => at(year, month, day),
        (None, &[year, month, day]) if year.digits == 4 => at(year, month.value, day),
        // Those who write dates with dots put the day first.
        (None, &[day, month, year]) if known_order.is_none() && text.contains('.') => at(year, month.value, day),
        (None, &[a, b, year]) => return either_order(at(year, a.value, b), at(year, b.value, a)),
        _ => None,
    };
    time.map(Readings::certain)
}

fn either_order(month_first: Option<Seconds>, day_first: Option<Seconds>) -> Option<Readings> {
    if month_first.is_none() && day_first.is_none() {
        return None;
    }
    Some(Readings { month_first: month_first.unwrap_or(f64::NAN), day_first: day_first.unwrap_or(f64::NAN) })
}

/// The words of a date that matter.
struct Words {
    /// From 1, if it is given by name.
    month: Option<i16>,
    numbers: Vec<Number>,
}

#[derive(Clone, Copy)]
struct Number {
    value: i16,
    digits: usize,
}

impl Words {
    /// None if `text` has a word that no date has.
    fn of(text: &str) -> Option<Self> {
        let mut words = Self { month: None, numbers: Vec::new() };
        for word in text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()) {
            let digits = word.trim_end_matches(ORDINAL_LETTERS);
            if let Ok(value) = digits.parse() {
                words.numbers.push(Number { value, digits: digits.len() });
            } else if let Some(index) = MONTHS.iter().position(|month| word.starts_with(month)) {
                words.month = Some(index as i16 + 1);
            } else if !WEEKDAYS.iter().any(|day| word.starts_with(day)) && !FILLERS.contains(&word) {
                return None;
            }
        }
        Some(words)
    }
}

/// The seconds from 1970 to the start of a day, if there is such a day.
fn midnight(year: i16, month: i16, day: i16) -> Option<Seconds> {
    let year = match year {
        ..FIRST_SHORT_YEAR => year + 2000,
        FIRST_SHORT_YEAR..100 => year + 1900,
        _ => year,
    };
    let date = jiff::civil::Date::new(year, month.try_into().ok()?, day.try_into().ok()?).ok()?;
    Some(date.duration_since(jiff::civil::date(1970, 1, 1)).as_secs_f64())
}

/// Returns `text` without its time of day, and that time in seconds past midnight UTC.
fn take_time_of_day(text: String) -> Option<(String, Seconds)> {
    let Some(colon) = text.find(':') else { return Some((text, 0.0)) };
    let start = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len();
    let (seconds, after) = time_of_day(&text[start..])?;
    // ISO 8601 has a T before the time.
    let before = text[..start].trim_end_matches('t');
    Some((format!("{before} {after}"), seconds))
}

/// Reads `9:05`, `09:05:07.25 pm` or `21:05:07+02:00`. Returns the seconds past midnight UTC, and what follows.
fn time_of_day(text: &str) -> Option<(Seconds, &str)> {
    let end = text.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(text.len());
    let (clock, rest) = text.split_at(end);
    let parts: Vec<f64> = clock.split(':').map(number).collect::<Option<_>>()?;
    let [hours, minutes, seconds] = match parts[..] {
        [hours, minutes] => [hours, minutes, 0.0],
        [hours, minutes, seconds] => [hours, minutes, seconds],
        _ => return None,
    };
    if hours > 24.0 || minutes >= 60.0 || seconds > 60.0 {
        return None;
    }

    let (hours, rest) = on_24_hour_clock(hours, rest.trim_start());
    let (offset, rest) = offset_from_utc(rest)?;
    Some((3600.0 * hours + 60.0 * minutes + seconds - offset, rest))
}

/// Applies the "am" or "pm" with which `rest` may begin. Also returns what follows.
fn on_24_hour_clock(hours: f64, rest: &str) -> (f64, &str) {
    if let Some(after) = rest.strip_prefix("am") {
        (hours % 12.0, after.trim_start())
    } else if let Some(after) = rest.strip_prefix("pm") {
        (hours % 12.0 + 12.0, after.trim_start())
    } else {
        (hours, rest)
    }
}

/// Reads the `+2`, `-0500` or `+5:30` with which `text` may begin. Also returns what follows.
fn offset_from_utc(text: &str) -> Option<(Seconds, &str)> {
    let Some(unsigned) = text.strip_prefix(['+', '-']) else { return Some((0.0, text)) };
    let (digits, after) = unsigned.split_once(' ').unwrap_or((unsigned, ""));
    let number: u16 = digits.replace(':', "").parse().ok()?;
    let hhmm = if digits.len() <= 2 { number * 100 } else { number };
    if hhmm > GREATEST_OFFSET {
        return None;
    }
    let seconds = f64::from(hhmm / 100 * 60 + hhmm % 100) * 60.0;
    Some((if text.starts_with('-') { -seconds } else { seconds }, after))
}
