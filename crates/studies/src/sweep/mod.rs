//! A grid of settings, each evaluated on the same draws.

mod axis;
mod best;
mod comparison;
mod export;
mod findings;
mod grid;
mod measurement;
mod notes;
mod plots;
mod points;
mod report;
mod tables;

pub use axis::Axis;
pub use export::csv;
pub use findings::Findings;
pub use grid::{Definition, Method, compared_axis};
pub use points::Sweep;
pub use report::publish;
