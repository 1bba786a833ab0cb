//! Runs simulated trials on all threads.
//!
//! Outcomes come in order of trial, whichever thread made them. So a sum over them is the same on any number of threads.

use std::iter::successors;
use std::ops::Range;

use cofail_model::draws::Draws;
use rayon::prelude::*;

/// Trials run in parallel in rounds. The first is short and each doubles the total, so that hopeless work is seen early.
const FIRST_ROUND: u64 = 2;
/// This bounds the memory.
const MOST_CHUNKS_A_ROUND: u64 = 1 << 12;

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
        self.rounds().take_while(move |_| may_go_on()).flat_map(move |round| {
            let indices: Vec<u64> = round.collect();
            let chunks = indices.par_chunks(self.chunk_size).flat_map_iter(|chunk| {
                let outcomes: Vec<Outcome> = chunk.iter().map(|&index| trial(Draws::new(self.seed, index))).collect();
                progress(outcomes.len() as u64);
                outcomes
            });
            chunks.collect::<Vec<_>>()
        })
    }

    fn rounds(self) -> impl Iterator<Item = Range<u64>> {
        let longest = MOST_CHUNKS_A_ROUND * self.chunk_size as u64;
        let round_from = move |first: u64| first..self.trials.min(first + first.clamp(FIRST_ROUND, longest));
        successors(Some(round_from(0)), move |round| Some(round_from(round.end))).take_while(|round| !round.is_empty())
    }
}
