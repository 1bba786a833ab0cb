//! What the trials of a run share.

use std::sync::Arc;

use cofail_model::scenario::Scenario;
use cofail_node::clock::Speedup;

use crate::fidelity::Fidelity;

#[derive(Clone)]
pub struct Experiment {
    pub scenario: Arc<Scenario>,
    pub seed: u64,
    /// None leaves it to the testbed.
    pub speedup: Option<Speedup>,
    pub fidelity: Fidelity,
    /// Keep late attempts too, to measure the fleet as it is.
    pub lenient: bool,
}
