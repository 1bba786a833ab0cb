//! Names from files, made fit for a scenario.

use std::collections::HashSet;

const MAX_CHARS: usize = 60;

/// A name without what a scenario would take for a range, or refuse.
pub fn clean(text: &str) -> String {
    let allowed = text.replace('[', "(").replace(']', ")").replace(char::is_control, " ").replace('\u{fffd}', "?");
    let short: String = allowed.chars().take(MAX_CHARS).collect();
    match short.trim() {
        "" => "unnamed".to_owned(),
        name => name.to_owned(),
    }
}

/// Like `clean`, with `-2`, `-3` and so on after a name that is `taken`.
pub fn unique(text: &str, taken: &mut HashSet<String>) -> String {
    let name = clean(text);
    if taken.insert(name.clone()) {
        return name;
    }
    // After a few tries the count of names is a quicker way to a free number.
    let numbers = (2..10).chain(taken.len() + 1..);
    numbers.map(|number| format!("{name}-{number}")).find(|numbered| taken.insert(numbered.clone())).unwrap_or(name)
}
