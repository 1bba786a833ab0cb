//! One node in one trial, as a state machine without I/O (docs/model.md, "A trial").
//!
//! The driver passes events in with their time, in time order, and gets messages and records back through [`Effects`].
//! Each event first serves the tasks that were due, so at equal times completions come before the event and starts of
//! service after it. A dead node only keeps track of its peers, for its next life.

mod announcement;
mod machine;
mod message;
mod peers;
mod record;
mod sent;
mod service;

pub use announcement::Announcement;
pub use machine::{Effects, Node};
pub use message::{Envelope, Lives, Message};
pub use record::{Movement, Record, What};
