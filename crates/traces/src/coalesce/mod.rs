//! Groups a log's entries into bursts, each of which is meant to be one failure.

mod entry;
mod oracle;
mod score;
mod synthetic;
mod technique;
mod window;

pub use entry::Entry;
pub use oracle::Failure;
pub use score::Score;
pub use synthetic::{Settings, Synthetic, TYPES};
pub use technique::Technique;
pub use window::{knee, windows};
