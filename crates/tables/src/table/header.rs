//! The names of a table's columns.

use anyhow::{Result, ensure};

use super::row::Row;

/// A message lists this many names or values.
pub const MOST_LISTED: usize = 30;
/// A wider row is not searched for names, as that takes the square of its width.
const MOST_COMPARED: usize = 500;
const MOST_CHARS_SHOWN: usize = 40;

/// What the first line of a table is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FirstLine {
    Header,
    /// The columns go by their numbers.
    Row,
}

#[derive(Clone, Debug, Default)]
pub struct Header(Vec<Column>);

#[derive(Clone, Debug)]
struct Column {
    spelled: String,
    /// In lower case, with letters and digits only.
    plain: String,
    /// The plain last part of a nested key, if no other key ends in it.
    short: Option<String>,
}

impl Header {
    pub(crate) fn of<'a>(names: impl IntoIterator<Item = &'a str>) -> Self {
        Self(names.into_iter().map(Column::new).collect())
    }

    /// For the keys of JSON, where `labels.instance` is `instance` inside `labels`.
    pub(crate) fn nested(keys: &[String]) -> Self {
        let mut header = Self::of(keys.iter().map(String::as_str));
        let last_parts: Vec<String> = keys.iter().map(|key| plain(key.rsplit('.').next().unwrap_or(key))).collect();
        for (column, last) in header.0.iter_mut().zip(&last_parts) {
            if last_parts.iter().filter(|other| *other == last).count() == 1 {
                column.short = Some(last.clone());
            }
        }
        header
    }

    /// Whether `row` is this header once more, as in outputs that were joined. Fails if it has the same names in
    /// other places, because the rows below it would be misread.
    pub(crate) fn is_repeated_by(&self, row: &Row) -> Result<bool> {
        let is_same = self.0.iter().enumerate().all(|(place, column)| column.spelled == row.cell(place));
        if is_same || row.has_digit() || row.width() > MOST_COMPARED {
            return Ok(is_same);
        }
        let (mut cells, mut in_place, mut elsewhere) = (0, 0, 0);
        for (place, name) in row.cells().map(plain).enumerate().filter(|(_, name)| !name.is_empty()) {
            cells += 1;
            if self.0.get(place).is_some_and(|column| column.plain == name) {
                in_place += 1;
            } else if self.find(&[&name]).is_some() {
                elsewhere += 1;
            }
        }
        let names = in_place + elsewhere;
        let is_header = names >= 2 && 2 * names > cells;
        ensure!(
            !is_header || elsewhere == 0,
            "line {}: a second header has its columns in other places; give all parts of the file the same columns",
            row.line
        );
        Ok(is_header)
    }

    /// For a table without a header, whose columns go by their numbers.
    pub(crate) fn numbered(width: usize) -> Self {
        let column = |number| Column { spelled: format!("column {number}"), plain: String::new(), short: None };
        Self((1..=width).map(column).collect())
    }

    /// The column with the first of `names` that there is. They are in lower case, with letters and digits only.
    pub fn find(&self, names: &[&str]) -> Option<usize> {
        names.iter().filter(|name| !name.is_empty()).find_map(|&name| {
            let in_full = self.0.iter().position(|column| column.plain == name);
            in_full.or_else(|| self.0.iter().position(|column| column.short.as_deref() == Some(name)))
        })
    }

    /// The column that a user has named, or numbered from 1.
    pub fn named(&self, name: &str) -> Option<usize> {
        let as_spelled = self.0.iter().position(|column| column.spelled == name);
        if let Some(column) = as_spelled.or_else(|| self.find(&[&plain(name)])) {
            return Some(column);
        }
        let number: usize = name.parse().ok()?;
        (1..=self.len()).contains(&number).then(|| number - 1)
    }

    /// As the file spells it, or `column 3` in a table without a header.
    pub fn name(&self, column: usize) -> &str {
        &self.0[column].spelled
    }

    /// In lower case, with letters and digits only. Of a nested key it is the last part, where that is unique.
    pub fn plain_name(&self, column: usize) -> &str {
        let Column { plain, short, .. } = &self.0[column];
        short.as_ref().unwrap_or(plain)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The names, for a message.
    pub fn list(&self) -> String {
        let names = self.0.iter().map(|column| column.spelled.as_str());
        list(names.filter(|name| !name.is_empty()))
    }
}

impl Column {
    fn new(name: &str) -> Self {
        Self { spelled: name.to_owned(), plain: plain(name), short: None }
    }
}

/// In lower case, with letters and digits only.
pub fn plain(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The first of `texts`, each in quotes and cut short.
pub fn list<'a>(mut texts: impl Iterator<Item = &'a str>) -> String {
    let mut shown = Vec::new();
    for text in texts.by_ref().take(MOST_LISTED) {
        let start: String = text.chars().filter(|c| !c.is_control()).take(MOST_CHARS_SHOWN).collect();
        shown.push(format!("`{start}`"));
    }
    let more = if texts.next().is_some() { " and more" } else { "" };
    format!("{}{more}", shown.join(", "))
}
