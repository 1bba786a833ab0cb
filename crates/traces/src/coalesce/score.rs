//! How well a technique finds the true failures of a synthetic log again.

use cofail_model::Seconds;

use super::synthetic::Synthetic;
use super::technique::Technique;

#[derive(Clone, Copy, Debug)]
pub struct Score {
    pub window: Seconds,
    pub bursts: usize,
    /// Failures that were split over several bursts.
    pub truncations: usize,
    /// Bursts that hold several failures.
    pub collisions: usize,
    /// Relative to the oracle's values.
    pub mtbf_error: f64,
    pub mttr_error: f64,
}

#[derive(Clone, Copy)]
struct SeenFailure {
    first_burst: u32,
    is_split: bool,
}

struct SeenBurst {
    first_failure: u32,
    is_mixed: bool,
    start: Seconds,
    end: Seconds,
}

impl Synthetic {
    pub fn score(&self, technique: Technique, window: Seconds) -> Score {
        let mut failures: Vec<Option<SeenFailure>> = vec![None; self.oracle.len()];
        let mut bursts: Vec<SeenBurst> = Vec::new();
        let entries = self.entries.iter().zip(&self.truth);
        for ((entry, &failure), burst) in entries.zip(technique.apply(&self.entries, window)) {
            let seen = failures[failure as usize].get_or_insert(SeenFailure { first_burst: burst, is_split: false });
            seen.is_split |= seen.first_burst != burst;

            match bursts.get_mut(burst as usize) {
                Some(seen) => {
                    seen.is_mixed |= seen.first_failure != failure;
                    seen.end = entry.time;
                }
                None => bursts.push(SeenBurst {
                    first_failure: failure,
                    is_mixed: false,
                    start: entry.time,
                    end: entry.time,
                }),
            }
        }

        let mttr = bursts.iter().map(|burst| burst.end - burst.start).sum::<f64>() / bursts.len() as f64;
        Score {
            window,
            bursts: bursts.len(),
            truncations: failures.iter().flatten().filter(|failure| failure.is_split).count(),
            collisions: bursts.iter().filter(|burst| burst.is_mixed).count(),
            mtbf_error: self.oracle.len() as f64 / bursts.len() as f64 - 1.0,
            mttr_error: mttr / self.mttr() - 1.0,
        }
    }
}
