//! Service reliability from the model's equations. Those numbered (M1), (M2) and so on are in docs/model.md.
//!
//! Given when each node would finish, the chance that no crash comes first has a closed form, eq. (M5). Theory averages
//! that form over finishing times by randomised quasi-Monte Carlo. It shares laws and policies with the simulator, and
//! nothing else.
//!
//! A prediction depends only on the scenario and the seed. Every point has draws of its own, sums are taken in a fixed
//! order, and effort is counted in draws, so neither the number of threads nor their speed changes it.
//!
//! From the top down:
//!
//! | Module | Gives |
//! |---|---|
//! | `predict` | The reliability and its error, from as many points as that takes |
//! | `replicates` | The estimates at a range of points, in independent replicates |
//! | `estimator` | The estimate at one point |
//! | `reallocation` | What the nodes keep and send when they apply the policy |
//! | `risk`, `occurrence` | The chance that no node crashes while it is needed |
//! | `queue`, `progress` | When a node runs out of tasks, and how far it has come by a given time |
//! | `sums`, `smooth` | The total of many service times, in one draw |
//! | `point` | The random numbers of one point |

mod estimator;
mod occurrence;
mod point;
mod predict;
mod progress;
mod queue;
mod reallocation;
mod replicates;
mod risk;
#[cfg(test)]
mod same_law;
mod smooth;
mod sums;

pub(crate) use estimator::Estimator;
pub(crate) use point::Point;
pub use predict::{does_not_cover, predict, predict_within};
pub(crate) use replicates::{Replicates, student_interval};
pub(crate) use sums::Sums;
