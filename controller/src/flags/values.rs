//! Parsers for the values of flags.

use cofail_model::Seconds;

const MAX_TRIALS: u64 = 1_000_000_000;

pub fn trial_count() -> clap::builder::RangedU64ValueParser {
    clap::value_parser!(u64).range(1..=MAX_TRIALS)
}

/// Parses a number from `least` to `most`.
pub fn number_in(least: f64, most: f64) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        let number = text.parse().ok().filter(|number| (least..=most).contains(number));
        number.ok_or_else(|| format!("expected a number from {least} to {most}"))
    }
}

/// Parses a positive time for a flag.
pub fn time(text: &str) -> Result<Seconds, String> {
    let time = cofail_text::parse_seconds(text).filter(|time| (1e-9..1e12).contains(time));
    time.ok_or_else(|| "expected a positive time, such as 250, 90s, 1.5h, 1h30m or 01:30:00".to_owned())
}
