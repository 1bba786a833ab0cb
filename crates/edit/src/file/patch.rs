//! Changes a document as little as it takes to give it new values.
//!
//! Each function gets a part of the document, the `old` values that this part spells, and the `new` ones.

use std::collections::HashSet;

use toml::Value;
use toml_edit::{Array, ArrayOfTables, DocumentMut, InlineTable, Item, Table, TableLike};

use super::comments::{self, Displaced};
use super::compare::{self, same};
use super::layout::are_tables;
use super::rows::{Row, Rows};
use super::{layout, matching};
use crate::values;

/// A key, with what it holds and what it should hold.
struct Change<'a, T: ?Sized> {
    key: &'a str,
    old: &'a T,
    new: &'a T,
}

pub fn document(document: &mut DocumentMut, old: &toml::Table, new: &toml::Table) {
    // A scenario's text leaves out a key that is switched off, but the author's `deadline = "none"` may as well stay.
    let mut old = old.clone();
    old.retain(|key, value| value.as_str() != Some("none") || values::get(new, key).is_some());

    let mut displaced = Displaced::default();
    entries(document.as_table_mut(), &Change { key: "", old: &old, new }, layout::item, &mut displaced);
    displaced.put_at_end(document);
}

/// Removes, changes and adds the keys of a table. `lay_out` formats those that it adds.
fn entries(
    table: &mut dyn TableLike,
    change: &Change<toml::Table>,
    lay_out: fn(&str, &Value) -> Item,
    displaced: &mut Displaced,
) {
    let kept: HashSet<&str> =
        change.new.keys().filter_map(|key| compare::spelling(change.key, change.old, key)).collect();
    let removed: Vec<&String> = change.old.keys().filter(|key| !kept.contains(key.as_str())).collect();
    for key in &removed {
        displaced.add(key, &comments::in_entry(table, key));
    }
    // A removal shifts all the keys after it.
    for key in removed.into_iter().rev() {
        table.remove(key);
    }

    for (key, new) in change.new {
        let Some(key) = compare::spelling(change.key, change.old, key) else {
            table.insert(key, lay_out(key, new));
            continue;
        };
        let Some((mut spelled, written)) = table.get_key_value_mut(key) else { continue };
        let had_header = !written.is_value();
        item(written, &Change { key, old: &change.old[key], new }, displaced);
        if had_header && written.is_value() {
            // The spacing of a key in a header does not suit one before an equals sign.
            spelled.leaf_decor_mut().clear();
        }
    }
}

fn item(written: &mut Item, change: &Change<Value>, displaced: &mut Displaced) {
    let &Change { key, old, new } = change;
    if same(key, old, new) {
        return;
    }
    match (&mut *written, old, new) {
        (Item::Value(value), ..) => inline_value(value, change, displaced),
        (Item::Table(table), Value::Table(old), Value::Table(new)) if has_header(table) => {
            section(table, &Change { key, old, new });
        }
        (Item::Table(table), Value::Table(old), Value::Table(new)) => {
            entries(table, &Change { key, old, new }, inline_item, displaced);
            if table.is_empty() {
                // Only its keys said that this table exists.
                *written = Item::Value(InlineTable::new().into());
            }
        }
        // The reader takes a lone table for a list of one.
        (Item::Table(table), _, Value::Array(new)) if has_header(table) && are_tables(new) => {
            let mut tables = ArrayOfTables::from_iter([std::mem::take(table)]);
            sections(&mut tables, &Change { key, old: std::slice::from_ref(old), new }, displaced);
            *written = Item::ArrayOfTables(tables);
        }
        (Item::ArrayOfTables(tables), Value::Array(old), Value::Array(new))
            if are_tables(new) && keeps_headers(key, tables) =>
        {
            sections(tables, &Change { key, old, new }, displaced);
        }
        _ => {
            displaced.add(key, &comments::in_item(written));
            *written = inline_item(key, new);
        }
    }
}

/// A table under a `[header]` or a `[[header]]`.
fn section(table: &mut Table, change: &Change<toml::Table>) {
    let mut displaced = Displaced::default();
    entries(table, change, inline_item, &mut displaced);
    displaced.put_above_header(table);
}

