//! Which rows the user wants: the conditions of `--where`.

use std::fmt;
use std::str::FromStr;

use anyhow::{Context, Result, bail};

use super::header::{Header, MOST_LISTED, list};
use super::row::Row;
use crate::number::number;

/// The marks that Slurm puts after a node's state, as in `DOWN*` and `idle~`.
const STATE_MARKS: [char; 10] = ['*', '~', '#', '!', '%', '$', '@', '^', '-', '+'];

/// `COLUMN=VALUE` or `COLUMN!=VALUE`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Condition {
    /// Its name, or its number from 1.
    pub column: String,
    pub value: String,
    pub is_negated: bool,
}

impl FromStr for Condition {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (left, value) = text.split_once('=').unwrap_or_default();
        let column = left.trim().trim_end_matches('!').trim();
        if column.is_empty() || column.ends_with(['<', '>']) {
            return Err("expected COLUMN=VALUE or COLUMN!=VALUE, such as State=COMPLETED".to_owned());
        }
        let value = unquoted(value.strip_prefix('=').unwrap_or(value).trim());
        Ok(Self { column: column.to_owned(), value: value.to_owned(), is_negated: left.ends_with('!') })
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}{}{}", self.column, if self.is_negated { "!=" } else { "=" }, self.value)
    }
}

fn unquoted(text: &str) -> &str {
    let inside = ['"', '\''].into_iter().find_map(|quote| text.strip_prefix(quote)?.strip_suffix(quote));
    inside.unwrap_or(text)
}

/// Conditions, bound to the columns of one table.
#[derive(Default)]
pub struct Filter {
    tests: Vec<Test>,
}

/// The values that one column must have one of, or must not have.
struct Test {
    column: usize,
    name: String,
    is_negated: bool,
    values: Vec<Value>,
    /// Why a row that fails is left out.
    reason: String,
    /// The first distinct cells of the column.
    seen: Vec<String>,
}

struct Value {
    text: String,
    number: Option<f64>,
    is_met: bool,
}

/// Why a row is left out.
pub struct Rejection<'a> {
    pub reason: &'a str,
    pub column: usize,
}

impl Filter {
    pub fn add(&mut self, condition: &Condition, header: &Header) -> Result<()> {
        let column = header.named(&condition.column).with_context(|| {
            format!("--where {condition}: it has no column `{}`, only {}", condition.column, header.list())
        })?;
        let is_negated = condition.is_negated;
        let text = condition.value.clone();
        let shown = if text.is_empty() { "blank" } else { &condition.value };
        let value = Value { number: amount(&text), text, is_met: false };

        if let Some(test) = self.tests.iter_mut().find(|test| test.column == column && test.is_negated == is_negated) {
            test.reason.extend([" or ", shown]);
            test.values.push(value);
            return Ok(());
        }
        let name = header.name(column).to_owned();
        let reason = format!("{name} {} {shown}", if is_negated { "is" } else { "is not" });
        self.tests.push(Test { column, name, is_negated, values: vec![value], reason, seen: Vec::new() });
        Ok(())
    }

    pub fn tests(&self, column: usize) -> bool {
        self.tests.iter().any(|test| test.column == column)
    }

    pub fn accepts(&self, row: &Row) -> bool {
        self.tests.iter().all(|test| test.passes(row.cell(test.column)))
    }

    /// Notes the row's values, and gives the first test that it fails.
    pub fn judge(&mut self, row: &Row) -> Option<Rejection<'_>> {
        for test in &mut self.tests {
            test.note(row.cell(test.column));
        }
        let failed = self.tests.iter().find(|test| !test.passes(row.cell(test.column)))?;
        Some(Rejection { reason: &failed.reason, column: failed.column })
    }

    /// After the last row, fails if a column never had a wanted value. Returns warnings on other values never met.
    pub fn finish(&self) -> Result<Vec<String>> {
        let mut warnings = Vec::new();
        for test in self.tests.iter().filter(|test| !test.seen.is_empty()) {
            let unmet: Vec<&str> = test.values.iter().filter(|value| !value.is_met).map(|value| &*value.text).collect();
            if unmet.is_empty() {
                continue;
            }
            let (name, values) = (&test.name, list(unmet.iter().copied()));
            let seen = list(test.seen.iter().map(String::as_str));
            if !test.is_negated && unmet.len() == test.values.len() {
                let is_list = unmet.iter().any(|value| value.contains([',', '|']));
                let advice = if is_list { "; for several values, repeat --where" } else { "" };
                bail!("--where: no row has {values} in {name}, whose values are {seen}{advice}");
            }
            warnings.push(format!("No row has {values} in {name}, which --where names. Its values are {seen}."));
        }
        Ok(warnings)
    }
}

impl Test {
    fn passes(&self, cell: &str) -> bool {
        self.values.iter().any(|value| value.matches(cell)) != self.is_negated
    }

    fn note(&mut self, cell: &str) {
        let mut unmet = self.values.iter_mut().filter(|value| !value.is_met).peekable();
        if unmet.peek().is_none() {
            return;
        }
        unmet.for_each(|value| value.is_met = value.matches(cell));
        if self.seen.len() <= MOST_LISTED && !self.seen.iter().any(|seen| seen == cell) {
            self.seen.push(cell.to_owned());
        }
    }
}

impl Value {
    fn matches(&self, cell: &str) -> bool {
        if same_text(cell, &self.text) {
            return true;
        }
        match self.number {
            Some(wanted) => amount(cell) == Some(wanted),
            None => is_state(cell, &self.text),
        }
    }
}

/// Flags are numbers too. Long digits are an id, which a float would round.
fn amount(text: &str) -> Option<f64> {
    const MOST_EXACT: f64 = 1e15;
    if text.eq_ignore_ascii_case("true") {
        Some(1.0)
    } else if text.eq_ignore_ascii_case("false") {
        Some(0.0)
    } else {
        number(text).filter(|number| number.abs() < MOST_EXACT)
    }
}

/// Whether `cell` is the word `state` as Slurm adorns it: `CANCELLED by 1001`, `DOWN*`, `IDLE+DRAIN`.
fn is_state(cell: &str, state: &str) -> bool {
    if state.is_empty() || !state.chars().all(|c| c.is_alphabetic() || c == '_' || c == '+') {
        return false;
    }
    let cell = match cell.split_once(" by ") {
        Some((word, user)) if !user.contains(' ') => word,
        _ => cell,
    };
    // sacct cuts a long state to `OUT_OF_ME+`.
    let stem = cell.strip_suffix('+').filter(|stem| stem.contains('_'));
    if stem.is_some_and(|stem| state.get(..stem.len()).is_some_and(|start| same_text(start, stem))) {
        return true;
    }
    cell.split('+').chain([cell]).any(|part| same_text(part.trim_end_matches(STATE_MARKS), state))
}

fn same_text(a: &str, b: &str) -> bool {
    if a.is_ascii() && b.is_ascii() {
        return a.eq_ignore_ascii_case(b);
    }
    a.chars().flat_map(char::to_lowercase).eq(b.chars().flat_map(char::to_lowercase))
}
