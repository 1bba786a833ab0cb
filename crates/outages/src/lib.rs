//! Outage logs: `read` makes a `Log` of a file.
//!
//! 1. `columns` finds the roles of a table's columns from a `preview` of it.
//! 2. `rows` reads them into `records`, with their nodes in a `roster`.
//! 3. `meaning` marks which are failures, and `shape` tells what kind of record that makes.
//! 4. `assemble` gives each node its `watch` within the `period`, and its `history`.
//!
//! The crate is a part of the `cofail` program, not a library to build on.

mod assemble;
mod cadence;
mod caveats;
mod columns;
mod hints;
mod history;
mod inventory;
mod levels;
mod listing;
mod log;
mod meaning;
mod options;
mod pairs;
mod period;
mod preview;
mod read;
mod records;
mod roster;
mod rows;
mod selection;
mod shape;
mod state_column;
mod states;
mod time_columns;
mod usual;
mod watch;
mod words;

pub use inventory::Inventory;
pub use log::{
    Entry, Fault, Interval, Log, Node, UpTime, censored_down_times, censored_up_times, down_times, up_times,
};
pub use options::{Columns, Options};
pub use read::{Extras, read};
