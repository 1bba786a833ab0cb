//! `--set KEY=VALUE`: edits a document before it is checked.

use cofail_text as text;

use crate::problem::{Origin, Result};
use crate::tree::{Document, Value};

/// Deeper than any key of a scenario. It bounds the recursion.
const MAX_DEPTH: usize = 8;

pub fn apply(document: &mut Document, setting: &str) -> Result<()> {
    let origin = Origin::Setting(setting.into());
    let malformed = || origin.problem("expected KEY=VALUE").help("for example --set policy.kind=speed");
    let (key, value) = setting.split_once('=').ok_or_else(malformed)?;
    let path = steps(key).filter(|path| path.len() <= MAX_DEPTH).ok_or_else(malformed)?;
    assign(document, &path, &Document::parse_value(value.trim(), &origin)?)
}

/// Splits `nodes[0].service` or `allocation."a.example"` into its steps.
fn steps(key: &str) -> Option<Vec<String>> {
    let mut steps = vec![String::new()];
    let mut quoted = false;
    for c in key.trim().chars() {
        match c {
            '"' => quoted = !quoted,
            '.' | '[' if !quoted => steps.push(String::new()),
            ']' if !quoted => {}
            _ => steps.last_mut()?.push(c),
        }
    }
    (!quoted && steps.iter().all(|step| !step.is_empty())).then_some(steps)
}

/// Puts `value` at `path` below `target`, making tables on the way where there are none.
fn assign(target: &mut Document, path: &[String], value: &Document) -> Result<()> {
    let Some((step, rest)) = path.split_first() else {
        *target = value.clone();
        return Ok(());
    };
    match &mut target.value {
        Value::Table(entries) => assign(entry(entries, step, &value.origin), rest, value),
        Value::List(items) => {
            for index in select(items, step, &value.origin)? {
                assign(&mut items[index], rest, value)?;
            }
            Ok(())
        }
        _ => {
            *target = empty_table(&value.origin);
            assign(target, path, value)
        }
    }
}

fn empty_table(origin: &Origin) -> Document {
    Document { value: Value::Table(Vec::new()), origin: origin.clone() }
}

/// The entry that is spelt like `step`, or else is so in another letter case, or else a new one.
fn entry<'a>(entries: &'a mut Vec<(String, Document)>, step: &str, origin: &Origin) -> &'a mut Document {
    let exact = entries.iter().position(|(key, _)| key == step);
    let found = exact.or_else(|| entries.iter().position(|(key, _)| key.eq_ignore_ascii_case(step)));
    let index = found.unwrap_or(entries.len());
    if found.is_none() {
        entries.push((step.to_owned(), empty_table(origin)));
    }
    let (_, item) = &mut entries[index];
    item
}

/// The items that `step` names: one by position, some by `name` or `class`, or all by `*`.
fn select(items: &[Document], step: &str, origin: &Origin) -> Result<Vec<usize>> {
    let labels: Vec<String> = items.iter().enumerate().map(|(index, item)| label(item, index)).collect();
    let is_named = |&index: &usize| step == "*" || step == index.to_string() || step == labels[index];
    let chosen: Vec<usize> = (0..items.len()).filter(is_named).collect();
    if chosen.is_empty() {
        let advice = text::suggest(step, labels.iter().map(String::as_str).chain(["*"]));
        return Err(origin.problem(format!("the list has no entry `{step}`")).help(advice));
    }
    Ok(chosen)
}

/// An item's `name` or `class`, or else its position.
fn label(item: &Document, index: usize) -> String {
    if let Value::Table(entries) = &item.value {
        for (key, entry) in entries {
            if let Value::Text(name) = &entry.value
                && (key.eq_ignore_ascii_case("name") || key.eq_ignore_ascii_case("class"))
            {
                return name.clone();
            }
        }
    }
    index.to_string()
}
