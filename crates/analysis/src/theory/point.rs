//! The random numbers of one quasi-Monte Carlo point, and the cost of what was computed from them.

use cofail_model::draws::{Draws, Purpose, Stream};
use rand::RngExt;

/// The length of one Sobol sequence.
pub const MAX_POINTS: u32 = 1 << 16;
/// A point has this many quasi-random coordinates. Any further ones are pseudo-random.
const SOBOL_DIMENSIONS: u32 = 16;
/// What a Sobol coordinate costs, in plain draws.
const SOBOL_COST: usize = 3;

/// One point of one replicate. Crashes come from its Sobol coordinates, and service and transfer times from `rng`.
pub struct Point {
    pub rng: Stream,
    /// For a draw that must come out the same each time that it is asked for.
    pub keyed: Draws,
    /// Picks the scrambling of the Sobol sequence.
    replicate: u32,
    /// The position in that sequence.
    index: u32,
    cost: u64,
}

impl Point {
    pub fn new(replicate: u32, index: u32) -> Self {
        // Seeds count down from the top, away from those that users give the simulator.
        let keyed = Draws::new(u64::MAX - u64::from(replicate), index.into());
        Self { rng: keyed.stream(Purpose::Theory, &[]), keyed, replicate, index, cost: 0 }
    }

    /// A uniform number. In the first few dimensions it is spread evenly over the points of a replicate.
    pub fn coordinate(&mut self, dimension: u32) -> f64 {
        let noise: f64 = self.rng.random();
        if dimension >= SOBOL_DIMENSIONS {
            return noise;
        }
        self.charge(SOBOL_COST);
        // The sequence has single precision, and the noise fills the gaps between its values.
        f64::from(sobol_burley::sample(self.index, dimension, self.replicate)) + noise * f64::from(f32::EPSILON)
    }

    /// Adds to the cost, in units of about one draw. The charges decide when sampling stops, so changing one changes the
    /// last digits of predictions.
    pub fn charge(&mut self, draws: usize) {
        self.cost += draws as u64;
    }

    pub fn cost(&self) -> u64 {
        self.cost
    }
}
