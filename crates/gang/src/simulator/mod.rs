//! Plays a gang's trials in virtual time. A trial costs a step for each failure, whatever the nodes and checkpoints.
//!
//! At one instant, repairs come first, then strikes, then the job's reactions.

mod blame;
mod job;
mod observer;
mod outcome;
mod ranks;
mod sampling;
mod tally;
mod trial;

pub use blame::Blame;
pub use observer::{Observer, Phase, Source};
pub use outcome::{Ending, Outcome, Parts};
pub use tally::{GangMeans, Quantiles, Tally};
pub use trial::Simulator;
