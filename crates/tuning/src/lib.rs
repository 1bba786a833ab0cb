//! Chooses a gang's checkpoint intervals, peer offset and order of nodes, and tells what its spares buy.
//!
//! A *design* is a `Gang` on the scenario's nodes. [`search`] proposes designs and races them on paired draws. [`Judge`] then
//! measures them on draws that the search has not seen, and only its figures are reported. Work is counted in strikes and
//! not by the clock, so no result depends on the machine or its threads. docs/gang-optimize.md has the method.

mod bench;
mod exposure;
mod intervals;
mod judge;
mod placement;
mod pool;
mod race;
mod sample;
mod search;
mod spares;
mod standing;
mod wide;

pub use judge::{JUDGING_STAGES, Judge};
pub use sample::{OUT_OF_REACH, Sample};
pub use search::{Found, SEARCH_STAGES, search};
pub use spares::{Advice, NEGLIGIBLE_GAIN, SPARES_STAGES, SpareRow, Spares};
pub use standing::{Gain, Standing};
pub use wide::Outages;
