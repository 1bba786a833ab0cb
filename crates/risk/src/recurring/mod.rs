//! The hazards that would have made a log (docs/fitting.md, "Hazards").
//!
//! `events` joins failures into strikes, and sorts those by cause. `mixture` explains a cause's strikes by `layout`s of
//! units. `pools` keeps units apart whose rates differ, and `estimate` gives each pool its laws. Every strike ends up in
//! exactly one hazard, which keeps its count, its nodes and its time down.

mod estimate;
mod events;
mod layout;
mod learning;
mod mixture;
mod pools;
mod transfer;

pub use estimate::Fitted;
pub use events::bursts;
pub use learning::{Learnt, Settings, learn_hazards, learn_own_hazards};
pub use transfer::spread_over;
