//! Network maps, as the Internet Topology Zoo and Slurm have them: who is where, and how far apart.

mod coordinates;
mod findings;
mod gml;
mod graph;
mod graphml;
mod latency;
mod map;
mod network;
mod read;
mod switches;

pub use findings::Findings;
pub use latency::LatencyAttribute;
pub use map::{Site, Topology};
pub use network::Network;
pub use switches::{Fabric, Leaf};
