//! Tasks on nodes that fail again and again, and come back, in the simulator.

mod answers;
mod cuts;
mod invariants;
mod support;
