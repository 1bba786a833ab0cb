//! From measurements to the parts of a scenario: readers for logs and maps, fitting, and coalescence.
//!
//! The crate is a part of the `cofail` program, not a library to build on.

pub mod coalesce;
pub mod failures;
pub mod fit;
pub mod input;
mod names;
pub mod topology;
pub mod workload;
