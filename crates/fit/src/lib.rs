//! Laws fitted by maximum likelihood, and ranked.

mod kind;
mod likelihood;
mod mixture;
mod ranking;
mod sample;
mod search;
#[cfg(test)]
mod tests;

pub use kind::Kind;
pub use ranking::{Fit, best, is_usable, rank};
pub use sample::{Moments, Sample, Step};
