//! A scenario: the system, the job, the failures and the policy. It is checked once, when it is read.
//!
//! `spec` says what a scenario holds, `file` reads it from TOML, and `load` has the ways to get one.

mod built_in;
mod file;
mod gang;
mod hazard;
mod load;
mod memo;
mod network;
mod policy;
mod spec;
mod trace;

pub use built_in::BUILT_IN;
pub use file::laws::write as write_law;
pub use file::names::expand;
pub use gang::{Checkpoint, Gang, MAX_CHECKPOINTS};
pub use hazard::{Effect, Hazard, MAX_STRIKES, Member};
pub use load::{MAX_FILE_BYTES, ScenarioError};
pub use memo::AgreedSplit;
pub use network::{Link, Network, Undelivered};
pub use policy::{External, Kind, MAX_ROUNDS, Policy, Rounding, Source};
pub use spec::{
    Advisor, Failures, MAX_GANG_NODES, MAX_NODES, MAX_TASKS, Map, NodeSpec, RiskGroup, Scenario, Work, WorkloadKind,
    balanced_makespan,
};
pub use trace::Trace;
