//! Files as people save them: packed or not, in any common encoding, with any line ending. Everything is streamed.

mod date;
mod layout;
mod lines;
mod number;
mod skipped;
pub(crate) mod table;
pub mod time;

pub use lines::Lines;
pub(crate) use number::number;
pub use skipped::Skipped;
