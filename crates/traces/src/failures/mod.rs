//! Outage logs: `read` makes a `Log` of a file.

mod assemble;
mod columns;
mod log;
mod read;

pub use assemble::prefix;
pub use columns::Columns;
pub use log::{Interval, Log, Node, UpTime, censored_up_times, down_times, up_times};
pub use read::read;
