//! Drives the nodes' state machines in virtual time (docs/model.md, "A trial").
//!
//! A trial depends on its scenario and its draws alone. At equal times, repairs come first, then crashes, then arrivals,
//! then queue reports, then the policy, then resubmission.

mod effort;
mod engine;
mod events;
mod output;
mod partitions;
mod sampling;

pub use engine::{Simulator, Trial, trial};
pub use events::Lateness;
pub use sampling::{is_slow, outcomes, quick_estimate, quick_trials, simulate};