/// A list of tables, each under a `[[header]]`.
fn sections(tables: &mut ArrayOfTables, change: &Change<[Value]>, displaced: &mut Displaced) {
    let predecessors = matching::predecessors(change.key, change.old, change.new);
    let first_position = tables.get(0).and_then(Table::position);
    let mut unclaimed: Vec<Option<Table>> = std::mem::take(tables).into_iter().map(Some).collect();

    for (new, predecessor) in change.new.iter().filter_map(Value::as_table).zip(&predecessors) {
        let earlier = predecessor.and_then(|at| unclaimed[at].take().zip(change.old[at].as_table()));
        match earlier {
            Some((mut table, old)) => {
                section(&mut table, &Change { key: change.key, old, new });
                tables.push(table);
            }
            None => tables.push(layout::section(new)),
        }
    }
    displaced.add(change.key, &unclaimed.iter().flatten().map(comments::in_section).collect::<String>());

    // Headers are printed by their positions in the old file, and one without a position follows the one before it.
    let positions_hold = predecessors[0].is_some() && predecessors.iter().flatten().is_sorted();
    if !positions_hold {
        tables.iter_mut().for_each(|table| move_to(table, first_position));
    }
}

/// Gives `table` and all the tables inside it one position, at which they are printed in their order.
fn move_to(table: &mut Table, position: Option<isize>) {
    table.set_position(position);
    for (_, inner) in table.iter_mut() {
        match inner {
            Item::Table(inner) => move_to(inner, position),
            Item::ArrayOfTables(inner) => inner.iter_mut().for_each(|inner| move_to(inner, position)),
            Item::None | Item::Value(_) => {}
        }
    }
}

/// What stands right of an equals sign, or in a list. The comment beside it stays.
fn inline_value(value: &mut toml_edit::Value, change: &Change<Value>, displaced: &mut Displaced) {
    let &Change { key, old, new } = change;
    let decor = value.decor().clone();
    match (&mut *value, old, new) {
        (toml_edit::Value::InlineTable(table), Value::Table(old), Value::Table(new)) if !new.is_empty() => {
            inline_table(table, &Change { key, old, new }, displaced);
        }
        (toml_edit::Value::Array(array), Value::Array(old), Value::Array(new)) => {
            inline_list(array, &Change { key, old, new }, displaced);
        }
        _ => {
            displaced.add(key, &comments::inside(value));
            *value = layout::inline(key, new);
        }
    }
    *value.decor_mut() = decor;
}

fn inline_table(table: &mut InlineTable, change: &Change<toml::Table>, displaced: &mut Displaced) {
    entries(table, change, inline_item, displaced);

    // The space before the closing brace belongs to the key that used to be last.
    let has_same_keys = table.iter().map(|(key, _)| key).eq(change.old.keys());
    if !has_same_keys && comments::in_inline_table(table).is_empty() {
        table.fmt();
    }
}

fn inline_list(array: &mut Array, change: &Change<[Value]>, displaced: &mut Displaced) {
    let key = change.key;
    let mut list = Rows::of(std::mem::take(array));
    let mut unclaimed: Vec<Option<Row>> = list.rows.drain(..).map(Some).collect();

    for (new, predecessor) in change.new.iter().zip(matching::predecessors(key, change.old, change.new)) {
        let earlier = predecessor.and_then(|at| Some((unclaimed[at].take()?, &change.old[at])));
        match earlier {
            Some((mut row, old)) => {
                if !same(key, old, new) {
                    inline_value(&mut row.value, &Change { key, old, new }, displaced);
                }
                list.rows.push(row);
            }
            None => list.rows.push(Row::new(layout::inline(key, new))),
        }
    }
    displaced.add(key, &unclaimed.iter().flatten().map(Row::comments).collect::<String>());
    *array = list.into_array(layout::shape(key));
}

fn inline_item(key: &str, value: &Value) -> Item {
    Item::Value(layout::inline(key, value))
}

/// A table has no header if it is only implied by dotted keys, or by the headers of tables inside it.
fn has_header(table: &Table) -> bool {
    !table.is_dotted() && !table.is_implicit()
}

/// A plan under `[[policy.transfers]]` takes five lines a transfer. Only comments are a reason to leave it so.
fn keeps_headers(key: &str, tables: &ArrayOfTables) -> bool {
    layout::is_section_list(key) || tables.iter().any(|table| !comments::in_section(table).is_empty())
}
