//! Writes `Scenario::text`. Stored runs are compared by that text, so not a byte of it may change.

use cofail_document::Document;
use toml::{Table, Value};

use crate::scenario::policy::Rounding;

/// The newest format that this release reads, and the one that it writes.
pub const FORMAT: u64 = 1;
pub const ROUNDING_KEY: &str = "rounding";
/// These are left out when they are `"none"`, because a key that was switched off is as good as absent.
const OPTIONAL_KEYS: [&str; 8] = ["deadline", "event", "trace", "map", "tasks", "gang", "hazards", "horizon"];

/// Only a job of tasks has a `rounding`.
pub fn text(document: &Document, name: &str, rounding: Option<Rounding>) -> String {
    let mut table = Table::new();
    table.insert("format".to_owned(), (FORMAT as i64).into());
    if !name.trim().is_empty() {
        table.insert("name".to_owned(), name.into());
    }
    if let Value::Table(written) = document.to_toml() {
        for (key, value) in written {
            let key = key.to_lowercase();
            let is_switched_off = OPTIONAL_KEYS.contains(&key.as_str()) && value.as_str() == Some("none");
            if !is_switched_off {
                table.insert(key, value);
            }
        }
    }
    if rounding.is_some() {
        write_rounding(&mut table, rounding);
    }
    table.to_string()
}

/// Puts the key last in `[policy]`, so that equal scenarios have equal texts, or takes it out.
pub fn write_rounding(scenario: &mut Table, rounding: Option<Rounding>) {
    let Value::Table(policy) = scenario.entry("policy").or_insert_with(|| Table::new().into()) else { return };
    policy.retain(|key, _| !key.eq_ignore_ascii_case(ROUNDING_KEY));
    if let Some(rounding) = rounding {
        policy.insert(ROUNDING_KEY.to_owned(), rounding.name().into());
    }
}
