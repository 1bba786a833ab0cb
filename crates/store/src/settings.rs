//! What a run was asked for, and how many trials that takes.

use cofail_stats::{Estimate, Z95};
use cofail_testbed::Fidelity;
use serde::{Deserialize, Serialize};

/// A run to a given precision first takes this many trials, to learn how many it needs.
const FIRST_INCREMENT: u64 = 200;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    /// The run has the indices below this.
    pub trials: u64,
    /// If set, `trials` grows until the 95% interval's half-width is within it.
    pub precision: Option<f64>,
    /// None leaves it to the testbed.
    pub speedup: Option<f64>,
    pub fidelity: Fidelity,
}

impl Settings {
    /// How many trials the run should have, given what it has. If the precision covers a mean too, `mean_error` is the
    /// half-width of its interval, as a share of it.
    ///
    /// Precision is judged only on a whole increment, because short trials finish first and would skew a part of one.
    pub fn goal<Means>(&self, so_far: &Estimate<Means>, mean_error: Option<f64>) -> u64 {
        let is_increment_whole = so_far.trials >= self.trials;
        let Some(precision) = self.precision.filter(|_| is_increment_whole) else {
            return self.trials.max(1);
        };
        let Some(reliability) = so_far.reliability else {
            return FIRST_INCREMENT;
        };
        // Cut trials widen the interval by their share, which no number of trials would narrow.
        let error = Estimate::new(so_far.successes, so_far.trials).half_width();
        let mean_error = mean_error.unwrap_or(0.0);
        if error.max(mean_error) <= precision {
            return self.trials;
        }
        let needed_for_mean = (so_far.trials as f64 * (mean_error / precision).powi(2)).ceil() as u64;

        // An increment must be worth starting, and a rough estimate may not commit the run to much more than it needs.
        let least = so_far.trials + so_far.trials / 100 + 10;
        let most = 20 * so_far.trials + 10;
        self.needed(reliability).max(needed_for_mean).clamp(least, most)
    }

    /// About how many trials the precision takes at this reliability: z² p (1 - p) / precision², but no fewer than
    /// the z² / (2 precision) that Wilson's interval needs at 0 and 1.
    pub fn needed(&self, reliability: f64) -> u64 {
        let Some(precision) = self.precision else { return 0 };
        let variance = reliability * (1.0 - reliability);
        (Z95 * Z95 * (variance / precision).max(0.5) / precision).ceil() as u64
    }
}
