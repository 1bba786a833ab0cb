//! A node's part in a gang, as a state machine without sockets or a clock ("Gangs" in docs/testbed.md).
//!
//! A [`Member`] is a node in one trial. While it has a rank it works through the `schedule`, keeps `copies` of real
//! `state`, and meets the other ranks, whose `chair` is rank 0. Nothing here is shared with the simulator, so each checks
//! the other.

mod chair;
mod choice;
mod copies;
mod member;
mod post;
mod rank;
pub mod schedule;
pub mod state;

pub use choice::choose;
pub use member::Member;
pub use post::Post;
