//! Text as people write and read it: encodings, units, tables, CSV and refusals. It prints nothing.

mod escape;
mod read;
pub mod refusal;
mod show;
pub mod tabular;

pub use escape::{command_line, is_invisible, quoted, visible, visible_line};
pub use read::{decode, encoding, parse_bytes, parse_seconds};
pub use refusal::{BadInput, suggest};
pub use show::{count, grouped, list, number, or_dash, percent, significant, table, time};
