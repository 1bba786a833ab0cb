//! What needs no daemons: theory, the simulator, and the optimiser that builds on both.
//!
//! The crate is a part of the `cofail` program, not a library to build on.

pub mod optimize;
pub mod outcome;
pub mod simulator;
pub mod theory;
