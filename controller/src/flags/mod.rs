//! Flags that several commands share, and the library's own values for them.

pub mod fidelity;
pub mod fleet;
