//! Daemons on another machine. A `launcher` runs a `script` there, and its pipes then carry the `protocol` between the
//! controller's end, `host`, and the machine's end, `supervisor`.

mod host;
mod launcher;
mod protocol;
mod script;
mod supervisor;

pub use host::Host;
pub use launcher::{Launch, Launcher, output_of, value_after};
pub use protocol::Assignment;
pub use supervisor::supervise_for_controller;
