//! Which nodes form risk groups. Locations, names and shared bursts propose them, and the failures decide.

mod candidates;
mod chance;
mod choice;
mod fragments;
mod links;
mod verdict;

pub use candidates::{GroupSearch, Grouping, Origin};
pub use choice::{Found, find};
