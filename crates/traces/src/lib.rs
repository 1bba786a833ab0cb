//! Readers for outage logs and job accounting, and coalescence.
//!
//! The crate is a part of the `cofail` program, not a library to build on.

pub mod coalesce;
pub mod workload;

pub use cofail_outages as failures;
