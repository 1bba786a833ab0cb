//! The ways to get a scenario: from a file, from a text, or by changing another. Each checks the whole of it.

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use cofail_document::{Document, Problem, settings};
use cofail_text as text;
use toml::{Table, Value};

use super::built_in::BUILT_IN;
use super::file::top_level::{self, Defaults};
use super::file::{canonical, host_lists, rounding};
use super::policy::Rounding;
use super::spec::Scenario;

const MAX_FILE_MIB: u64 = 16;
pub const MAX_FILE_BYTES: u64 = MAX_FILE_MIB << 20;
const NO_SETTINGS: &[&str] = &[];

/// Why a scenario was refused, with the place, ready to print.
#[derive(Debug)]
pub struct ScenarioError(String);

impl fmt::Display for ScenarioError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for ScenarioError {}

impl Scenario {
    /// Reads a file, or the built-in scenario of that name, and applies `KEY=VALUE` settings to it.
    pub fn load(source: &Path, settings: &[impl AsRef<str>]) -> Result<Self, ScenarioError> {
        let path = source.to_string_lossy();
        let label = text::visible_line(&path);
        if let Some((name, text)) = BUILT_IN.iter().find(|(name, _)| name.eq_ignore_ascii_case(&label))
            && !source.is_file()
        {
            return Self::parse(name, text, settings);
        }
        Self::parse(&label, &read_file(source, &label)?, settings)
    }

    /// Reads `text`; errors call it `label`.
    pub fn parse(label: &str, text: &str, settings: &[impl AsRef<str>]) -> Result<Self, ScenarioError> {
        read(label, text, settings, Author::User, Rounding::Total).map_err(|problem| explain(problem, label, text))
    }

    /// Reads back what `text` or `text_for_daemons` returned, in this release or an earlier one.
    pub fn from_text(text: &str) -> Result<Self, ScenarioError> {
        read("scenario", text, NO_SETTINGS, Author::Cofail, Rounding::Each)
            .map_err(|problem| explain(problem, "scenario", text))
    }

    /// This scenario with more settings applied.
    pub fn with(&self, settings: &[impl AsRef<str>]) -> Result<Self, ScenarioError> {
        let changed = read(&self.name, &self.text, settings, Author::Cofail, Rounding::Total)
            .map_err(|problem| explain(problem, &self.name, &self.text))?;
        Ok(Self { source: self.source.clone(), ..changed })
    }

    /// Reads an edited copy of the table that `text` spells. The rounding stays as it is, unless `table` states one.
    pub fn with_table(&self, table: Table) -> Result<Self, ScenarioError> {
        let text = table.to_string();
        let defaults = Defaults { name: stem(&self.name), rounding: self.policy.rounding };
        Document::parse(&text)
            .and_then(|document| top_level::read(&document, defaults, self.source.clone()))
            .map_err(|problem| explain(problem, &self.name, &text))
    }

    /// This scenario with nothing that can fail, and no deadline.
    pub fn without_failures(&self) -> Result<Self, ScenarioError> {
        let mut table = self.table();
        for key in ["event", "deadline", "trace", "recovery", "hazards", "horizon"] {
            switch_off(&mut table, key);
        }
        table.insert("risk_groups".to_owned(), Value::Array(Vec::new()));

        let entries = match table.get_mut("nodes") {
            Some(Value::Array(entries)) => entries.as_mut_slice(),
            Some(lone_entry) => std::slice::from_mut(lone_entry),
            None => &mut [],
        };
        for entry in entries.iter_mut().filter_map(Value::as_table_mut) {
            switch_off(entry, "failure");
        }
        self.with_table(table)
    }

    /// Like `text`, but without `policy.rounding` wherever a daemon that predates the key would still do right.
    pub fn text_for_daemons(&self) -> String {
        let needs_key = self.policy.rounding == Rounding::Total && self.policy.kind.splits_excess();
        if needs_key || self.gang().is_some() {
            return self.text.clone();
        }
        let mut table = self.table();
        canonical::write_rounding(&mut table, None);
        table.to_string()
    }

    fn table(&self) -> Table {
        self.text.parse().expect("the text was written from a table")
    }
}

fn read_file(path: &Path, label: &str) -> Result<String, ScenarioError> {
    let mut bytes = Vec::new();
    let size = File::open(path).and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes));
    match size {
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            let advice = text::suggest(label, BUILT_IN.map(|(name, _)| name));
            Err(ScenarioError(format!("{label}: no such file or built-in scenario\n  help: {advice}")))
        }
        Err(error) => Err(ScenarioError(format!("{label}: {error}"))),
        Ok(size) if size as u64 > MAX_FILE_BYTES => {
            Err(ScenarioError(format!("{label}: a scenario file may not exceed the limit of {MAX_FILE_MIB} MiB")))
        }
        Ok(_) => match text::foreign::name(&bytes) {
            Some(what) => Err(ScenarioError(format!(
                "{label}: it is {what}, and a scenario is plain text in TOML\n  help: `cofail fit` makes one from a log, and `cofail init --topology` from a map"
            ))),
            None => Ok(text::decode(&bytes)),
        },
    }
}

/// Who wrote a text.
#[derive(Clone, Copy, PartialEq)]
enum Author {
    User,
    /// It is a `Scenario::text`.
    Cofail,
}

fn read(
    label: &str,
    text: &str,
    settings: &[impl AsRef<str>],
    author: Author,
    default_rounding: Rounding,
) -> Result<Scenario, Problem> {
    let mut document = Document::parse(text)?;
    let defaults = Defaults { name: stem(label), rounding: rounding::inherited(&document, default_rounding) };
    for setting in settings {
        settings::apply(&mut document, setting.as_ref())?;
    }
    host_lists::split(&mut document, |names| author == Author::User || names.is_from_setting());
    top_level::read(&document, defaults, Arc::from(text))
}

fn explain(problem: Problem, label: &str, text: &str) -> ScenarioError {
    ScenarioError(problem.explain(label, text))
}

/// The name of a scenario that states none.
fn stem(label: &str) -> String {
    Path::new(label).file_stem().unwrap_or_default().to_string_lossy().replace(char::is_control, " ")
}

/// Sets `key` to `"none"`, in whichever letter case the table spells it.
fn switch_off(table: &mut Table, key: &str) {
    let spelling = table.keys().find(|spelling| spelling.eq_ignore_ascii_case(key));
    let spelling = spelling.map_or(key, String::as_str).to_owned();
    table.insert(spelling, "none".into());
}
