//! Simulated annealing over plans.

use cofail_model::draws::{Draws, Purpose};
use cofail_model::law::exponential;

use super::moves::propose;
use super::score::Scored;

/// The temperatures at a chain's first and last step, in units of the score.
#[derive(Clone, Copy)]
pub struct Cooling {
    first: f64,
    last: f64,
}

/// Finds what is reliable.
pub const HOT: Cooling = Cooling { first: 4e-3, last: 3e-6 };
/// Finds what is quick, among plans that are about as reliable.
pub const COLD: Cooling = Cooling { first: 1e-6, last: 1e-9 };

/// In a system of more nodes than this, temperatures fall in proportion, as each node is a smaller part of the score.
const FULL_TEMPERATURE_NODES: f64 = 20.0;
/// Keeping the best plan takes a copy, so it is looked for only once in so many steps.
const STEPS_PER_CHECKPOINT: u64 = 256;
const STEPS_PER_REPORT: u64 = 1000;

impl Cooling {
    /// The temperature of eq. (M15), when the share `done` of the steps is.
    fn temperature(self, nodes: usize, done: f64) -> f64 {
        let scale = (FULL_TEMPERATURE_NODES / nodes as f64).min(1.0);
        scale * self.first * (self.last / self.first).powf(done)
    }
}

/// The best plan met in `steps` moves from `start`. `advance` hears of each share of the steps that is done.
pub fn anneal(start: Scored, cooling: Cooling, steps: u64, seed: u64, advance: impl Fn(f64)) -> Scored {
    let nodes = start.tables.scenario.nodes.len();
    let mut rng = Draws::new(seed, 0).stream(Purpose::Search, &[]);
    let mut shifts = Vec::new();

    let mut current = start.clone();
    let mut score = start.score();
    let mut best = start;
    let mut best_score = score;

    for step in 0..steps {
        shifts.clear();
        propose(&current, &mut rng, &mut shifts);

        // Metropolis's rule, eq. (M15).
        let temperature = cooling.temperature(nodes, step as f64 / steps as f64);
        let least = score - temperature * exponential(&mut rng);
        if let Some(accepted) = current.try_shifts(&shifts, least) {
            score = accepted;
        }

        let is_checkpoint = step % STEPS_PER_CHECKPOINT == 0 || step + 1 == steps;
        if is_checkpoint && score > best_score {
            best = current.clone();
            best_score = score;
        }
        if (step + 1) % STEPS_PER_REPORT == 0 {
            advance(STEPS_PER_REPORT as f64 / steps as f64);
        }
    }
    best
}
