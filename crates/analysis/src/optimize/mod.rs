//! The most reliable reallocation: the time and the matrix of the paper's eq. (4). Equations numbered (M1), (M2) and so
//! on are in docs/model.md.
//!
//! A quick approximation of the reliability, the score, steers the search. Theory then improves and ranks what it finds.
//!
//! The result is the same on every machine and with any number of threads: effort is counted in steps and draws, each
//! annealing chain has a seed of its own, and parallel results are collected in order.
//!
//! From the top down:
//!
//! | Module | Gives |
//! |---|---|
//! | `search` | The steps of a search, in order |
//! | `pairwise` | The paper's method, which climbs the score one pair of nodes at a time |
//! | `anneal`, `moves` | Simulated annealing on the score |
//! | `polish` | Hill climbing on theory |
//! | `select` | The best of several scenarios, by theory |
//! | `paired` | Whether a plan beats a policy that theory does not cover, by simulation |
//! | `score`, `timeline`, `tables`, `sum_table` | The score of a plan, one node's part in it, and what they look up |
//! | `plan`, `policies` | The matrix, and the policies that it is measured against |

mod anneal;
mod moves;
mod paired;
mod pairwise;
mod plan;
mod policies;
mod polish;
mod score;
mod search;
mod select;
mod sum_table;
mod tables;
mod timeline;

pub use paired::plan_beats;
pub use plan::{Batch, Plan};
pub use policies::{POLICIES, one_shot};
pub use search::{Method, optimize, optimize_watched};
