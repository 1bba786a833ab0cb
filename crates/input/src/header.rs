//! The names of a table's columns.

use crate::row::Row;

/// A message lists this many names or values.
pub const MOST_LISTED: usize = 30;
const MOST_CHARS_SHOWN: usize = 40;

#[derive(Clone, Debug, Default)]
pub struct Header(Vec<Column>);

#[derive(Clone, Debug)]
struct Column {
    spelled: String,
    /// In lower case, with letters and digits only.
    plain: String,
    /// The plain last part of a nested key, if no other nested key ends in it.
    short: Option<String>,
}

impl Header {
    pub(crate) fn of(row: &Row) -> Self {
        Self(row.cells().map(Column::new).collect())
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

fn plain(name: &str) -> String {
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
