//! Flags that several commands share, and the library's own values for them.

pub mod effort;
pub mod fidelity;
pub mod fleet;
pub mod log;
pub mod scenario;
pub mod time;
pub mod values;
