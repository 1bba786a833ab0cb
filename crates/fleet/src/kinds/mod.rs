//! The kinds of fleet, a file each. `ssh` and `slurm` are launchers, and `launched` is the fleet that any launcher gives.

pub mod attached;
pub mod launched;
pub mod local;
pub mod slurm;
pub mod ssh;
