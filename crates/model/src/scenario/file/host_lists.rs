//! Splits the host lists in `nodes.names` at their commas, before anything else reads them.
//!
//! A comma may also be a part of a name, and in the first release it always was. The text that is stored with a run,
//! and sent to daemons, has the lists already split. So every release finds the same nodes in it.

use cofail_document::{Document, Value};
use cofail_text::hosts;

/// Splits the lists among the values for which `is_typed` holds.
pub fn split(document: &mut Document, is_typed: impl Fn(&Document) -> bool) {
    let Some(nodes) = entry(document, "nodes") else { return };
    let entries = match nodes {
        Document { value: Value::List(entries), .. } => entries.as_mut_slice(),
        lone_entry => std::slice::from_mut(lone_entry),
    };
    for names in entries.iter_mut().filter_map(|table| entry(table, "names")) {
        if is_typed(names) {
            split_names(names);
        }
    }
}

fn entry<'a>(table: &'a mut Document, key: &str) -> Option<&'a mut Document> {
    let Value::Table(entries) = &mut table.value else { return None };
    entries.iter_mut().find(|(spelled, _)| spelled.eq_ignore_ascii_case(key)).map(|(_, value)| value)
}

fn split_names(names: &mut Document) {
    match &names.value {
        Value::Text(text) if hosts::is_list(text) => names.value = Value::List(patterns(text, names)),
        Value::List(items) => names.value = Value::List(items.iter().flat_map(split_item).collect()),
        _ => {}
    }
}

/// An item without a range is one name, whatever it looks like: that is how cofail writes the labels of a map.
fn split_item(item: &Document) -> Vec<Document> {
    match &item.value {
        Value::Text(text) if text.contains('[') && hosts::is_list(text) => patterns(text, item),
        _ => vec![item.clone()],
    }
}

fn patterns(list: &str, source: &Document) -> Vec<Document> {
    let item = |pattern: &str| Document { value: Value::Text(pattern.to_owned()), origin: source.origin.clone() };
    hosts::patterns(list).map(item).collect()
}
