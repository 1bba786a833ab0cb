//! Lengths of time in a file's cells, and the units that its columns' names give them.

use cofail_text::{parse_seconds, unit_of_time};

use crate::number::{Seconds, number};

const MINUTE: Seconds = 60.0;
const HOUR: Seconds = 3600.0;
/// Nothing in a log lasts this long, and sums of what is shorter stay finite.
const LIMIT: Seconds = 1e18;
/// A shorter unit ends many words by chance: `admin`, `status`.
const SHORTEST_JOINED_UNIT: usize = 4;

/// Reads `90`, `1h30m`, `1-02:03:04`, `PT5M` or `2 hours`. It may be negative.
///
/// `unit` is the seconds that a plain 1 stands for. `1:30` is minutes and seconds, as in Slurm, unless that is an hour.
pub fn length(text: &str, unit: Seconds) -> Option<Seconds> {
    if let Some(plain) = number(text) {
        return Some(plain * unit);
    }
    let seconds = match short_clock(text) {
        Some(sixtieths) if unit == HOUR => sixtieths * MINUTE,
        Some(sixtieths) => sixtieths,
        None => parse_seconds(text).or_else(|| parse_seconds(&text.replacen(',', ".", 1)))?,
    };
    (seconds.abs() < LIMIT).then_some(seconds)
}

/// Whether `text` is like `1:30`, which a spreadsheet means as hours and minutes, and Slurm as minutes and seconds.
pub fn is_short_clock(text: &str) -> bool {
    short_clock(text).is_some()
}

/// 90 for `1:30`.
fn short_clock(text: &str) -> Option<f64> {
    let (whole, sixtieths) = text.split_once(':')?;
    let whole: u32 = whole.parse().ok()?;
    let sixtieths = number(sixtieths).filter(|sixtieths| (0.0..60.0).contains(sixtieths))?;
    Some(60.0 * f64::from(whole) + sixtieths)
}

/// The seconds in the unit that a column's name states: `duration_min`, `Downtime (h)`, `elapsedMs`, `hours down`.
pub fn unit_in_name(name: &str) -> Option<Seconds> {
    let lower = name.to_lowercase();
    if lower.contains("mm:ss") {
        return Some(1.0);
    }
    if lower.contains("h:mm") {
        return Some(HOUR);
    }
    let words = words(name);
    // Before the last word, `min` may be a minimum and `s` a plural.
    let spelled_out = words.iter().filter(|word| word.len() > 3 && word.ends_with('s'));
    // A lone letter is a name, not a unit.
    let last = words.last().filter(|_| name.len() > 1)?;
    unit_of_time(last).or_else(|| spelled_out.rev().find_map(|word| unit_of_time(word))).or_else(|| joined_unit(last))
}

/// Splits at whatever is no letter, and where a capital follows a small letter.
fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    for c in name.chars() {
        if c.is_uppercase() && spaced.ends_with(char::is_lowercase) {
            spaced.push(' ');
        }
        spaced.push(c);
    }
    spaced.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()).map(str::to_lowercase).collect()
}

/// The unit that ends a word such as `durationminutes` or `runtimems`.
fn joined_unit(word: &str) -> Option<Seconds> {
    let (start, unit) = word.char_indices().find_map(|(start, _)| Some((start, unit_of_time(&word[start..])?)))?;
    let (stem, ending) = word.split_at(start);
    let follows_a_length = ending.len() > 1 && ["duration", "time", "elapsed"].iter().any(|noun| stem.ends_with(noun));
    (follows_a_length || ending.len() >= SHORTEST_JOINED_UNIT).then_some(unit)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_plain_number_takes_the_unit() {
        for text in ["90", "90,0", "1h30m", "1,5 h", "01:30:00", "0-01:30:00", "PT90M", "1.5 hours", "90:00"] {
            assert_eq!(length(text, MINUTE), Some(5400.0), "{text}");
        }
        for text in ["", "UNLIMITED", "nan", "1e30", "1e30h", "2024-03-01", "2024-03-01 10:00:00"] {
            assert_eq!(length(text, 1.0), None, "{text}");
        }
    }

    #[test]
    fn a_short_clock_has_hours_only_in_a_column_of_hours() {
        assert_eq!([length("1:30", 1.0), length("1:30", HOUR)], [Some(90.0), Some(5400.0)]);
    }

    #[test]
    fn a_name_states_its_unit_in_many_ways() {
        for name in ["duration_min", "Downtime (minutes)", "durationMins", "DURATIONMIN", "minutes down", "time [m]"] {
            assert_eq!(unit_in_name(name), Some(MINUTE), "{name}");
        }
        assert_eq!(unit_in_name("elapsedmilliseconds"), Some(1e-3));
        assert_eq!(unit_in_name("Length (hh:mm)"), Some(HOUR));
        for name in ["duration", "min_runtime", "Elapsed", "status", "items", "times", "admin", "d", ""] {
            assert_eq!(unit_in_name(name), None, "{name}");
        }
    }
}
