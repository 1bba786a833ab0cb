//! What to tell the user when a text could be divided in another way.

use super::header::Header;
use super::layout::Layout;
use super::row::Row;
use super::sample::usual;
use crate::number::number;

/// A header that no row matches may have been divided wrongly.
pub fn on_width(header: &Header, layout: &Layout, rows: &[&str]) -> Option<String> {
    let names = header.len();
    let rows: Vec<Row> = rows.iter().map(|row| layout.cells(row)).collect();
    let is_longer = |row: &Row| row.cells().skip(names).any(|cell| !cell.is_empty());
    let width = usual(rows.iter().map(Row::width))?;
    let is_spaced = matches!(layout, Layout::Words(_));
    let is_doubtful = if is_spaced { rows.iter().all(|row| row.width() < names) } else { rows.iter().all(is_longer) };
    is_doubtful.then(|| {
        format!(
            "The header has {names} names, but the first rows have {width} cells. If the columns are not those meant, give each one name."
        )
    })
}

/// Without a header, `1,5` is two cells or one number.
pub fn on_commas(layout: &Layout, rows: &[&str]) -> Option<String> {
    let is_doubtful = matches!(layout, Layout::Separator(',')) && rows.iter().all(|row| number(row.trim()).is_some());
    is_doubtful.then(|| {
        "Each line is taken for two numbers. If its comma is a decimal one, add a header with one name.".to_owned()
    })
}
