//! The one way in which code changes a scenario, or makes one.
//!
//! - [`Edit`] makes typed changes, and gives the changed `Scenario`.
//! - [`Setting`] is a change that the user spelled, such as one value of `--vary`.
//! - [`file::text`] gives the text to save for a scenario: its author's file, comments and all, with the changes in it.

mod builder;
pub mod file;
mod parts;
mod setting;
#[cfg(test)]
mod tests;
mod values;

pub use builder::Edit;
pub use parts::{Allocation, Hit, LinkEntry, PlainGang, RiskGroup, StatedLaw, Transfer};
pub use setting::Setting;
