//! The state machines and the policies, through their public interface.

mod lives;
mod node;
mod policy;
