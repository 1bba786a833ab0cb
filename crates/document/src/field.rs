//! Typed access to a document's values. Keys and fixed words match in any letter case.

use cofail_text as text;

use crate::problem::{Problem, Result};
use crate::tree::{Document, Value};

type Seconds = f64;

/// These keep every sum, square and inverse of times finite.
const MAX_SECONDS: Seconds = 1e15;
const MIN_SECONDS: Seconds = 1e-12;

/// A value, and the key to call it by.
#[derive(Clone, Copy)]
pub struct Field<'a> {
    pub key: &'a str,
    pub item: &'a Document,
}

/// A table whose keys are known to be valid.
#[derive(Clone, Copy)]
pub struct Table<'a> {
    pub field: Field<'a>,
    entries: &'a [(String, Document)],
}

impl<'a> Field<'a> {
    /// The document as a whole.
    pub fn root(document: &'a Document) -> Self {
        Self { key: "scenario", item: document }
    }

    pub fn problem(self, cause: impl Into<String>) -> Problem {
        self.item.origin.problem(cause)
    }

    pub fn expected(self, what: &str) -> Problem {
        let found = match &self.item.value {
            Value::List(_) => "a list".to_owned(),
            Value::Table(_) => "a table".to_owned(),
            _ => self.item.to_toml().to_string(),
        };
        self.problem(format!("`{}` must be {what}, not {found}", self.key))
    }

    pub fn is_table(self) -> bool {
        matches!(self.item.value, Value::Table(_))
    }

    /// Whether this is the word `none`, which switches an optional key off.
    fn is_none(self) -> bool {
        matches!(&self.item.value, Value::Text(word) if word.trim().eq_ignore_ascii_case("none"))
    }

    /// A string, or an integer read as one.
    pub fn name(self) -> Result<String> {
        match &self.item.value {
            Value::Text(name) if name.trim().is_empty() || name.contains(char::is_control) => {
                Err(self.expected("a name that is not blank and has no control characters"))
            }
            Value::Text(name) => Ok(name.trim().to_owned()),
            Value::Integer(number) => Ok(number.to_string()),
            _ => Err(self.expected("a string or an integer")),
        }
    }

    pub fn flag(self) -> Result<bool> {
        match self.item.value {
            Value::Bool(flag) => Ok(flag),
            _ => self.choice(&[("true", true), ("false", false)]).map_err(|_| self.expected("true or false")),
        }
    }

    /// A program and its arguments. No shell splits them, so a lone string is a program without any.
    pub fn words(self) -> Result<Vec<String>> {
        let words: Vec<String> = self.items().map(Self::word).collect::<Result<_>>()?;
        if words.first().is_none_or(String::is_empty) {
            return Err(self.problem("`command` names no program"));
        }
        Ok(words)
    }

    /// Unlike a name, a word of a command is taken as it is, even if it is blank.
    fn word(self) -> Result<String> {
        match &self.item.value {
            Value::Text(word) if !word.contains('\0') => Ok(word.clone()),
            _ => self.name(),
        }
    }

    /// The option that this names. `_` stands for `-`.
    pub fn choice<T: Copy>(self, options: &[(&str, T)]) -> Result<T> {
        let word = self.name()?;
        let hyphenated = word.replace('_', "-");
        match options.iter().find(|(name, _)| name.eq_ignore_ascii_case(&hyphenated)) {
            Some(&(_, option)) => Ok(option),
            None => {
                let advice = text::suggest(&word, options.iter().map(|(name, _)| *name));
                Err(self.problem(format!("unknown {} `{word}`", self.key)).help(advice))
            }
        }
    }

    /// A finite number that passes `valid`; a string goes through `read`.
    fn measure(self, what: &str, read: fn(&str) -> Option<f64>, valid: impl Fn(f64) -> bool) -> Result<f64> {
        let number = match &self.item.value {
            Value::Integer(n) => Some(*n as f64),
            Value::Float(x) => Some(*x),
            Value::Text(text) => read(text),
            _ => None,
        };
        match number {
            // Adding zero turns -0 into 0, which sorts as expected.
            Some(number) if number.is_finite() && valid(number) => Ok(number + 0.0),
            _ => Err(self.expected(what)),
        }
    }

    /// A number that passes `valid`. An error says that it must be `what`.
    pub fn number(self, what: &str, valid: impl Fn(f64) -> bool) -> Result<f64> {
        self.measure(what, |text| text.trim().parse().ok(), valid)
    }

