//! What a trial is: scenarios, laws and seeded draws.
//!
//! Nothing here touches a socket or a clock. docs/model.md defines what this crate implements. Each of these modules
//! uses only those before it: [`law`], [`scenario`], [`draws`].
//!
//! The crate is a part of the `cofail` program, not a library to build on.

pub mod clock;
mod decision;
pub mod draws;
pub mod law;
mod party;
pub mod scenario;
pub mod tasks;
mod time;

pub use decision::{Report, Transfer, View};
pub use party::{Life, NodeId, Party, PartyNumber, Place};
pub use time::{Seconds, TIE, no_later};
