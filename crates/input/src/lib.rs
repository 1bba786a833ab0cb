//! All that a reader of logs needs: the lines and tables of `cofail_tables`, and the times, lengths and names in their cells.

mod length;
pub mod matching;
pub mod names;
mod number;
pub mod time;
mod understood;

pub use cofail_tables::{Condition, FieldFilter, Filter, Lines, Skipped, table};
pub use length::{is_short_clock, length, unit_in_name};
pub use number::{Seconds, number};
pub use understood::{Moment, Period, Understood};
