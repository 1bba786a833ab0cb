//! The outages of a trial, from its keyed draws. Every workload and engine takes them from here.
//!
//! A [`Source`] is prepared once for a scenario, and gives each trial its [`Outages`]: a stream of [`Strike`]s in order of
//! start. Crews serve in that order too, so a strike knows its end when it begins, and repairs need no events.
//!
//! A unit's draws are keyed by its hazard's name and its own position. They stay the same when other hazards, or further
//! units, come or go, so two designs can be compared on the same luck. docs/outages.md has the rules.

mod first_strikes;
mod first_wait;
mod hits;
mod moment;
mod outages;
mod owned;
mod process;
mod replay;
mod strike;

pub use moment::Moment;
pub use outages::{Outages, Source};
pub use owned::{OwnedOutages, OwnedSource};
pub use strike::{Cause, Strike};
