//! From measurements to the parts of a scenario: readers for logs and maps, fitting, and coalescence.
//!
//! The crate is a part of the `cofail` program, not a library to build on.

pub mod coalesce;
pub mod failures;
pub mod fit;
pub mod input;
pub mod topology;
pub mod workload;

/// A name from a file, without what a scenario would take for a range or refuse.
fn fit_for_a_name(text: &str) -> String {
    let name: String = text
        .replace('[', "(")
        .replace(']', ")")
        .replace(char::is_control, " ")
        .replace('\u{fffd}', "?")
        .chars()
        .take(60)
        .collect();
    if name.trim().is_empty() { "unnamed".to_owned() } else { name.trim().to_owned() }
}

/// Like `fit_for_a_name`, with `-2`, `-3` and so on after a name that is `taken`.
fn unique_name(text: &str, taken: &mut std::collections::HashSet<String>) -> String {
    let name = fit_for_a_name(text);
    // After a few tries the count of names is a quicker way to a free number.
    let numbered = (2..10).chain(taken.len() + 1..).map(|number| format!("{name}-{number}"));
    std::iter::once(name.clone()).chain(numbered).find(|name| taken.insert(name.clone())).unwrap_or(name)
}
