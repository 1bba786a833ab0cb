//! Repairs so long and so rare that a sample misses them, and with them a part of the mean makespan.

use cofail_model::Seconds;
use cofail_model::scenario::{Gang, Hazard, Scenario};

/// A sample has none of the repairs of which it should have so many, in one case of twenty.
const SELDOM_MET: f64 = 3.0;

/// The makespan of a job without its deadline.
#[derive(Clone, Copy)]
pub struct Sample {
    pub trials: u64,
    pub mean: Seconds,
    pub standard_error: Seconds,
}

/// The hazard whose unseen repairs may add most to the mean, and how much, if that is more than the standard error.
///
/// Only a strike that can take more nodes than there are spares makes the job wait for its repair.
pub fn unseen<'a>(scenario: &'a Scenario, gang: &Gang, sample: Sample) -> Option<(&'a Hazard, Seconds)> {
    let spares = scenario.nodes.len() - gang.size;
    let unseen_time = |hazard: &'a Hazard| {
        let repair = hazard.repair.as_ref().filter(|_| hazard.per > spares && scenario.trace.is_none())?;
        let strikes = hazard.strike_rate() * sample.mean;
        let rarest_share = (SELDOM_MET / (strikes * sample.trials as f64)).clamp(f64::EPSILON, 0.5);
        Some((hazard, strikes * repair.excess(repair.quantile(1.0 - rarest_share))))
    };
    let worst = scenario.hazards.iter().filter_map(unseen_time).max_by(|(_, a), (_, b)| a.total_cmp(b));
    worst.filter(|&(_, time)| time > sample.standard_error)
}
