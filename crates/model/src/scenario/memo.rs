//! Results of a built-in policy that all trials of a scenario share.
//!
//! Whichever thread needs one first works it out. None depends on the trial, so it does not matter which.

use std::sync::OnceLock;

use crate::decision::Transfer;

#[derive(Debug, Default)]
pub struct Memo {
    /// The part of each node's weight that is the same for every sender.
    pub common_weights: OnceLock<Vec<f64>>,
    pub agreed_split: OnceLock<AgreedSplit>,
    /// Each node's position in order of initial work.
    pub ranks: OnceLock<Vec<usize>>,
    /// Each node's transfers at time 0.
    pub openings: OnceLock<Vec<OnceLock<Vec<Transfer>>>>,
}

/// What all senders work out alike when they have the same view.
#[derive(Debug)]
pub struct AgreedSplit {
    /// How many tasks each node sends, or if negative receives.
    pub whole_gaps: Vec<i64>,
    pub largest_batch: u32,
}
