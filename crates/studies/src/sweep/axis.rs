//! `--vary KEY=VALUES`.

use anyhow::Result;
use cofail_text::{parse_seconds, refuse, significant};
use serde::{Deserialize, Serialize};

pub const MAX_POINTS: usize = 10_000;
/// A range without a step has this many intervals, unless its ends are whole numbers that are closer.
const INTERVALS: f64 = 10.0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Axis {
    pub key: String,
    pub values: Vec<String>,
}

impl Axis {
    pub fn parse(argument: &str) -> Result<Self> {
        let Some((key, list)) = argument.split_once('=').filter(|(_, list)| !list.trim().is_empty()) else {
            refuse!("--vary {argument}: expected KEY=A,B,C or KEY=FROM..TO:STEP");
        };
        let mut values = Vec::new();
        for item in items(list) {
            let Some(range) = Range::parse(item) else {
                values.push(item.to_owned());
                continue;
            };
            let Some(numbers) = range.numbers() else {
                let Range { from, to, .. } = range;
                refuse!("--vary {argument}: the step must lead from {from} to {to} in fewer than {MAX_POINTS} points");
            };
            values.extend(numbers.iter().map(f64::to_string));
        }
        Ok(Self { key: key.trim().to_owned(), values })
    }

    /// The values as numbers, if they all are.
    pub fn numbers(&self) -> Option<Vec<f64>> {
        self.values.iter().map(|value| parse_seconds(value).filter(|number| number.is_finite())).collect()
    }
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
    step: f64,
}

impl Range {
    /// Reads `FROM..TO`, `FROM..TO:STEP` or `FROM:TO:STEP`. Each may have a unit of time.
    fn parse(item: &str) -> Option<Self> {
        // The padding tells the time `00:10:00` from the range `0:10:2`.
        let is_padded = item.split(':').any(|part| part.len() == 2 && part.starts_with('0'));
        if is_padded && parse_seconds(item).is_some() {
            return None;
        }
        let parts = item.replacen("..", ":", 1).split(':').map(parse_seconds).collect::<Option<Vec<f64>>>()?;
        match parts[..] {
            [from, to] => {
                let has_few_wholes =
                    from.fract() == 0.0 && to.fract() == 0.0 && (2.0..=INTERVALS).contains(&(to - from));
                Some(Self { from, to, step: if has_few_wholes { 1.0 } else { (to - from) / INTERVALS } })
            }
            [from, to, step] => Some(Self { from, to, step }),
            _ => None,
        }
    }

    /// None if the step leads the wrong way, or to too many.
    fn numbers(&self) -> Option<Vec<f64>> {
        // The slack and the rounding keep the noise of floats out: 0.1 three times must reach 0.3, and read as that.
        let steps = ((self.to - self.from) / self.step + 1e-9).floor();
        if !(0.0..MAX_POINTS as f64).contains(&steps) {
            return None;
        }
        Some((0..=steps as u32).map(|index| significant(self.from + f64::from(index) * self.step, 12)).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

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
            assert_eq!(Axis::parse(&format!("key={list}")).unwrap().values, values);
        }
        assert!(
            ["key", "key=", "key=1..0:1", "key=0..1:0", "key=0..1e9:1"].iter().all(|bad| Axis::parse(bad).is_err())
        );
    }
}
