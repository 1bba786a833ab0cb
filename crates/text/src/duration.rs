//! Lengths of time as people type them.

use jiff::{Span, SpanRelativeTo};

const MINUTE: f64 = 60.0;
const HOUR: f64 = 60.0 * MINUTE;
const DAY: f64 = 24.0 * HOUR;

/// The seconds in each unit, and its spellings. Months and years have no fixed length.
const UNITS: [(f64, &[&str]); 8] = [
    (1.0, &["s", "sec", "secs", "second", "seconds"]),
    (1e-3, &["ms", "msec", "msecs", "millis", "millisecond", "milliseconds"]),
    (1e-6, &["us", "\u{b5}s", "\u{3bc}s", "usec", "usecs", "micros", "microsecond", "microseconds"]),
    (1e-9, &["ns", "nsec", "nsecs", "nanos", "nanosecond", "nanoseconds"]),
    (MINUTE, &["m", "min", "mins", "minute", "minutes"]),
    (HOUR, &["h", "hr", "hrs", "hour", "hours"]),
    (DAY, &["d", "day", "days"]),
    (7.0 * DAY, &["w", "wk", "wks", "week", "weeks"]),
];

/// The seconds in a unit such as `min` or `hours`.
pub fn unit_of_time(word: &str) -> Option<f64> {
    let unit = UNITS.iter().find(|(_, spellings)| spellings.iter().any(|known| known.eq_ignore_ascii_case(word)));
    unit.map(|&(seconds, _)| seconds)
}

/// Reads `90`, `1.5h`, `1h30m`, `PT5M`, `00:00:05` or `1-02:00:00` as seconds.
///
/// `1:30` is refused: Slurm means 90 seconds by it, and a spreadsheet 90 minutes.
pub fn parse_seconds(text: &str) -> Option<f64> {
    let text = text.trim();
    in_one_unit(text).or_else(|| on_a_clock(text)).or_else(|| in_several_units(text))
}

/// A positive length as a person would type it, such as `1h56m44s`. `parse_seconds` gives back the very same number.
pub fn spelled_time(seconds: f64) -> String {
    if seconds.fract() != 0.0 || seconds > f64::from(u32::MAX) {
        return format!("{seconds}s");
    }
    let mut spelled = String::new();
    let mut rest = seconds;
    for (size, unit) in [(DAY, "d"), (HOUR, "h"), (MINUTE, "m"), (1.0, "s")] {
        if rest >= size {
            spelled += &format!("{}{unit}", (rest / size).floor());
            rest %= size;
        }
    }
    spelled
}

/// Unlike jiff, this takes any number, such as `1e-3` or `1.5d`, and keeps what is finer than a nanosecond.
fn in_one_unit(text: &str) -> Option<f64> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let unit = match &text[number.len()..] {
        "" => 1.0,
        word => unit_of_time(word)?,
    };
    Some(number.trim().parse::<f64>().ok()? * unit)
}

/// Slurm's `[D-]HH:MM:SS` and `D-HH:MM`, and .NET's `D.HH:MM:SS`, of which jiff reads no days.
fn on_a_clock(text: &str) -> Option<f64> {
    let (head, tail) = text.split_once(':')?;
    let (minutes, seconds) = match tail.split_once(':') {
        Some(parts) => parts,
        None if head.contains('-') => (tail, "0"),
        None => return None,
    };
    let (days, hours) = head.split_once(['-', '.']).unwrap_or(("0", head));
    let whole = |digits: &str| digits.parse::<u32>().ok().map(f64::from);
    let minutes = whole(minutes).filter(|&minutes| minutes < 60.0)?;
    let seconds = seconds.parse::<f64>().ok().filter(|seconds| (0.0..60.0).contains(seconds))?;
    Some(whole(days)? * DAY + whole(hours)? * HOUR + minutes * MINUTE + seconds)
}

fn in_several_units(text: &str) -> Option<f64> {
    // To jiff a comma between digits is a decimal one, but `1,500ms` may as well have thousands.
    if text.split(',').skip(1).any(|after| !after.starts_with(' ')) {
        return None;
    }
    let span: Span = text.to_ascii_lowercase().parse().ok()?;
    Some(span.to_duration(SpanRelativeTo::days_are_24_hours()).ok()?.as_secs_f64())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_a_length_reads_the_same() {
        for text in ["5400", "1.5H", "90 minutes", "1h30m", "1h 30min", "01:30:00", "0-01:30", "PT1H30M", "1:30:00"] {
            assert_eq!(parse_seconds(text), Some(5400.0), "{text}");
        }
        for text in ["1-02:00:00", "1d2h", "1 day, 2:00:00", "1 days 02:00:00", "1.02:00:00", "26:00:00", "P1DT2H"] {
            assert_eq!(parse_seconds(text), Some(93_600.0), "{text}");
        }
    }

    #[test]
    fn a_spelled_time_reads_back_exactly() {
        assert_eq!([7004.0, 600.0, 90_000.0, 37.4].map(spelled_time), ["1h56m44s", "10m", "1d1h", "37.4s"]);
        for seconds in [1e-5, 0.3, 59.0, 3601.0, 86_460.0, 4e9 + 1.0, 1e18] {
            assert_eq!(parse_seconds(&spelled_time(seconds)), Some(seconds));
        }
    }

    #[test]
    fn one_unit_is_a_plain_product() {
        assert_eq!(parse_seconds("500ns"), Some(500.0 * 1e-9));
        assert_eq!(parse_seconds("0.0007 µs"), Some(0.0007 * 1e-6));
        assert_eq!(parse_seconds("1.1d"), Some(1.1 * 86_400.0));
    }

    #[test]
    fn what_has_no_one_length_is_refused() {
        for text in ["1:30", "1mo", "1y", "P1M", "1-12", "1h30", "1,500ms", "h", "", "1:2:3:4"] {
            assert_eq!(parse_seconds(text), None, "{text}");
        }
    }
}
