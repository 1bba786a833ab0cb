//! Whether two values mean the same to the scenario's reader, however they are spelled.

use cofail_text::{hosts, parse_seconds};
use toml::{Table, Value};

use crate::values;

/// Tables whose keys are the names of nodes. Letter case tells those apart, and no other keys.
const KEYED_BY_NODE: [&str; 4] = ["allocation", "hit", "outages", "positions"];
/// Keys for which "5min" is 300.
const TIMES: [&str; 10] = ["at", "deadline", "every", "latency", "lead", "length", "mean", "per_task", "sd", "timeout"];

pub fn is_one_of(key: &str, keys: &[&str]) -> bool {
    keys.iter().any(|known| known.eq_ignore_ascii_case(key))
}

/// How `table`, which is the value of `table_key`, spells `key`.
pub fn spelling<'a>(table_key: &str, table: &'a Table, key: &str) -> Option<&'a str> {
    if is_one_of(table_key, &KEYED_BY_NODE) {
        table.get_key_value(key).map(|(spelled, _)| spelled.as_str())
    } else {
        values::spelling(table, key)
    }
}

/// Whether `old` may stay where `key` should have the value `new`.
pub fn same(key: &str, old: &Value, new: &Value) -> bool {
    if is_one_of(key, &["names"]) && patterns(old) == patterns(new) {
        return true;
    }
    match (old, new) {
        (Value::Table(old), Value::Table(new)) => same_tables(key, old, new),
        (Value::Array(old), Value::Array(new)) => {
            old.len() == new.len() && old.iter().zip(new).all(|(old, new)| same(key, old, new))
        }
        (Value::Integer(old), Value::Float(new)) => *old as f64 == *new,
        (Value::Float(old), Value::Integer(new)) => *old == *new as f64,
        // A node or a group may be named by a bare number, and a date is read as its text.
        (Value::Integer(old), Value::String(new)) => old.to_string() == *new,
        (Value::Datetime(old), Value::String(new)) => old.to_string() == *new,
        (Value::String(old), Value::Float(new)) => is_time(key, old, *new),
        (Value::String(old), Value::Integer(new)) => is_time(key, old, *new as f64),
        // A key that the policy ignores may hold anything, even a NaN.
        (Value::Float(old), Value::Float(new)) => old == new || (old.is_nan() && new.is_nan()),
        _ => old == new,
    }
}

pub fn same_tables(table_key: &str, old: &Table, new: &Table) -> bool {
    old.len() == new.len()
        && new
            .iter()
            .all(|(key, new)| spelling(table_key, old, key).is_some_and(|spelled| same(key, &old[spelled], new)))
}

/// The patterns in a host list, or in a list of those.
fn patterns(names: &Value) -> Vec<String> {
    match names {
        Value::Array(items) => items.iter().flat_map(patterns).collect(),
        Value::String(list) => hosts::patterns(list).map(str::to_owned).collect(),
        other => vec![other.to_string()],
    }
}

fn is_time(key: &str, text: &str, seconds: f64) -> bool {
    is_one_of(key, &TIMES) && parse_seconds(text) == Some(seconds)
}
