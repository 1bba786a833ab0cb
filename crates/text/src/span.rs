//! Lengths of time in minutes, hours and days, for work that lasts that long.

use crate::show::number;

/// A unit in which to show times.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TimeUnit {
    pub name: &'static str,
    pub seconds: f64,
}

impl TimeUnit {
    /// The one that suits a time of so many `seconds`.
    pub fn of(seconds: f64) -> Self {
        let (name, seconds) = match seconds.abs() {
            0.0 => ("s", 1.0),
            ..1.0 => ("ms", 1e-3),
            ..60.0 => ("s", 1.0),
            ..3600.0 => ("min", 60.0),
            ..172_800.0 => ("h", 3600.0),
            _ => ("d", 86_400.0),
        };
        Self { name, seconds }
    }
}

/// Like `time`, but 600 s are `10 min` and 3,600 s are `1 h`.
pub fn span(seconds: f64) -> String {
    let unit = TimeUnit::of(seconds);
    format!("{} {}", number(seconds / unit.seconds), unit.name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_span_has_minutes_and_hours() {
        let seconds = [0.0, 0.25, 59.0, 90.0, 3600.0, 86_400.0, 172_800.0];
        assert_eq!(seconds.map(span), ["0 s", "250 ms", "59 s", "1.5 min", "1 h", "24 h", "2 d"]);
    }
}
