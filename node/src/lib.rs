//! The node daemon: gRPC services around the model's state machine, driven by a real clock.
//!
//! The crate is a part of the `cofail` program, not a library to build on.

pub mod access;
pub mod advisor;
mod attempt;
pub mod clock;
mod detector;
pub mod kernel;
mod link;
mod mesh;
pub mod program;
mod server;
mod session;
mod shaper;
pub mod transport;
pub mod wire;
mod work;

pub use server::{Config, serve};

/// One thread is enough for a controller or a daemon, and keeps the order of events plain.
pub fn runtime() -> std::io::Result<tokio::runtime::Runtime> {
    tokio::runtime::Builder::new_current_thread().enable_all().build()
}
