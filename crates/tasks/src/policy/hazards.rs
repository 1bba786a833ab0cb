//! How policies count hazards (docs/model.md, "Tasks with repair").
//!
//! Each unit is a risk group that is struck at the rate 1 / (mean of `every`), whatever happens to the others. A unit of
//! one node shares its fate with nobody, and counts as that node's own failure. A partition loses no task, and does not count.

use cofail_model::scenario::{Effect, Hazard, Member, Scenario, balanced_makespan};
use cofail_model::{NodeId, Seconds};

/// Leaves every node some weight, so that a sender still has somewhere to turn when the safest are down.
const LEAST_RELATIVE_CHANCE: f64 = 1e-6;

/// A unit of a hazard that crashes nodes.
#[derive(Clone, Copy)]
pub struct Unit<'a> {
    pub hazard: &'a Hazard,
    /// Among the hazard's units, from 0.
    pub position: usize,
    pub members: &'a [Member],
}

impl Unit<'_> {
    pub fn is_shared(self) -> bool {
        self.members.len() > 1
    }

    /// In strikes a second.
    pub fn rate(self) -> f64 {
        1.0 / self.hazard.every.mean()
    }

    /// The chance that it is struck within `span`, at that rate.
    pub fn chance_within(self, span: Seconds) -> f64 {
        -(-self.rate() * span).exp_m1()
    }
}

pub fn units(scenario: &Scenario) -> impl Iterator<Item = Unit<'_>> {
    let crashing = scenario.hazards.iter().filter(|hazard| hazard.effect == Effect::Crash);
    crashing.flat_map(|hazard| {
        hazard.units().enumerate().map(move |(position, members)| Unit { hazard, position, members })
    })
}

/// For each node, how often a second the `units` hit it.
pub fn hit_rates<'a>(scenario: &Scenario, units: impl Iterator<Item = Unit<'a>>) -> Vec<f64> {
    let mut rates = vec![0.0; scenario.nodes.len()];
    for unit in units {
        for member in unit.members {
            rates[member.node] += unit.rate() * member.hit;
        }
    }
    rates
}

/// Multiplies each node's weight by the chance that no strike hits it within `span`.
pub fn weigh_by_survival(scenario: &Scenario, span: Seconds, weights: &mut [f64]) {
    if !scenario.hazards.is_empty() {
        weigh_by_no_hit(&hit_rates(scenario, units(scenario)), span, weights);
    }
}

/// Multiplies each node's weight by the chance that no strike in a balanced job hits both it and `sender`.
pub fn weigh_by_not_failing_with(scenario: &Scenario, sender: NodeId, weights: &mut [f64]) {
    if scenario.hazards.is_empty() {
        return;
    }
    let mut joint_rates = vec![0.0; weights.len()];
    for unit in units(scenario).filter(|unit| unit.is_shared()) {
        let Some(own) = unit.members.iter().find(|member| member.node == sender) else { continue };
        for member in unit.members {
            joint_rates[member.node] += unit.rate() * own.hit * member.hit;
        }
    }
    weigh_by_no_hit(&joint_rates, balanced_makespan(&scenario.nodes), weights);
}

/// Only the ratios of weights matter. Chances are taken relative to the best, as in a long job all of them round to 0.
fn weigh_by_no_hit(rates: &[f64], span: Seconds, weights: &mut [f64]) {
    let least = rates.iter().copied().fold(f64::INFINITY, f64::min);
    for (weight, rate) in weights.iter_mut().zip(rates) {
        *weight *= (-(rate - least) * span).exp().max(LEAST_RELATIVE_CHANCE);
    }
}
