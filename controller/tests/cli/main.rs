//! The `cofail` program as users meet it: real processes, real sockets, real files.

mod comments;
mod compose;
mod daemon;
mod emulation;
mod extensions;
#[cfg(target_os = "linux")]
mod faults;
mod fleets;
mod gang_copies;
mod gang_optimize;
mod gang_runs;
mod gang_theory;
mod hosts;
mod input;
#[cfg(target_os = "linux")]
mod logs;
mod operators;
mod outages;
mod repair;
mod repair_runs;
mod shared_store;
mod simulation_report;
mod store;
mod studies;
mod support;
mod sweeps;
mod traces;
mod warnings;
