//! Finds comments, and keeps those whose key or entry is gone.
//!
//! `toml_edit` holds a comment in the "decor" of a neighbour, which is the raw text before and after it. Here comments
//! travel as a string of whole lines.

use toml_edit::{Decor, DocumentMut, InlineTable, Item, RawString, Table, TableLike, Value};

/// Comments that wait for a new place.
#[derive(Default)]
pub struct Displaced(String);

impl Displaced {
    /// Adds `comments`, under a line that says what they were about.
    pub fn add(&mut self, key: &str, comments: &str) {
        if !comments.is_empty() {
            self.0 += &format!("# Kept from the earlier `{}`:\n{comments}", key.escape_debug());
        }
    }

    pub fn put_above_header(self, table: &mut Table) {
        if !self.0.is_empty() {
            let above = format!("{}{}", prefix(table.decor()), self.0);
            table.decor_mut().set_prefix(above);
        }
    }

    pub fn put_at_end(self, document: &mut DocumentMut) {
        if !self.0.is_empty() {
            let end = format!("{}\n{}", raw(document.trailing()), self.0);
            document.set_trailing(end);
        }
    }
}

pub fn raw(text: &RawString) -> &str {
    text.as_str().unwrap_or_default()
}

pub fn prefix(decor: &Decor) -> &str {
    decor.prefix().map_or("", raw)
}

pub fn suffix(decor: &Decor) -> &str {
    decor.suffix().map_or("", raw)
}

/// The comments in `text`, which has nothing else but white space.
pub fn in_space(text: &str) -> String {
    text.lines().map(str::trim_start).filter(|line| !line.is_empty()).flat_map(|line| [line, "\n"]).collect()
}

pub fn in_document(document: &DocumentMut) -> String {
    in_entries(document.as_table()) + &in_space(raw(document.trailing()))
}

/// The comments above, inside and beside the entry `key` of `table`.
pub fn in_entry(table: &dyn TableLike, key: &str) -> String {
    match table.get_key_value(key) {
        Some((key, item)) => in_space(prefix(key.leaf_decor())) + &in_item(item),
        None => String::new(),
    }
}

pub fn in_item(item: &Item) -> String {
    match item {
        Item::None => String::new(),
        Item::Value(value) => in_value(value),
        Item::Table(table) => in_section(table),
        Item::ArrayOfTables(tables) => tables.iter().map(in_section).collect(),
    }
}

pub fn in_section(table: &Table) -> String {
    [in_space(prefix(table.decor())), in_space(suffix(table.decor())), in_entries(table)].concat()
}

pub fn in_value(value: &Value) -> String {
    [in_space(prefix(value.decor())), inside(value), in_space(suffix(value.decor()))].concat()
}

/// The comments between the brackets or braces of `value`.
pub fn inside(value: &Value) -> String {
    match value {
        Value::Array(items) => items.iter().map(in_value).collect::<String>() + &in_space(raw(items.trailing())),
        Value::InlineTable(table) => in_inline_table(table),
        _ => String::new(),
    }
}

pub fn in_inline_table(table: &InlineTable) -> String {
    in_entries(table) + &in_space(raw(table.trailing()))
}

fn in_entries(table: &dyn TableLike) -> String {
    table.iter().map(|(key, _)| in_entry(table, key)).collect()
}
