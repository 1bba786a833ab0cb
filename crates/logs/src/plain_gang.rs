//! The job of a new scenario with hazards. It is a placeholder that the log's failures let finish.

use cofail_edit::PlainGang;
use cofail_model::Seconds;
use cofail_model::scenario::{Hazard, Member};
use cofail_text::significant;

pub const REMARK: &str = "PLACEHOLDERS: a log tells nothing of your job. Put in its size, work, restart and checkpoint cost.\n\
                          The nodes beyond `size` are spares.";

const WORK: Seconds = 7.0 * 86_400.0;
const RESTART: Seconds = 300.0;
const COST: Seconds = 60.0;
/// Where interruptions come more often than this, all the job's times shrink in step.
const SHORTEST_CALM: Seconds = 3600.0;
const FEWEST_CHECKPOINTS: f64 = 7.0;
const FEWEST_SPARES: usize = 2;

pub fn on(nodes: usize, hazards: &[&Hazard]) -> PlainGang {
    let calm = 1.0 / hazards.iter().map(|hazard| felt_rate(hazard)).sum::<f64>();
    let scale = significant((calm / SHORTEST_CALM).min(1.0), 1);
    let (work, cost) = (scale * WORK, scale * COST);
    let by_young = (2.0 * cost * calm).sqrt().min(work / FEWEST_CHECKPOINTS);
    let every = 60.0 * significant(by_young / 60.0, 1);
    PlainGang { size: nodes - spares(nodes, hazards, work), work, restart: scale * RESTART, every, cost }
}

/// Of the strikes that hit somebody.
pub fn felt_rate(hazard: &Hazard) -> f64 {
    hazard.units().map(|unit| Member::some_is_hit(unit) / hazard.mean_cycle(unit)).sum()
}

/// How many nodes its strikes take in a second.
pub fn node_rate(hazard: &Hazard) -> f64 {
    hazard.units().map(|unit| unit.iter().map(|member| member.hit).sum::<f64>() / hazard.mean_cycle(unit)).sum()
}

/// The mean number of nodes that are down, and three deviations of a Poisson count. At most half of the nodes.
fn spares(nodes: usize, hazards: &[&Hazard], work: Seconds) -> usize {
    let down: f64 = hazards.iter().map(|hazard| node_rate(hazard) * hazard.mean_hold().unwrap_or(work)).sum();
    ((down + 3.0 * down.sqrt()).ceil() as usize).max(FEWEST_SPARES).min(nodes / 2)
}
