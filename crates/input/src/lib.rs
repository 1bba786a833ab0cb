//! Files as people save them: packed or not, in any common encoding, with any line ending. Everything is streamed.

mod fields;
mod filter;
mod header;
mod layout;
mod length;
mod lines;
pub mod names;
mod number;
mod row;
mod skipped;
pub mod table;
pub mod time;
mod understood;

pub use fields::FieldFilter;
pub use filter::{Condition, Filter};
pub use length::{is_short_clock, length, unit_in_name};
pub use lines::Lines;
pub use number::{Seconds, number};
pub use skipped::Skipped;
pub use understood::{Moment, Period, Understood};
