//! Cells between spaces. A time, a length or a quotation is one cell, though it has spaces inside.
//!
//! This only finds where a time ends. Whether it is a valid one is for the time reader to say.

use std::ops::Range;

use crate::number::number;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
/// Listed, because a state such as `HALT` or `BOOT` looks like a zone.
const ZONES: &str = "Z UT UTC GMT WET WEST BST IST CET CEST MET MEST MEZ MESZ EET EEST MSK SAST GST PKT ICT WIB SGT HKT \
                     PHT JST KST AWST ACST ACDT AEST AEDT NZST NZDT HST AKST AKDT PST PDT MST MDT CST CDT EST EDT AST ADT \
                     NST NDT BRT ART CLT PT MT CT ET";
const REGIONS: &str = "Africa America Antarctica Asia Atlantic Australia Europe Indian Pacific Etc US";
const UNITS: &str = "sec second min minute hr hour day week";

/// Which neighbouring words make one cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Joining {
    Times,
    /// The date and the time of day are in columns of their own.
    DatesApart,
    OnlyQuotes,
}

/// The bytes of each cell.
pub fn spans(line: &str, joining: Joining) -> Vec<Range<usize>> {
    let words = quoted_words(line);
    if joining == Joining::OnlyQuotes {
        return words;
    }
    let texts: Vec<&str> =
        words.iter().map(|word| line[word.clone()].trim_matches(['[', ']', '(', ')', ','])).collect();
    let mut spans = Vec::new();
    let mut first = 0;
    while first < words.len() {
        let count = words_of_cell(&texts[first..], joining);
        spans.push(words[first].start..words[first + count - 1].end);
        first += count;
    }
    spans
}

pub fn cells(line: &str, joining: Joining) -> impl Iterator<Item = &str> {
    spans(line, joining).into_iter().map(|span| unquoted(&line[span]))
}

pub fn count(line: &str) -> usize {
    spans(line, Joining::Times).len()
}

pub fn unquoted(text: &str) -> &str {
    let inside = text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    inside.unwrap_or(text).trim()
}

fn quoted_words(line: &str) -> Vec<Range<usize>> {
    let mut words = Vec::new();
    let mut rest = line.trim_start();
    while !rest.is_empty() {
        let start = line.len() - rest.len();
        let closing_quote = rest.strip_prefix('"').and_then(|inside| inside.find('"')).map_or(0, |at| at + 1);
        let length = rest[closing_quote..].find(char::is_whitespace).map_or(rest.len(), |at| closing_quote + at);
        words.push(start..start + length);
        rest = rest[length..].trim_start();
    }
    words
}

/// How many of `words` belong to the cell that begins with the first.
fn words_of_cell(words: &[&str], joining: Joining) -> usize {
    let date = date_words(words);
    if date > 0 && joining == Joining::DatesApart {
        return date;
    }
    let at = if date > 0 && matches!(words.get(date), Some(&"at")) { date + 1 } else { date };
    let has_clock = words.get(at).is_some_and(|word| match date {
        0 => is_clock(word) || is_iso_time(word),
        _ => is_clock(word) || is_dotted_clock(word, words[date - 1]),
    });
    if !has_clock {
        return date.max(length_words(words)).max(1);
    }
    // As `date` prints it, the year comes last.
    let lacks_year = date > 1 && !words[..date].iter().any(|word| is_year(word) || is_numeric_date(word));
    let end = at + clock_words(&words[at..]);
    if lacks_year && words.get(end).is_some_and(|word| is_year(word)) { end + 1 } else { end }
}

fn date_words(words: &[&str]) -> usize {
    let weekday = if is_name_among(words[0], &WEEKDAYS) { 1 } else { 0 };
    let is_month = |word| is_name_among(word, &MONTHS);
    let date = match words[weekday..] {
        [date, ..] if is_numeric_date(date) => return weekday + 1,
        [date, clock, ..] if is_compact_date(date) && is_clock(clock) => return 1,
        [year, month, day, ..] if is_year(year) && is_month(month) && is_day(day) => return weekday + 3,
        [day, month, year, ..] if is_day(day) && is_month(month) && is_year(year) => return weekday + 3,
        [month, day, ..] if is_month(month) && is_day(day) => weekday + 2,
        // `7 Mar 1 10:00` is a number and then a date.
        [day, month, clock, ..] if is_day(day) && is_month(month) && is_clock(clock) => weekday + 2,
        _ => return 0,
    };
    if words.get(date).is_some_and(|word| is_year(word)) { date + 1 } else { date }
}

