//! A workbook's cell as the text that a person would have typed.

use std::borrow::Cow;

use calamine::DataRef;
use jiff::SignedDuration;
use jiff::civil::{DateTime, Time, datetime};

const MILLISECONDS_A_DAY: f64 = 86_400_000.0;
/// Excel counts a 29 February 1900, so its days before this one are off by one.
const FIRST_TRUE_DAY: f64 = 61.0;

/// The day from which a workbook counts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Epoch {
    Year1900,
    Year1904,
}

/// `is_among_lengths` is whether the column has had a length, and is kept up to date.
pub fn text<'a>(value: &'a DataRef, epoch: Epoch, is_among_lengths: &mut bool) -> Cow<'a, str> {
    match value {
        DataRef::Empty => "".into(),
        DataRef::SharedString(text) => (*text).into(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text.into(),
        DataRef::Int(number) => number.to_string().into(),
        DataRef::Float(number) => without_noise(*number).to_string().into(),
        DataRef::Bool(flag) => flag.to_string().into(),
        DataRef::Error(error) => error.to_string().into(),
        DataRef::DateTime(time) if time.is_duration() => clock(time.as_f64()).into(),
        DataRef::DateTime(time) => {
            // A length in the format of a time of day shows as a date in the epoch's first weeks. Whole days may also
            // be a placeholder among dates, which only the column tells.
            let days = time.as_f64();
            let is_early = days < FIRST_TRUE_DAY;
            *is_among_lengths |= is_early && days.fract() != 0.0;
            if days < 1.0 || (is_early && *is_among_lengths) { clock(days) } else { moment(days, epoch) }.into()
        }
    }
}

/// Spreadsheets show 15 digits. Whole numbers are exact, and may be ids.
fn without_noise(number: f64) -> f64 {
    if number.fract() == 0.0 { number } else { format!("{number:.14e}").parse().unwrap_or(number) }
}

fn milliseconds(days: f64) -> i64 {
    (days * MILLISECONDS_A_DAY).round() as i64
}

/// A time of day or a length, as hours, minutes and seconds.
fn clock(days: f64) -> String {
    let sign = if milliseconds(days) < 0 { "-" } else { "" };
    let total = milliseconds(days).unsigned_abs();
    let (seconds, rest) = (total / 1000, total % 1000);
    let fraction = if rest == 0 { String::new() } else { format!(".{rest:03}") };
    format!("{sign}{:02}:{:02}:{:02}{fraction}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

fn moment(days: f64, epoch: Epoch) -> String {
    let day_zero: DateTime = match epoch {
        Epoch::Year1904 => datetime(1904, 1, 1, 0, 0, 0, 0),
        Epoch::Year1900 if days < FIRST_TRUE_DAY => datetime(1899, 12, 31, 0, 0, 0, 0),
        Epoch::Year1900 => datetime(1899, 12, 30, 0, 0, 0, 0),
    };
    match day_zero.checked_add(SignedDuration::from_millis(milliseconds(days))) {
        Ok(moment) if moment.time() == Time::midnight() => moment.date().to_string(),
        Ok(moment) => format!("{} {}", moment.date(), moment.time()),
        // A number that is too large for a date, in a cell that is formatted as one.
        Err(_) => days.to_string(),
    }
}
