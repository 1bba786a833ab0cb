//! The model, through its public interface.

mod host_lists;
mod law;
mod outages;
mod scenario;
