//! A fleet: one daemon for each node of a scenario, and the supervisor that keeps them running.
//!
//! The user's [`Request`] is checked and becomes a [`Choice`], from which [`Fleet::start`] makes a [`Fleet`].
//!
//! Each kind of fleet is a file in `kinds/`. To add one, write its file, and give it a variant of [`Request`] with its
//! arm in [`Request::choose`], both in `request.rs`. The file implements one of two traits:
//!
//! - `Launcher`, if a command can run a shell script on a host, as PBS's `pbsdsh` can. Placing the nodes, copying the
//!   program and supervising come with it. `kinds/slurm.rs` is the example.
//! - `Kind`, if the daemons come about in any other way. `kinds/local.rs` is the example.
//!
//! `hosts/` reads lists of hosts and places nodes on them, `remote/` has both ends of a launcher, and `workers.rs`
//! supervises the daemons of one machine.

pub mod address;
mod choice;
mod consent;
pub mod credentials;
mod fleet;
mod hosts;
mod input;
mod kinds;
pub mod neighbours;
mod remote;
mod request;
mod workers;

pub use address::DEFAULT_PORT;
pub use choice::Choice;
pub use consent::{Consent, Programs};
pub use fleet::{Daemon, Fleet};
pub use input::input_lines;
pub use kinds::launched::LaunchOptions;
pub use remote::supervise_for_controller;
pub use request::{Request, admit};
pub use workers::{Workers, serve_as_worker};
