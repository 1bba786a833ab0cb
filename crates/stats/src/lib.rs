//! Estimates, intervals and tests on the outcomes of trials, for any workload.

mod estimate;
mod pairs;

pub use estimate::{Difference, Estimate, Prediction, Z95, wilson};
pub use pairs::{Pairs, pack};
