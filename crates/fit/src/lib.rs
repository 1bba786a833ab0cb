//! Laws fitted by maximum likelihood, and ranked.

mod estimate;
mod flaw;
mod interval;
mod kind;
mod likelihood;
mod mixture;
mod profile;
mod ranking;
mod renewal;
mod sample;
mod search;
#[cfg(test)]
mod tests;

pub use flaw::Flaw;
pub use interval::{Interval, intervals};
pub use kind::{ENOUGH_FOR_A_SHAPE, Kind};
pub use ranking::{Fit, Priority, best, best_service, rank};
pub use renewal::Waits;
pub use sample::{Moments, Sample, Step};
