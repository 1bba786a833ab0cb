//! The state machines and the policies, through their public interface.

mod node;
mod policy;
