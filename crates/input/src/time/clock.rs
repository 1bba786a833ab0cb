//! Finds the time of day in a cell. This runs for every row, so it allocates nothing.

use crate::number::{Seconds, number};

/// A cell, cut around its time of day.
pub struct Parts<'a> {
    pub before: &'a str,
    /// Seconds past midnight.
    pub clock: Option<Seconds>,
    pub after: &'a str,
}

/// None if the cell has a time of day that no clock shows.
pub fn split(text: &str) -> Option<Parts<'_>> {
    if let Some(parts) = after_leading_date(text) {
        return Some(parts);
    }
    let Some(colon) = text.find(':') else { return Some(Parts { before: text, clock: None, after: "" }) };
    let start = text[..colon].trim_end_matches(is_digit).len();
    let (clock, after) = time_of_day(&text[start..])?;
    Some(Parts { before: &text[..start], clock: Some(clock), after })
}

/// Right after a date, a time of day is known by its place, and so needs no colons.
fn after_leading_date(text: &str) -> Option<Parts<'_>> {
    let (date, rest) = text.split_at(leading_date(text)?);
    let (mut clock, mut after) = time_of_day(rest.strip_prefix([' ', 'T', 't', '_', '-', ':', '.'])?.trim_start())?;
    // A spreadsheet may give a column of dates a midnight of its own, before the column of times.
    if clock == 0.0
        && after.get(..3).is_some_and(|start| start.contains(':') && start.starts_with(is_digit))
        && let Some(true_time) = time_of_day(after)
    {
        (clock, after) = true_time;
    }
    Some(Parts { before: date, clock: Some(clock), after })
}

/// The length of the `2024-03-01`, `01/Mar/2024`, `01MAR2024` or `20240301` with which `text` begins.
fn leading_date(text: &str) -> Option<usize> {
    let rest = text.trim_start_matches(is_digit);
    let digits = text.len() - rest.len();
    let last_part = match rest.chars().next()? {
        _ if digits == 6 || digits == 8 => return Some(digits),
        _ if digits == 0 => return None,
        mark @ ('-' | '/' | '.') => rest[1..].trim_start_matches(char::is_alphanumeric).strip_prefix(mark)?,
        ':' if digits == 4 => rest[1..].trim_start_matches(is_digit).strip_prefix(':')?,
        _ => rest.trim_start_matches(char::is_alphabetic),
    };
    last_part.starts_with(is_digit).then(|| text.len() - last_part.trim_start_matches(is_digit).len())
}

/// Reads the `9:05`, `09.05.07.25 pm` or `210507` with which `text` begins. Also returns what follows.
pub fn time_of_day(text: &str) -> Option<(Seconds, &str)> {
    let (Fields { hours, minutes, seconds }, rest) = fields(text)?;
    if hours > 24.0 || minutes >= 60.0 || seconds >= 61.0 {
        return None;
    }
    let (hours, rest) = on_24_hour_clock(hours, rest.trim_start());
    Some((3600.0 * hours + 60.0 * minutes + seconds, rest))
}

struct Fields {
    hours: f64,
    minutes: f64,
    seconds: f64,
}

fn fields(text: &str) -> Option<(Fields, &str)> {
    let (first, rest) = digits(text);
    let (hours, minutes, from_seconds) = match first.len() {
        1 | 2 => {
            let mark = rest.chars().next().filter(|&mark| matches!(mark, ':' | '.' | '-' | 'h'))?;
            let (minutes, rest) = digits(&rest[1..]);
            // `10.5` may be ten and a half hours, and `0.25` a quarter of a day.
            let may_be_fraction = minutes.len() != 2 || (first == "0" && rest.is_empty());
            if mark != ':' && may_be_fraction {
                return None;
            }
            match rest.strip_prefix(mark) {
                Some(from_seconds) => (first, minutes, from_seconds),
                None => return Some((Fields::of(first, minutes, "0")?, rest)),
            }
        }
        4 => return Some((Fields::of(&first[..2], &first[2..], "0")?, rest)),
        // A spreadsheet drops the zero of 093000.
        length @ (5 | 6) => (&first[..length - 4], &first[length - 4..length - 2], &text[length - 2..]),
        _ => return None,
    };
    let (seconds, rest) = decimal(from_seconds);
    Some((Fields::of(hours, minutes, seconds)?, without_milliseconds(rest)))
}

impl Fields {
    fn of(hours: &str, minutes: &str, seconds: &str) -> Option<Self> {
        let whole = |digits: &str| digits.parse::<u8>().ok().map(f64::from);
        Some(Self { hours: whole(hours)?, minutes: whole(minutes)?, seconds: number(seconds)? })
    }
}

/// SQL Server writes `10:00:00:250`. Less than a second does not matter to an outage.
fn without_milliseconds(rest: &str) -> &str {
    match rest.strip_prefix(':').map(digits) {
        Some((milliseconds, after)) if milliseconds.len() == 3 => after,
        _ => rest,
    }
}

/// Applies the "am" or "pm" with which `rest` may begin. Also returns what follows.
fn on_24_hour_clock(hours: f64, rest: &str) -> (f64, &str) {
    for (word, noon) in [("am", 0.0), ("pm", 12.0), ("a.m.", 0.0), ("p.m.", 12.0)] {
        if let Some((start, after)) = rest.split_at_checked(word.len())
            && start.eq_ignore_ascii_case(word)
            && !after.starts_with(char::is_alphabetic)
        {
            return (hours % 12.0 + noon, after.trim_start());
        }
    }
    (hours, rest)
}

fn is_digit(c: char) -> bool {
    c.is_ascii_digit()
}

/// The digits with which `text` begins, and the rest.
fn digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().take_while(u8::is_ascii_digit).count())
}

/// Like `digits`, with a fraction if there is one.
fn decimal(text: &str) -> (&str, &str) {
    let (_, rest) = digits(text);
    let rest = rest.strip_prefix(['.', ',']).map_or(rest, |fraction| digits(fraction).1);
    text.split_at(text.len() - rest.len())
}
