//! The model, through its public interface.

mod law;
mod node;
mod policy;
mod scenario;
