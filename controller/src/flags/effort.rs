//! How many trials a run has, and how fast they go.

use super::values::{number_in, trial_count};

pub const DEFAULT_TRIALS: u64 = 500;
pub const DEFAULT_SIMULATED_TRIALS: u64 = 10_000;

#[derive(clap::Args)]
pub struct EffortArgs {
    /// How many trials the run has in all [default for a new run: 500]
    #[arg(long, value_name = "N", value_parser = trial_count())]
    pub trials: Option<u64>,
    /// Go on until the reliability's 95% interval is within this of its centre, and for a gang without a deadline
    /// the makespan's within this share of it; --trials is then the least to run
    #[arg(long, value_name = "HALF_WIDTH", value_parser = number_in(0.0001, 0.5))]
    pub precision: Option<f64>,
    /// Model seconds in a wall second, or "auto" to fit the scenario and this machine. It has no effect on a
    /// gang [default for a new run: auto]
    #[arg(long, value_name = "X", value_parser = speedup)]
    pub speedup: Option<Speedup>,
}

#[derive(Clone, Copy)]
pub enum Speedup {
    Auto,
    Fixed(f64),
}

impl Speedup {
    pub fn fixed(self) -> Option<f64> {
        match self {
            Self::Auto => None,
            Self::Fixed(speedup) => Some(speedup),
        }
    }
}

pub fn speedup(text: &str) -> Result<Speedup, String> {
    match text {
        "auto" => Ok(Speedup::Auto),
        _ => number_in(1e-6, 1e12)(text).map(Speedup::Fixed),
    }
}
