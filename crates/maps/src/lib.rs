//! Network maps, as the Internet Topology Zoo has them: who is where, and how far apart.

mod gml;
mod graph;
mod graphml;
mod map;
mod read;

pub use map::{Site, Topology};
pub use read::LatencyAttribute;
