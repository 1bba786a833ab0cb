//! Reallocation policies: how many tasks one node sends to whom, given what it knows (docs/model.md, "Policies").
//!
//! A built-in policy weighs the nodes (`weights`), finds how far each queue is from its share (`split`), and turns the
//! sender's excess into batches of whole tasks (`rounding`). It draws nothing, so equal views give equal decisions.
//!
//! To add one, give it a [`Kind`] and a name in `scenario/policy.rs`, and an arm in `decide::transfers`.

mod adaptive;
mod decide;
mod external;
pub mod hazards;
mod rounding;
mod split;
mod view;
mod weights;

pub use cofail_model::scenario::{Advisor, External, Kind, MAX_ROUNDS, Policy, Rounding, Source};
pub use cofail_model::{Report, Transfer, View};
pub use decide::{decide, fill, opening};
pub use split::greatest_excess;
pub use view::believed_queues;
