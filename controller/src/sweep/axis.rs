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
            let Some((from, to, step)) = range(item) else {
                values.push(item.to_owned());
                continue;
            };
            let whole = from.fract() == 0.0 && to.fract() == 0.0 && (2.0..=INTERVALS).contains(&(to - from));
            let step = step.unwrap_or(if whole { 1.0 } else { (to - from) / INTERVALS });
            let steps = ((to - from) / step + 1e-9).floor();
            if !(0.0..MAX_POINTS as f64).contains(&steps) {
                refuse!("--vary {argument}: the step must lead from {from} to {to} in fewer than {MAX_POINTS} points");
            }
            values.extend((0..=steps as u32).map(|index| significant(from + f64::from(index) * step, 12).to_string()));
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
    let (mut depth, mut quoted) = (0, false);
    let separates = move |c: char| {
        quoted ^= c == '"';
        depth += i32::from(!quoted) * (i32::from("[{".contains(c)) - i32::from("]}".contains(c)));
        c == ',' && depth == 0 && !quoted
    };
    list.split(separates).map(str::trim)
}

/// Reads `FROM..TO`, `FROM..TO:STEP` or `FROM:TO:STEP`. Each may have a unit of time.
fn range(item: &str) -> Option<(f64, f64, Option<f64>)> {
    let parts = item.replacen("..", ":", 1).split(':').map(parse_seconds).collect::<Option<Vec<f64>>>()?;
    match parts[..] {
        [from, to] => Some((from, to, None)),
        [from, to, step] => Some((from, to, Some(step))),
        _ => None,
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
