//! The adaptive policy: balance by speed and by the risk that is still ahead, as far as the node can tell.

use super::{Transfer, View, split_excess};
use crate::law::Law;
use crate::scenario::{Failures, Scenario};

pub fn transfers(scenario: &Scenario, view: View) -> Vec<Transfer> {
    let speed = |node: usize| 1.0 / scenario.nodes[node].service.mean();
    let mut queues = view.queues(scenario);
    // A peer has gone on working since it last reported, or since the start if it has not.
    let mut as_of = vec![0.0; queues.len()];
    view.reports.iter().for_each(|report| as_of[report.peer] = report.heard);
    for peer in (0..queues.len()).filter(|&peer| peer != view.me) {
        queues[peer] = (queues[peer] - (view.time - as_of[peer]) * speed(peer)).max(0.0);
    }
    let alive = |node: &usize| !view.dead.contains(node);
    let end = view.time + queues.iter().sum::<f64>() / (0..queues.len()).filter(alive).map(speed).sum::<f64>();

    let ahead = |law: &Law| law.cdf(end) - law.cdf(view.time);
    let own_risk = |law: &Law| ahead(law) / (1.0 - law.cdf(view.time)).max(1e-12);
    let mut risks: Vec<f64> = scenario.nodes.iter().map(|node| node.failure.as_deref().map_or(0.0, own_risk)).collect();
    // A trial has one event at most, so a dead member suggests that it is over.
    let is_member =
        |&node: &usize| scenario.groups.iter().any(|group| group.probability > 0.0 && group.hit(node).is_some());
    if scenario.failures == Failures::Independent || !view.dead.iter().any(is_member) {
        let none_yet =
            1.0 - scenario.groups.iter().map(|group| group.probability * group.time.cdf(view.time)).sum::<f64>();
        for group in &scenario.groups {
            let struck = group.probability * ahead(&group.time) / none_yet.max(1e-12);
            scenario.exposure(group).into_iter().for_each(|(node, hit)| risks[node] += struck * hit);
        }
    }
    let weights = risks.iter().enumerate().map(|(node, risk)| speed(node) * (1.0 - risk).max(1e-6)).collect();

    let own_end = f64::from(view.queue) / speed(view.me);
    let mut transfers = split_excess(scenario, view, weights, &queues);
    transfers.retain(|&Transfer { to, tasks }| {
        scenario.network.link(view.me, to).transfer(tasks) + f64::from(tasks) / speed(to) < own_end
    });
    transfers
}
