//! `--set KEY=VALUE`: edits a document before it is checked.

use cofail_text as text;

use super::document::{Document, Origin, Result, Value};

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

fn assign(target: &mut Document, path: &[String], value: &Document) -> Result<()> {
    let Some((step, rest)) = path.split_first() else {
        *target = value.clone();
        return Ok(());
    };
    let empty = || Document { value: Value::Table(Vec::new()), origin: value.origin.clone() };
    match &mut target.value {
        Value::Table(entries) => {
            let exact = entries.iter().position(|(key, _)| key == step);
            let found = exact.or_else(|| entries.iter().position(|(key, _)| key.eq_ignore_ascii_case(step)));
            let index = found.unwrap_or_else(|| {
                entries.push((step.clone(), empty()));
                entries.len() - 1
            });
            assign(&mut entries[index].1, rest, value)
        }
        Value::List(items) => {
            let chosen = select(items, step);
            if chosen.is_empty() {
                let known: Vec<String> = (0..items.len()).map(|index| label(&items[index], index)).collect();
                let advice = text::suggest(step, known.iter().map(String::as_str).chain(["*"]));
                return Err(value.origin.problem(format!("the list has no entry `{step}`")).help(advice));
            }
            chosen.into_iter().try_for_each(|index| assign(&mut items[index], rest, value))
        }
        _ => {
            *target = empty();
            assign(target, path, value)
        }
    }
}

/// The entries that `step` names: one by position, some by `name` or `class`, or all by `*`.
fn select(items: &[Document], step: &str) -> Vec<usize> {
    let named = |&index: &usize| step == "*" || step == index.to_string() || step == label(&items[index], index);
    (0..items.len()).filter(named).collect()
}

fn label(item: &Document, index: usize) -> String {
    let Value::Table(entries) = &item.value else { return index.to_string() };
    let name = entries.iter().find_map(|(key, item)| match &item.value {
        Value::Text(name) if key.eq_ignore_ascii_case("name") || key.eq_ignore_ascii_case("class") => Some(name),
        _ => None,
    });
    name.cloned().unwrap_or_else(|| index.to_string())
}
