//! Files as people save them: packed or not, in any common encoding, with any line ending. Everything is streamed.

mod date;
mod layout;
mod lines;
pub mod names;
mod number;
mod skipped;
pub mod table;
pub mod time;
mod understood;

pub use lines::Lines;
pub use number::{Seconds, number};
pub use skipped::Skipped;
pub use understood::{Moment, Period, Understood};
