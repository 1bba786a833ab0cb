//! The kinds of work that meet failures, behind one interface.
//!
//! To add one, give it a variant of `WorkloadKind` and its keys in the model's `scenario/file/`. Then give it a folder
//! beside `tasks`, implement `Workload` there, and return it from `of`. The compiler names the few other places that
//! are only for tasks. "Workloads" in `docs/architecture.md` has the rest.

pub mod gang;
mod interface;
pub mod tasks;

use std::sync::Arc;

use cofail_model::scenario::{Scenario, WorkloadKind};
pub use interface::{
    Breakdown, Clock, Details, Emulated, Estimates, Findings, Illustrated, Illustration, Measure, Scoring, Simulation,
    Trend, Trial, Twinned, Workload,
};

pub fn of(scenario: &Arc<Scenario>) -> Box<dyn Workload> {
    match &scenario.workload {
        WorkloadKind::Tasks => Box::new(tasks::Tasks::new(scenario.clone())),
        WorkloadKind::Gang(gang) => Box::new(gang::GangJob::new(scenario.clone(), gang.clone())),
    }
}
