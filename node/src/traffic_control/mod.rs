//! Rate limits by Linux's traffic control (`tc`).
//!
//! A hop is a set of TCP connections over the loopback of the node's own network namespace, where an htb class gives each
//! its rate. So the host's interfaces are never touched, control traffic is never shaped, and the rules end with the
//! namespace.
//!
//! A helper process, `cofail node --hop`, makes the hop inside that namespace. Its standard input is a Unix socket to the
//! daemon, on which the order is fixed:
//!
//! 1. The daemon sends the classes, as one line of JSON.
//! 2. The helper passes back a pair of sockets for each class.
//! 3. The helper sends one byte, once the rules are in place.
//!
//! The helper removes its rules when that socket closes, which happens however the daemon ends.

mod helper;
mod hop;
mod rules;
mod socket_pair;

pub use helper::run_helper;
pub(crate) use hop::Hop;
pub use rules::task_bytes;
pub(crate) use rules::{Class, FREE_BYTES};
pub(crate) use socket_pair::SocketPair;
