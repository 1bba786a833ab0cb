//! What the times in a file mean. Only the whole file can settle the order of a date, its year, or a number's unit.
//!
//! So a [`TimeReader`] turns each cell into [`Readings`], and at the end settles on a [`Convention`], which turns those
//! into seconds. A log has millions of times but few days, so the date library sees each day only once.

mod calendar;
mod clock;
mod compact;
mod convention;
mod date;
mod evidence;
mod format;
mod numbers;
mod order;
mod reader;
#[cfg(test)]
mod tests;
mod year;
mod zone;
mod zones;

pub use convention::Convention;
pub use date::DateOrder;
pub use evidence::Readings;
pub use format::TimeFormat;
pub use numbers::spreadsheet_date;
pub use reader::{TimeReader, is_date, is_time, is_time_of_day};
pub use zone::Zone;
