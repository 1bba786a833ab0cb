//! The weights w(j) by which a sender shares the tasks out (docs/model.md, "Policies").
//!
//! They are Λ of eq. (3) in the paper, a product of three factors. `speed` takes the first, `reliability` the first two,
//! and `cf-aware` all:
//!
//! ```text
//! w(j) = 1 / (mean service time of j) · (1 − λ(j) / Σλ) · (1 − Σ_A π(A) p(i,A) p(j,A))
//! ```
//!
//! Hazards add to λ(j), and give `cf-aware` a further factor.

use cofail_model::NodeId;
use cofail_model::scenario::{Failures, Kind, Scenario};

use super::hazards;

/// Every node's weight, as `sender` has it.
pub fn weights(scenario: &Scenario, sender: NodeId) -> Vec<f64> {
    let common = scenario.memo.common_weights.get_or_init(|| common_weights(scenario));
    if !depend_on_sender(scenario) {
        return common.clone();
    }
    let spared = chances_not_to_fail_with(scenario, sender);
    let mut weights: Vec<f64> = spared.iter().zip(common).map(|(spared, weight)| spared.max(0.0) * weight).collect();
    hazards::weigh_by_not_failing_with(scenario, sender, &mut weights);
    weights
}

/// Whether the third factor counts.
pub fn depend_on_sender(scenario: &Scenario) -> bool {
    scenario.policy.kind == Kind::CfAware
        && scenario.failures == Failures::Correlated
        && (scenario.groups.iter().any(|group| group.probability > 0.0)
            || hazards::units(scenario).any(hazards::Unit::is_shared))
}

/// The first two factors, which are the same for every sender.
fn common_weights(scenario: &Scenario) -> Vec<f64> {
    let rates = failure_rates(scenario);
    let total_rate: f64 = rates.iter().sum();
    if scenario.policy.kind == Kind::Speed || total_rate == 0.0 {
        return scenario.nodes.iter().map(|node| node.speed()).collect();
    }
    scenario.nodes.iter().zip(rates).map(|(node, rate)| (1.0 - rate / total_rate) / node.service().mean()).collect()
}

/// λ(j) = 1 / (mean of j's own law) + Σ_A π(A) p(j,A) / (mean of A's time law), eq. (M3) of docs/model.md, and the
/// rate at which hazards hit j.
fn failure_rates(scenario: &Scenario) -> Vec<f64> {
    let mut rates = hazards::hit_rates(scenario, hazards::units(scenario));
    for (rate, node) in rates.iter_mut().zip(&scenario.nodes) {
        if let Some(law) = &node.failure {
            *rate += 1.0 / law.mean();
        }
    }
    for group in &scenario.groups {
        for (node, hit) in scenario.exposure(group) {
            rates[node] += group.probability * hit / group.time.mean();
        }
    }
    rates
}

/// The third factor: for each node, the chance that no event crashes both it and `sender`.
fn chances_not_to_fail_with(scenario: &Scenario, sender: NodeId) -> Vec<f64> {
    let mut chances = vec![1.0; scenario.nodes.len()];
    for group in &scenario.groups {
        let Some(sender_hit) = group.hit(sender) else { continue };
        for &(node, hit) in &group.members {
            chances[node] -= group.probability * sender_hit * hit;
        }
    }
    chances
}
