//! Reads job accounting, and coalesces the entries of a log.
//!
//! The crate is a part of the `cofail` program, not a library to build on.

pub mod coalesce;
pub mod workload;
