//! The kinds of work that meet failures, behind one interface.
//!
//! To add one, give it a folder beside `tasks`, implement `Workload` there, and return it from `of`. Commands, sweeps,
//! the store and the frame of a report know only the interface.

mod interface;
pub mod tasks;

use std::sync::Arc;

use cofail_model::scenario::Scenario;
pub use interface::{Details, Emulated, Estimates, Measure, Simulation, Trend, Workload};

/// The scenario's workload. This is the only place that chooses between them.
pub fn of(scenario: &Arc<Scenario>) -> Box<dyn Workload> {
    Box::new(tasks::Tasks::new(scenario.clone()))
}
