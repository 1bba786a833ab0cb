//! How new values are laid out: as in the built-in scenarios.

use toml::Value;
use toml_edit::{Array, Decor, InlineTable, Item, Table};

use super::compare::is_one_of;
use super::rows::{Row, Rows, Shape};

/// Tables that get a `[header]`. The last two have a line for each node, and lie inside `[trace]` and `[map]`.
const SECTIONS: [&str; 7] = ["gang", "network", "policy", "trace", "map", "outages", "positions"];
/// Lists whose entries get a `[[header]]`.
const SECTION_LISTS: [&str; 3] = ["nodes", "risk_groups", "hazards"];
/// Lists that take a line for each entry when they are in brackets.
const LONG_LISTS: [&str; 5] = ["nodes", "risk_groups", "hazards", "transfers", "links"];
/// From this many entries on, nobody reads such a list. It is written without spaces, so that a large map fits a file.
const TIGHT_FROM: usize = 10_000;

pub fn is_section_list(key: &str) -> bool {
    is_one_of(key, &SECTION_LISTS)
}

pub fn are_tables(list: &[Value]) -> bool {
    !list.is_empty() && list.iter().all(Value::is_table)
}

pub fn shape(key: &str) -> Shape {
    if is_one_of(key, &LONG_LISTS) { Shape::LineEach } else { Shape::OneLine }
}

/// `value` for a place where a header may stand.
pub fn item(key: &str, value: &Value) -> Item {
    match value {
        Value::Table(table) if is_one_of(key, &SECTIONS) => Item::Table(section(table)),
        Value::Array(entries) if is_section_list(key) && are_tables(entries) => {
            Item::ArrayOfTables(entries.iter().filter_map(Value::as_table).map(section).collect())
        }
        _ => Item::Value(inline(key, value)),
    }
}

pub fn section(table: &toml::Table) -> Table {
    table.iter().map(|(key, value)| (key, item(key, value))).collect()
}

/// `value` for the right of an equals sign.
pub fn inline(key: &str, value: &Value) -> toml_edit::Value {
    match value {
        Value::String(text) => text.into(),
        Value::Integer(number) => (*number).into(),
        Value::Float(number) => (*number).into(),
        Value::Boolean(flag) => (*flag).into(),
        Value::Datetime(date) => (*date).into(),
        Value::Array(items) if shape(key) == Shape::LineEach && items.len() >= TIGHT_FROM => tight_list(items).into(),
        Value::Array(items) => {
            let rows = items.iter().map(|item| Row::new(inline("", item))).collect();
            Rows { rows, ..Rows::default() }.into_array(shape(key)).into()
        }
        Value::Table(table) => {
            table.iter().map(|(key, value)| (key, inline(key, value))).collect::<InlineTable>().into()
        }
    }
}

/// `toml_edit` takes kilobytes to hold an entry. So each is printed at once, as the raw text inside an empty list.
fn tight_list(entries: &[Value]) -> Array {
    let mut lines = String::from("\n");
    for entry in entries {
        let mut entry = inline("", entry);
        remove_spaces(&mut entry);
        lines += &format!("{entry},\n");
    }
    let mut list = Array::new();
    list.set_trailing(lines);
    list
}

fn remove_spaces(value: &mut toml_edit::Value) {
    *value.decor_mut() = Decor::new("", "");
    match value {
        toml_edit::Value::Array(items) => items.iter_mut().for_each(remove_spaces),
        toml_edit::Value::InlineTable(table) => {
            for (mut key, value) in table.iter_mut() {
                *key.leaf_decor_mut() = Decor::new("", "");
                remove_spaces(value);
            }
        }
        _ => {}
    }
}
