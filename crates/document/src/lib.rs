//! The TOML of a scenario file, before it means anything.
//!
//! A text is parsed to a [`Document`], [`settings`] edit that, and a reader walks it with [`Field`] and [`Table`]. Every
//! value remembers its line or its setting, so a [`Problem`] can point there. The model's tests of scenarios cover it.

mod field;
mod problem;
pub mod settings;
mod tree;

pub use field::{Field, Table};
pub use problem::{Problem, Result};
pub use tree::{Document, Value};
