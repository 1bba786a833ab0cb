//! Text as people write and read it: encodings, units, tables, CSV and refusals. It prints nothing.

mod duration;
mod escape;
pub mod foreign;
pub mod hosts;
mod read;
pub mod refusal;
mod show;
mod span;
pub mod tabular;

pub use duration::{parse_seconds, spelled_time, unit_of_time};
pub use escape::{command_line, is_invisible, quoted, visible, visible_line};
pub use read::{decode, encoding, parse_bytes};
pub use refusal::{BadInput, suggest};
pub use show::{abridged, count, digits_for, grouped, list, number, or_dash, percent, significant, table, time};
pub use span::{TimeUnit, span};
