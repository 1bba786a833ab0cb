//! `--vary KEY=VALUES`.

use anyhow::Result;
use cofail_edit::Setting;
use cofail_model::scenario::Scenario;
use cofail_text::{TimeUnit, parse_seconds, refuse, significant};
use serde::{Deserialize, Serialize};

pub const MAX_POINTS: usize = 10_000;
/// A range without a step has this many intervals, unless its ends are whole numbers that are closer.
const INTERVALS: f64 = 10.0;
/// For a key that takes only whole numbers, a range without a step has every one of them up to this span.
const WHOLE_SPAN: f64 = 20.0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Axis {
    pub key: String,
    /// A range's are bare numbers, in seconds if they are times.
    pub values: Vec<String>,
    /// Whether some value was typed with a unit of time.
    #[serde(default)]
    pub has_unit: bool,
}

impl Axis {
    /// `scenario` tells whether the key takes fractions.
    pub fn parse(argument: &str, scenario: &Scenario) -> Result<Self> {
        let Some((key, list)) = argument.split_once('=').filter(|(_, list)| !list.trim().is_empty()) else {
            refuse!("--vary {argument}: expected KEY=A,B,C or KEY=FROM..TO:STEP");
        };
        let key = key.trim();
        let accepts =
            |number: f64| Setting::apply_all(&[Setting { key, value: &number.to_string() }], scenario).is_ok();
        let mut values = Vec::new();
        let mut has_unit = false;
        for item in items(list) {
            let Some(range) = Range::parse(item) else {
                has_unit |= is_time(item);
                values.push(item.to_owned());
                continue;
            };
            let Some(mut numbers) = range.numbers() else {
                let Range { from, to, .. } = range;
                refuse!("--vary {argument}: the step must lead from {from} to {to} in fewer than {MAX_POINTS} points");
            };
            if let Some(&fraction) = numbers.iter().find(|number| number.fract() != 0.0)
                && let Some(wholes) = range.wholes(&numbers)
                && !accepts(fraction)
                && accepts(fraction.round())
            {
                numbers = wholes;
            }
            has_unit |= range.has_unit;
            values.extend(numbers.iter().map(f64::to_string));
        }
        Ok(Self { key: key.to_owned(), values, has_unit })
    }

    /// The values, with a unit on the bare numbers among times.
    pub(super) fn with_units(&self) -> Vec<String> {
        if !self.has_unit {
            return self.values.clone();
        }
        let bare: Vec<f64> = self.values.iter().filter_map(|value| value.parse().ok()).collect();
        let unit = exact_unit(&bare);
        let with_unit = |seconds: f64| format!("{}{}", significant(seconds / unit.seconds, 12), unit.name);
        self.values.iter().map(|value| value.parse().map_or(value.clone(), with_unit)).collect()
    }

    /// The values as numbers, if they all are.
    pub fn numbers(&self) -> Option<Vec<f64>> {
        self.values.iter().map(|value| parse_seconds(value).filter(|number| number.is_finite())).collect()
    }
}

/// The largest unit that suits one of the `times` and writes them all exactly, with one decimal at most.
fn exact_unit(times: &[f64]) -> TimeUnit {
    let is_exact =
        |unit: &TimeUnit| times.iter().all(|time| significant(10.0 * time / unit.seconds, 12).fract() == 0.0);
    let units = times.iter().map(|&time| TimeUnit::of(time)).filter(is_exact);
    units.max_by(|left, right| left.seconds.total_cmp(&right.seconds)).unwrap_or(TimeUnit::of(1.0))
}

/// Whether it is a time with its unit.
fn is_time(text: &str) -> bool {
    text.trim().parse::<f64>().is_err() && parse_seconds(text).is_some()
}

/// Splits at the commas that are outside tables, lists and strings.
fn items(list: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    let mut is_quoted = false;
    let items = list.split(move |c| {
        match c {
            '"' => is_quoted = !is_quoted,
            '[' | '{' if !is_quoted => depth += 1,
            ']' | '}' if !is_quoted => depth -= 1,
            _ => {}
        }
        c == ',' && depth == 0 && !is_quoted
    });
    items.map(str::trim)
}

struct Range {
    from: f64,
    to: f64,
    /// None if it was left out.
    step: Option<f64>,
    has_unit: bool,
}

