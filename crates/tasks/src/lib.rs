//! What the parties to a job of independent tasks do: policies, and the state machines of a node and the scheduler.
//!
//! Nothing here touches a socket or a clock, so the simulator and the daemon drive the same code. docs/model.md defines it.

pub mod node;
pub mod policy;
mod queue;
mod roll;
pub mod scheduler;
