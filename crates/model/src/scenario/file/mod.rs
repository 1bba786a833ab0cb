//! The scenario file, as docs/scenarios.md describes it.
//!
//! `top_level` reads a [`cofail_document::Document`], with a module for each section. The first fault is reported.
//!
//! To add a key, list it among the keys of its section, and read it there into a field of the scenario.

mod allocation;
pub mod canonical;
mod extras;
mod gang;
mod groups;
mod hazards;
mod horizon;
pub mod host_lists;
pub mod laws;
pub mod names;
mod network;
mod nodes;
mod policy;
pub mod rounding;
pub mod top_level;