/// A time of day, with its `pm` and its zone.
fn clock_words(words: &[&str]) -> usize {
    let mut count = 1;
    for belongs in [is_half_of_day, is_offset, is_zone] {
        if words.get(count).is_some_and(|word| belongs(word)) {
            count += 1;
        }
    }
    count
}

/// `2 hours 30 min`, or `1 day, 2:00:00`.
fn length_words(words: &[&str]) -> usize {
    let is_amount = |pair: &&[&str]| number(pair[0]).is_some() && is_among(pair[1].trim_end_matches('s'), UNITS);
    let count = 2 * words.chunks_exact(2).take_while(is_amount).count();
    let has_clock = count == 2 && words[1].starts_with("day") && words.get(2).is_some_and(|word| is_clock(word));
    if has_clock { count + 1 } else { count }
}

/// In full or cut short.
fn is_name_among(word: &str, names: &[&str]) -> bool {
    let word = word.trim_end_matches('.');
    word.len() >= 3
        && names.iter().any(|name| name.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word)))
}

fn is_among(word: &str, list: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_day(word: &str) -> bool {
    let digits = ["st", "nd", "rd", "th", "."].iter().find_map(|suffix| word.strip_suffix(suffix)).unwrap_or(word);
    digits.len() <= 2 && is_digits(digits)
}

fn is_year(word: &str) -> bool {
    word.len() == 4 && is_digits(word) && matches!(&word[..2], "19" | "20")
}

/// `20240301`
fn is_compact_date(word: &str) -> bool {
    word.len() == 8
        && is_digits(word)
        && is_year(&word[..4])
        && ("01"..="12").contains(&&word[4..6])
        && ("01"..="31").contains(&&word[6..])
}

/// `2024-03-01`, `1.3.24` or `01-Mar-2024`.
pub fn is_numeric_date(word: &str) -> bool {
    let mut parts = word.split(['-', '/', '.']);
    let is_part = |part: &str| (part.len() <= 4 && is_digits(part)) || is_name_among(part, &MONTHS);
    parts.by_ref().take(3).filter(|part| is_part(part)).count() == 3 && parts.next().is_none()
}

/// `10:00`, with anything after it.
fn is_clock(word: &str) -> bool {
    let Some((hours, rest)) = word.split_once(':') else { return false };
    hours.len() <= 2 && is_digits(hours) && rest.starts_with(|c: char| c.is_ascii_digit())
}

/// `10.00.00`, which is a time of day only after a date that is spelled in another way.
fn is_dotted_clock(word: &str, date: &str) -> bool {
    let is_like_date = date.len() == word.len() && date.contains('.');
    let mut parts = word.split('.');
    !is_like_date && parts.by_ref().take(3).filter(|part| part.len() == 2 && is_digits(part)).count() == 3
}

/// `2024-03-01T10:00:00`
fn is_iso_time(word: &str) -> bool {
    word.split_once(['T', '_']).is_some_and(|(date, clock)| is_numeric_date(date) && is_clock(clock))
}

fn is_half_of_day(word: &str) -> bool {
    ["am", "pm", "a.m.", "p.m."].iter().any(|half| half.eq_ignore_ascii_case(word))
}

/// `+01`, `-0500` or `+05:30`.
fn is_offset(word: &str) -> bool {
    let Some(digits) = word.strip_prefix(['+', '-']) else { return false };
    let (hours, minutes) = digits.split_at_checked(2).unwrap_or_default();
    is_digits(hours) && hours <= "14" && ["", "00", "30", "45"].contains(&minutes.trim_start_matches(':'))
}

fn is_zone(word: &str) -> bool {
    let (name, _offset) = word.split_once(['+', '-']).unwrap_or((word, ""));
    is_among(word, ZONES)
        || matches!(name, "UTC" | "GMT")
        || word.split_once('/').is_some_and(|(region, _)| is_among(region, REGIONS))
}
