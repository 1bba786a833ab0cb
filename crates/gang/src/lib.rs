//! A job whose ranks work in step, so that one failure stops all (docs/outages.md, "Gangs").

pub mod simulator;
pub mod theory;
pub mod timeline;
