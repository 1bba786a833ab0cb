//! JSON and xlsx as sheets of rows of text.
//!
//! Which sheet is wanted, and which columns it has, is known only at the end of such a file. So the file is streamed
//! into a `Book`, which keeps the rows in a temporary file once they outgrow a little memory.

mod book;
mod cell;
mod feed;
mod json;
mod lists;
mod meter;
mod package;
mod record;
mod workbook;

pub use book::{Book, Format, Sheet};
pub use json::read_json;
pub use package::Package;
pub use record::Record;
pub use workbook::read_workbook;