impl Range {
    /// Reads `FROM..TO`, `FROM..TO:STEP` or `FROM:TO:STEP`. Each may have a unit of time.
    fn parse(item: &str) -> Option<Self> {
        // The padding tells the time `00:10:00` from the range `0:10:2`.
        let is_padded = item.split(':').any(|part| part.len() == 2 && part.starts_with('0'));
        if is_padded && parse_seconds(item).is_some() {
            return None;
        }
        let item = item.replacen("..", ":", 1);
        let has_unit = item.split(':').any(is_time);
        match item.split(':').map(parse_seconds).collect::<Option<Vec<f64>>>()?[..] {
            [from, to] => Some(Self { from, to, step: None, has_unit }),
            [from, to, step] => Some(Self { from, to, step: Some(step), has_unit }),
            _ => None,
        }
    }

    fn has_whole_ends(&self) -> bool {
        self.from.fract() == 0.0 && self.to.fract() == 0.0
    }

    fn step(&self) -> f64 {
        let span = self.to - self.from;
        let has_few_wholes = self.has_whole_ends() && (2.0..=INTERVALS).contains(&span);
        self.step.unwrap_or(if has_few_wholes { 1.0 } else { span / INTERVALS })
    }

    /// Whole numbers in place of its `numbers`. None if fractions were asked for.
    fn wholes(&self, numbers: &[f64]) -> Option<Vec<f64>> {
        if self.step.is_some() || !self.has_whole_ends() {
            return None;
        }
        let span = self.to - self.from;
        if span.abs() <= WHOLE_SPAN {
            return Self { step: Some(span.signum()), ..*self }.numbers();
        }
        Some(numbers.iter().map(|number| number.round()).collect())
    }

    /// None if the step leads the wrong way, or to too many.
    fn numbers(&self) -> Option<Vec<f64>> {
        // The slack and the rounding keep the noise of floats out: 0.1 three times must reach 0.3, and read as that.
        let step = self.step();
        let steps = ((self.to - self.from) / step + 1e-9).floor();
        if !(0.0..MAX_POINTS as f64).contains(&steps) {
            return None;
        }
        Some((0..=steps as u32).map(|index| significant(self.from + f64::from(index) * step, 12)).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(argument: &str) -> Result<Axis> {
        Axis::parse(argument, &Scenario::load("training-20".as_ref(), &[""; 0])?)
    }

    #[test]
    fn a_range_of_counts_has_only_whole_numbers() {
        assert_eq!(parse("gang.peer.offset=1..15").unwrap().values.len(), 15);
        assert_eq!(parse("gang.size=16..17").unwrap().values, ["16", "17"]);
        assert_eq!(parse("hazards.node.crews=1..25").unwrap().values[..3], ["1", "3", "6"]);
        assert_eq!(parse("gang.restart=1..15").unwrap().values[1], "2.4");
    }

    #[test]
    fn a_range_of_times_is_shown_exactly_and_in_one_unit() {
        assert_eq!(parse("key=10m..4h").unwrap().with_units()[..2], ["10min", "33min"]);
        assert_eq!(parse("key=none,30m..1h:30m,1d").unwrap().with_units(), ["none", "0.5h", "1h", "1d"]);
        assert_eq!(parse("key=60,120").unwrap().with_units(), ["60", "120"]);
    }

    #[test]
    fn lists_and_ranges_give_their_values() {
        for (list, values) in [
            ("none, class:hp", &["none", "class:hp"][..]),
            ("0..0.3:0.1", &["0", "0.1", "0.2", "0.3"]),
            ("1min:2min:30s,none", &["60", "90", "120", "none"]),
            ("00:00:05,1:30:00,10:30:10", &["00:00:05", "1:30:00", "10", "20", "30"]),
            ("1h..1h30m:30m", &["3600", "5400"]),
            ("1..3", &["1", "2", "3"]),
            (r#"{a=1, b="x,y"},[1,2]"#, &[r#"{a=1, b="x,y"}"#, "[1,2]"]),
        ] {
            assert_eq!(parse(&format!("key={list}")).unwrap().values, values);
        }
        assert!(["key", "key=", "key=1..0:1", "key=0..1:0", "key=0..1e9:1"].iter().all(|bad| parse(bad).is_err()));
    }
}
