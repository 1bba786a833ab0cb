//! Estimates, intervals and tests on the outcomes of trials, for any workload.

mod baseline;
mod estimate;
mod means;
mod pairs;
mod sampling;

pub use baseline::Baseline;
pub use estimate::{Difference, Estimate, Prediction, RISK, Z95, wilson};
pub use means::Means;
pub use pairs::{Pairs, pack};
pub use sampling::Sampling;
