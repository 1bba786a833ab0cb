//! What needs no daemons: theory, the simulator, the statistics that compare them, and the optimiser.
//!
//! The crate is a part of the `cofail` program, not a library to build on.

pub mod optimize;
pub mod outcome;
pub mod simulator;
pub mod theory;
