//! A grid of settings, each evaluated on the same draws.

mod axis;
mod findings;
mod grid;
mod points;
mod report;
mod tables;

pub use axis::Axis;
pub use findings::Findings;
pub use grid::{Definition, Method, compared_axis};
pub use points::Sweep;
pub use report::publish;
pub use tables::csv;
