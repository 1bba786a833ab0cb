//! What a trial is: scenarios, laws, seeded draws, policies and the state machines of the nodes and the scheduler.
//!
//! Nothing here touches a socket or a clock. docs/model.md defines what this crate implements. Each of these modules
//! uses only those before it: [`law`], [`scenario`], [`draws`], [`policy`], [`node`], [`scheduler`].
//!
//! The crate is a part of the `cofail` program, not a library to build on.

pub mod clock;
mod decision;
pub mod draws;
pub mod law;
pub mod node;
mod party;
pub mod policy;
pub mod scenario;
pub mod scheduler;
pub mod tasks;
mod time;

pub use party::{NodeId, Party, PartyNumber, Place};
pub use time::{Seconds, TIE, no_later};
