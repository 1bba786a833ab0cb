//! Lists of hosts, and where each node goes in one.

mod entry;
mod list;
pub mod placement;

pub use entry::Entry;
pub use list::{Colon, read_and_warn, words};
pub use placement::MOST_LISTED;
