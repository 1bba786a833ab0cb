//! What a trial is: scenarios, laws, seeded draws, policies and the node's state machine.
//!
//! Nothing here touches a socket or a clock. The crate is a part of the `cofail` program, not a library to build on.

pub mod clock;
pub mod draws;
pub mod law;
pub mod node;
mod party;
pub mod policy;
pub mod scenario;
pub mod scheduler;
pub mod tasks;

pub use party::{NodeId, Party, PartyNumber, Place};

/// Model time. Wall time is always a `Duration` or an `Instant`.
pub type Seconds = f64;

/// Times this close, relative to their size, are equal: ten tasks of 0.1 s must meet a deadline of 1 s.
pub const TIE: f64 = 1e-11;

/// Whether `time` is before `limit` or ties with it.
pub fn no_later(time: Seconds, limit: Seconds) -> bool {
    time <= limit * (1.0 + TIE)
}
