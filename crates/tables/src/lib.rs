//! From a file's bytes to lines, or to rows of text: packed or not, in any common encoding, format or layout.
//!
//! `unpack` tells what the bytes hold, `Lines` streams them, and a `Table` divides them into rows.

mod lines;
mod number;
mod skipped;
pub mod table;
mod unpack;

pub use lines::Lines;
pub use number::{any_number, number};
pub use skipped::Skipped;
pub use table::{Condition, FieldFilter, Filter};
