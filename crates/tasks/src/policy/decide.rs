//! Runs the scenario's policy for one node.

use std::borrow::Cow;
use std::sync::OnceLock;

use cofail_model::scenario::{Kind, Scenario};
use cofail_model::{NodeId, Transfer, View};

use super::split::split_excess;
use super::view::{believed_queues, is_initial};
use super::weights::weights;
use super::{adaptive, external};

/// The batches that the node sends, in node order. None is empty or goes to a node known to be dead.
pub fn decide<'a>(scenario: &'a Scenario, view: View) -> Cow<'a, [Transfer]> {
    if view.waiting == 0 {
        Cow::Borrowed(&[])
    } else if let Some(policy) = &scenario.policy.external {
        Cow::Owned(external::transfers(scenario, policy, view))
    } else if view.time == 0.0 && is_initial(scenario, view) {
        Cow::Borrowed(opening(scenario, view.me))
    } else {
        Cow::Owned(transfers(scenario, view))
    }
}

/// The transfers of a node that has served nothing and heard nothing, as at time 0. None for an external policy.
///
/// They are the same in every trial, so they are worked out once.
pub fn opening(scenario: &Scenario, me: NodeId) -> &[Transfer] {
    let openings = scenario.memo.openings.get_or_init(|| vec![OnceLock::new(); scenario.nodes.len()]);
    openings[me].get_or_init(|| {
        let queue = scenario.nodes[me].allocation();
        transfers(scenario, View { me, time: 0.0, queue, waiting: queue, reports: &[], dead: &[] })
    })
}

fn transfers(scenario: &Scenario, view: View) -> Vec<Transfer> {
    let wanted = match scenario.policy.kind {
        Kind::None | Kind::External => Vec::new(),
        // The sender's row of the matrix L in eq. (4) of the paper.
        Kind::Plan => scenario.policy.plan[view.me].clone(),
        Kind::Speed | Kind::Reliability | Kind::CfAware => {
            split_excess(scenario, view, weights(scenario, view.me), &believed_queues(scenario, view))
        }
        Kind::Adaptive => adaptive::transfers(scenario, view),
    };
    fill(wanted, view)
}

/// Skips the receivers that are known to be dead, and fills the batches in order while there are waiting tasks.
///
/// This is rule 6 of docs/model.md, "A trial". It keeps every policy within eq. (5) of the paper.
pub fn fill(mut wanted: Vec<Transfer>, view: View) -> Vec<Transfer> {
    let mut left = view.waiting;
    wanted.retain_mut(|transfer| {
        if view.dead.contains(&transfer.to) {
            return false;
        }
        transfer.tasks = transfer.tasks.min(left);
        left -= transfer.tasks;
        transfer.tasks > 0
    });
    wanted
}
