//! The text to save for a scenario: what its author wrote, with every later setting and edit patched in.
//!
//! Two things are guaranteed. The text reads back as the same scenario, which is checked before it is returned. And no
//! comment is lost, unless the file would be too large to read: one whose key or entry is gone moves above the nearest
//! `[header]`, or to the end of the file.
//!
//! `compare` tells what has changed, `matching` pairs the entries of a changed list, `patch` makes the changes, and
//! `layout` formats what is new.

mod comments;
mod compare;
mod layout;
mod matching;
mod patch;
mod rows;
#[cfg(test)]
mod tests;

use cofail_model::scenario::{MAX_FILE_BYTES, Scenario};
use toml::Table;
use toml_edit::DocumentMut;

/// How a file that cofail wrote begins.
const WRITTEN_BY: &str = "# Written by `cofail ";
/// Room to leave for that line.
const SIGNATURE_BYTES: usize = 100;

/// The text of `scenario`, with the comments, order and spelling of the file that it came from.
pub fn text(scenario: &Scenario) -> String {
    if scenario.source().contains(char::REPLACEMENT_CHARACTER) {
        tracing::warn!("A comment is neither UTF-8 nor UTF-16, so some of its letters are written as \u{fffd}.");
    }
    let source = Source::split(scenario.source());
    let wanted = table_of(scenario);
    let patched = source.patched(&wanted).filter(|text| reads_back(text, scenario, &wanted));
    match patched {
        Some(text) if fits(&text) || !fits(scenario.text()) => text,
        Some(_) => {
            tracing::warn!("The scenario is written without its comments, to stay within the limit of 16 MiB.");
            scenario.text().to_owned()
        }
        None => {
            tracing::warn!("The scenario's layout could not be kept, so its comments are all at the top.");
            plain_layout(scenario)
        }
    }
}

/// The safety net, for a file that the patch gets wrong.
fn plain_layout(scenario: &Scenario) -> String {
    Source::split(scenario.source()).all_comments() + scenario.text()
}

/// `text` under a line that says which `command` wrote it.
pub fn signed(text: &str, command: &str) -> String {
    format!("{WRITTEN_BY}{command}`.\n{text}")
}

/// A scenario's `text` with `remark` as a comment above the header of `section`.
pub fn with_remark(text: &str, section: &str, remark: &str) -> String {
    let comment: String = remark.lines().map(|line| format!("# {line}\n")).collect();
    text.replacen(&format!("\n[{section}]\n"), &format!("\n{comment}[{section}]\n"), 1)
}

/// Whether a file with these contents was `signed`.
pub fn is_signed(contents: &[u8]) -> bool {
    contents.starts_with(WRITTEN_BY.as_bytes())
}

/// Whether a file of this text, once signed, is small enough to be read again.
pub fn fits(text: &str) -> bool {
    (text.len() + SIGNATURE_BYTES) as u64 <= MAX_FILE_BYTES
}

pub(crate) fn table_of(scenario: &Scenario) -> Table {
    scenario.text().parse().expect("a scenario's text was written from a table")
}

/// The text of a scenario that has no author's file behind it.
pub(crate) fn laid_out(table: &Table) -> String {
    let mut document = DocumentMut::new();
    patch::document(&mut document, &Table::new(), table);
    document.to_string()
}

fn reads_back(text: &str, scenario: &Scenario, wanted: &Table) -> bool {
    Scenario::parse(&scenario.name, text, &[""; 0]).is_ok_and(|read| compare::same_tables("", &table_of(&read), wanted))
}

/// An author's file, with `\n` at the end of each line.
struct Source {
    /// The comments that open the file. They are about all of it, so they stay even if the first key goes.
    heading: String,
    body: String,
}

impl Source {
    /// Leaves out the signature of an earlier command, so that signatures do not pile up.
    fn split(text: &str) -> Self {
        let text = text.trim_start_matches('\u{feff}');
        let mut lines = text.lines().peekable();
        let mut heading = String::new();
        while let Some(line) = lines.next_if(|line| line.trim().is_empty() || line.trim_start().starts_with('#')) {
            let is_signature = line.starts_with(WRITTEN_BY) && line.ends_with("`.");
            if !is_signature {
                heading.extend([line, "\n"]);
            }
        }
        let body = lines.flat_map(|line| [line, "\n"]).collect();
        Self { heading, body }
    }

    fn patched(&self, wanted: &Table) -> Option<String> {
        let mut document: DocumentMut = self.body.parse().ok()?;
        patch::document(&mut document, &self.body.parse().ok()?, wanted);
        Some(format!("{}{document}", self.heading))
    }

    fn all_comments(&self) -> String {
        let in_body = self.body.parse().map(|document| comments::in_document(&document));
        self.heading.clone() + &in_body.unwrap_or_default()
    }
}
