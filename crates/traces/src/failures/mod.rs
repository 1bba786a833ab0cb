//! Outage logs, and what they say of a system's failures.
//!
//! `read` makes a `Log` of a file, `learn` makes risk groups and failure laws of a log, and `backtest` tries those on a
//! part of the log that they have not seen.

mod assemble;
mod backtest;
mod columns;
mod evidence;
mod groups;
mod learn;
mod log;
mod read;
mod waits;

pub use backtest::{Comparison, backtest};
pub use columns::Columns;
pub use groups::{GroupSearch, Grouping};
pub use learn::{Estimate, Group, Learnt, Member, learn};
pub use log::{Interval, Log, Node, censored_up_times, down_times, up_times};
pub use read::read;
