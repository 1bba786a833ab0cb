//! The node daemon: gRPC services around the model's state machine, driven by a real clock.
//!
//! From the outside in:
//!
//! - `server` and `daemon` take the gRPC calls, and open a `session` for a controller.
//! - The `session` takes each `event` in turn, and passes it to the `attempt` that it concerns.
//! - An `attempt` drives the state machine. Its `shaper` holds messages until they are due, and `work` runs real tasks.
//! - The attempts of a `gang` drive a state machine of their own, which needs no clock.
//! - The `mesh` picks the `link` for each message that goes out, and `wire` turns messages into frames and back.
//! - With `--shaping tc`, batches take `lanes`, whose rate `traffic_control` limits.
//!
//! The crate is a part of the `cofail` program, not a library to build on.

pub mod access;
pub mod advisor;
mod attempt;
pub mod clock;
mod config;
mod daemon;
mod deaths;
mod detector;
mod event;
mod gang;
mod handle;
pub mod health;
mod lane_setup;
mod lanes;
mod link;
mod link_states;
mod mesh;
pub mod program;
mod runtime;
mod server;
mod session;
pub mod shaper;
pub mod traffic_control;
pub mod transport;
pub mod wire;
mod work;

pub use config::Config;
pub use runtime::runtime;
pub use server::serve;
