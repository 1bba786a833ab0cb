//! CSV that pandas and spreadsheets read as it is.

use std::io::Write;

use anyhow::Result;
use serde::{Serialize, Serializer};

/// A user's text in a cell. One that a spreadsheet would run as a formula gets a leading apostrophe.
#[derive(Default)]
pub struct Text(pub String);

impl Serialize for Text {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&format_args!("{}{}", if is_formula(&self.0) { "'" } else { "" }, self.0))
    }
}

/// The text of a cell that was written as a `Text`.
pub fn without_guard(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|text| is_formula(text)).unwrap_or(cell)
}

fn is_formula(text: &str) -> bool {
    text.starts_with(['=', '+', '-', '@']) && text.parse::<f64>().is_err()
}

/// A writer that has already written the header of `Line`, so that a table without rows still has columns.
pub fn writer<Line: Default + Serialize, W: Write>(mut sink: W) -> Result<csv::Writer<W>> {
    let mut sample = csv::Writer::from_writer(Vec::new());
    sample.serialize(Line::default())?;
    sink.write_all(sample.into_inner()?.split_inclusive(|&byte| byte == b'\n').next().unwrap_or_default())?;
    Ok(csv::WriterBuilder::new().has_headers(false).from_writer(sink))
}

/// A table of text cells, with its heading first.
pub fn csv(rows: impl IntoIterator<Item = Vec<String>>) -> Result<String> {
    let mut csv = csv::Writer::from_writer(Vec::new());
    rows.into_iter().try_for_each(|row| csv.serialize(row.into_iter().map(Text).collect::<Vec<_>>()))?;
    Ok(String::from_utf8(csv.into_inner()?)?)
}
