//! The adaptive policy: balance by speed and by the risk that is still ahead, as far as the node can tell.
//!
//! It makes three changes to the common split (docs/model.md, "Reallocating more than once").

use cofail_model::law::Law;
use cofail_model::scenario::{Failures, Scenario};
use cofail_model::{NodeId, Seconds, Transfer, View};

use super::hazards;
use super::split::split_excess;
use super::view::believed_queues;

/// Keeps a conditional probability finite where its condition is all but impossible.
const LEAST_CONDITION: f64 = 1e-12;
/// Leaves every node some weight, so that speed decides where all are sure to crash.
const LEAST_SURVIVAL: f64 = 1e-6;

pub fn transfers(scenario: &Scenario, view: View) -> Vec<Transfer> {
    let queues = estimated_queues(scenario, view);
    let end = balanced_end(scenario, view, &queues);
    let mut weights = weights(scenario, view, end);
    hazards::weigh_by_survival(scenario, end - view.time, &mut weights);

    let mut transfers = split_excess(scenario, view, weights, &queues);
    transfers.retain(|&transfer| saves_time(scenario, view, transfer));
    transfers
}

/// The queues in view, less what each peer has probably served since it last reported, or else since the start.
fn estimated_queues(scenario: &Scenario, view: View) -> Vec<f64> {
    let mut queues = believed_queues(scenario, view);
    let mut as_of = vec![0.0; queues.len()];
    for report in view.reports {
        as_of[report.peer] = report.heard;
    }
    for (peer, queue) in queues.iter_mut().enumerate() {
        if peer != view.me {
            let served = (view.time - as_of[peer]) * scenario.nodes[peer].speed();
            *queue = (*queue - served).max(0.0);
        }
    }
    queues
}

/// When the work in view would be done if all live nodes were busy until then.
fn balanced_end(scenario: &Scenario, view: View, queues: &[f64]) -> Seconds {
    let alive = (0..queues.len()).filter(|node| !view.dead.contains(node));
    let total_speed: f64 = alive.map(|node| scenario.nodes[node].speed()).sum();
    view.time + queues.iter().sum::<f64>() / total_speed
}

/// w(j) is j's speed times its chance to survive from now until `end`.
fn weights(scenario: &Scenario, view: View, end: Seconds) -> Vec<f64> {
    let mut risks = own_risks(scenario, view.time, end);
    if !event_seems_over(scenario, view.dead) {
        add_group_risks(scenario, view.time, end, &mut risks);
    }
    risks.into_iter().zip(&scenario.nodes).map(|(risk, node)| node.speed() * (1.0 - risk).max(LEAST_SURVIVAL)).collect()
}

/// Each node's chance to fail on its own by `end`, given that it has not by `now`.
fn own_risks(scenario: &Scenario, now: Seconds, end: Seconds) -> Vec<f64> {
    let risks = scenario.nodes.iter().map(|node| match &node.failure {
        Some(law) => chance_between(law, now, end) / (1.0 - law.cdf(now)).max(LEAST_CONDITION),
        None => 0.0,
    });
    risks.collect()
}

/// A trial has one event at most, so a dead member of any group suggests that it is over.
fn event_seems_over(scenario: &Scenario, dead: &[NodeId]) -> bool {
    if scenario.failures == Failures::Independent {
        return false;
    }
    dead.iter().any(|&node| scenario.groups.iter().any(|group| group.probability > 0.0 && group.hit(node).is_some()))
}

/// Adds each node's chance that an event crashes it by `end`, given that there has been none by `now`.
fn add_group_risks(scenario: &Scenario, now: Seconds, end: Seconds, risks: &mut [f64]) {
    let struck_already: f64 = scenario.groups.iter().map(|group| group.probability * group.time.cdf(now)).sum();
    let none_yet = (1.0 - struck_already).max(LEAST_CONDITION);
    for group in &scenario.groups {
        let struck = group.probability * chance_between(&group.time, now, end) / none_yet;
        for (node, hit) in scenario.exposure(group) {
            risks[node] += struck * hit;
        }
    }
}

fn chance_between(law: &Law, start: Seconds, end: Seconds) -> f64 {
    law.cdf(end) - law.cdf(start)
}

/// Whether the receiver would finish the batch sooner than the sender would finish its whole queue.
fn saves_time(scenario: &Scenario, view: View, Transfer { to, tasks }: Transfer) -> bool {
    let travel = scenario.network.link(view.me, to).transfer(tasks);
    let service = f64::from(tasks) / scenario.nodes[to].speed();
    let at_home = f64::from(view.queue) / scenario.nodes[view.me].speed();
    travel + service < at_home
}
