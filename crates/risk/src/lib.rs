//! What a log says of the risk that a job runs.
//!
//! `learn` finds a log's risk groups and rates, `History::laws` makes a scenario's laws of those, and `backtest` tries
//! the laws on a part of the log that they have not seen. The method is under "Risk" in `docs/fitting.md`.
//!
//! `recurring` learns hazards instead: failures that come again and are repaired.

mod backtest;
mod bursts;
mod groups;
mod hazard;
mod history;
mod laws;
mod onsets;
mod rates;
pub mod recurring;
mod rivals;
mod strikes;
mod waits;

pub use backtest::{Comparison, Split, backtest};
pub use groups::{GroupSearch, Grouping, Origin};
pub use history::{History, learn};
pub use laws::{Estimate, Group, Laws, Member};
pub use rivals::Rival;
