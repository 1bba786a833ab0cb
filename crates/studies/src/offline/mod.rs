//! One scenario without daemons: its summary, its theory and its simulation.

mod check;
mod predict;
mod simulate;

pub use check::check;
pub use predict::predict;
pub use simulate::{SimulateOptions, simulate};
