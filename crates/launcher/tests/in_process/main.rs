//! The launcher and the daemons' own state machines, with queues in place of sockets.

#[path = "../../../gang/tests/simulator/any_gang.rs"]
mod any_gang;
mod copies;
mod network;
mod twins;
