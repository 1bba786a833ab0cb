//! What a log says of the risk that a job runs.
//!
//! `learn` makes risk groups and failure laws of a log, and `backtest` tries those on a part of the log that they have
//! not seen.

mod backtest;
mod evidence;
mod groups;
mod learn;
mod waits;

pub use backtest::{Comparison, backtest};
pub use groups::{GroupSearch, Grouping};
pub use learn::{Estimate, Group, Learnt, Member, learn};
