//! Estimates, intervals and tests on the outcomes of trials, for any workload.

mod baseline;
mod batches;
mod estimate;
mod means;
mod moments;
mod pairs;
mod sampling;
mod stretch;
mod theory;

pub use baseline::Baseline;
pub use batches::Batches;
pub use estimate::{Difference, Estimate, Prediction, RISK, Z95, wilson};
pub use means::Means;
pub use moments::Moments;
pub use pairs::{Pairs, pack};
pub use sampling::Sampling;
pub use stretch::{KnownMean, PairedValues};
pub use theory::Theory;
