//! The scenario file, as docs/scenarios.md describes it.
//!
//! A text is parsed to a `document`, `settings` edit that, and `top_level` reads it through the typed access of `field`,
//! with a module for each section. The first fault is reported, with its line.
//!
//! To add a key, list it among the keys of its section, and read it there into a field of the scenario.

mod allocation;
pub mod canonical;
pub mod document;
mod extras;
mod field;
mod groups;
pub mod laws;
pub mod names;
mod network;
mod nodes;
mod policy;
pub mod rounding;
pub mod settings;
pub mod top_level;
