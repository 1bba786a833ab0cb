//! Runs simulated trials on all threads.
//!
//! Outcomes come in order of trial, whichever thread made them. So a sum over them is the same on any number of threads.

use cofail_model::draws::Draws;
use rayon::prelude::*;

/// Trials run in parallel in rounds of this many, which bounds the memory.
const ROUND: u64 = 1 << 15;

#[derive(Clone, Copy)]
pub struct Sampling {
    pub seed: u64,
    pub trials: u64,
    /// How many trials a thread takes at once. Quick ones go in chunks, so that counting them costs nothing.
    pub chunk_size: usize,
}

impl Sampling {
    /// The outcomes of `trial`, from the current rayon pool. `progress` hears how many more have ended, and
    /// `may_go_on` is asked before each round.
    pub fn outcomes<Outcome: Send>(
        self,
        trial: impl Fn(Draws) -> Outcome + Sync,
        progress: impl Fn(u64) + Sync,
        may_go_on: impl Fn() -> bool,
    ) -> impl Iterator<Item = Outcome> {
        let first_trials = (0..self.trials).step_by(ROUND as usize).take_while(move |_| may_go_on());
        first_trials.flat_map(move |first| {
            let indices: Vec<u64> = (first..self.trials.min(first + ROUND)).collect();
            let chunks = indices.par_chunks(self.chunk_size).flat_map_iter(|chunk| {
                let outcomes: Vec<Outcome> = chunk.iter().map(|&index| trial(Draws::new(self.seed, index))).collect();
                progress(outcomes.len() as u64);
                outcomes
            });
            chunks.collect::<Vec<_>>()
        })
    }
}