    pub fn probability(self) -> Result<f64> {
        self.number("a number from 0 to 1", |x| (0.0..=1.0).contains(&x))
    }

    pub fn count(self, least: u64, most: u64) -> Result<u64> {
        let what = format!("a whole number from {least} to {most}");
        let range = least as f64..=most as f64;
        Ok(self.number(&what, |x| x.fract() == 0.0 && range.contains(&x))? as u64)
    }

    pub fn time(self) -> Result<Seconds> {
        self.time_from(0.0, "a time of 0 or more")
    }

    pub fn positive_time(self) -> Result<Seconds> {
        self.time_from(MIN_SECONDS, "a positive time")
    }

    fn time_from(self, least: Seconds, what: &str) -> Result<Seconds> {
        let advice = r#"write seconds, up to 1e15, or a string such as "250ms", "90s", "1.5h", "1h30m", "2d" or, with all of hours, minutes and seconds, "01:30:00""#;
        let range = least..=MAX_SECONDS;
        self.measure(what, text::parse_seconds, |x| range.contains(&x)).map_err(|problem| problem.help(advice))
    }

    pub fn bytes(self, most_mib: u64) -> Result<u64> {
        let what = format!("a size from 0 to {most_mib} MiB, such as 512 or \"5MB\"");
        let range = 0.0..=(most_mib << 20) as f64;
        Ok(self.measure(&what, text::parse_bytes, |x| range.contains(&x))? as u64)
    }

    /// The items of a list. A lone value counts as a list of one.
    pub fn items(self) -> impl Iterator<Item = Field<'a>> {
        let items = match &self.item.value {
            Value::List(items) => items,
            _ => std::slice::from_ref(self.item),
        };
        items.iter().map(move |item| Field { key: self.key, item })
    }

    /// The entries of a table whose keys are the user's own names.
    pub fn entries(self) -> Result<impl Iterator<Item = Field<'a>>> {
        Ok(self.any_table()?.entries.iter().map(|(key, item)| Field { key, item }))
    }

    /// A table, whatever its keys.
    pub fn any_table(self) -> Result<Table<'a>> {
        match &self.item.value {
            Value::Table(entries) => Ok(Table { field: self, entries }),
            _ => Err(self.expected("a table")),
        }
    }

    /// A table that has only `known` keys, each once.
    pub fn table(self, known: &[&str]) -> Result<Table<'a>> {
        let mut seen = Vec::new();
        for entry in self.entries()? {
            let Some(key) = known.iter().find(|key| key.eq_ignore_ascii_case(entry.key)) else {
                let advice = text::suggest(entry.key, known.iter().copied());
                return Err(entry.problem(format!("unknown key `{}` in `{}`", entry.key, self.key)).help(advice));
            };
            if seen.contains(&key) {
                return Err(entry.problem(format!("`{key}` is given twice")).help("remove one of them"));
            }
            seen.push(key);
        }
        self.any_table()
    }
}

impl<'a> Table<'a> {
    pub fn get(self, key: &'a str) -> Option<Field<'a>> {
        self.entries.iter().find(|(name, _)| name.eq_ignore_ascii_case(key)).map(|(_, item)| Field { key, item })
    }

    /// `key`, unless it is missing or `"none"`.
    pub fn switched_on(self, key: &'a str) -> Option<Field<'a>> {
        self.get(key).filter(|field| !field.is_none())
    }

    pub fn require(self, key: &'a str) -> Result<Field<'a>> {
        self.get(key).ok_or_else(|| {
            let cause = format!("`{}` lacks the key `{key}`", self.field.key);
            self.field.problem(cause).help("`cofail init` prints an example")
        })
    }

    /// Reads `key` if it is there.
    pub fn or<T>(self, key: &'a str, default: T, read: impl FnOnce(Field<'a>) -> Result<T>) -> Result<T> {
        self.get(key).map_or(Ok(default), read)
    }

    /// Reads `key` unless it is missing or `"none"`.
    pub fn optional<T>(self, key: &'a str, read: impl FnOnce(Field<'a>) -> Result<T>) -> Result<Option<T>> {
        self.switched_on(key).map(read).transpose()
    }

    /// The items of the list `key`; none if it is missing.
    pub fn list(self, key: &'a str) -> impl Iterator<Item = Field<'a>> {
        self.get(key).into_iter().flat_map(Field::items)
    }
}
