//! Reallocation policies: how many tasks one node sends to whom, given what it knows.

mod adaptive;
mod external;
mod rounding;
mod split;

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

pub use external::{Advisor, External, Source};
pub use rounding::Rounding;
use split::split_excess;

use crate::scenario::{Failures, Scenario};
use crate::{NodeId, Seconds};

/// A periodic policy stops after this many rounds, so that every trial ends even if its tasks only bounce.
pub const MAX_ROUNDS: u32 = 10_000;

#[derive(Clone, Debug)]
pub struct Policy {
    pub kind: Kind,
    pub at: Seconds,
    pub fraction: f64,
    pub rounding: Rounding,
    pub lead: Seconds,
    /// For `Kind::Plan`: each sender's transfers, in node order.
    pub plan: Vec<Vec<Transfer>>,
    /// From `at` on, the policy also runs at this interval, and on each notice if `on_notice`.
    pub every: Option<Seconds>,
    pub on_notice: bool,
    pub external: Option<Arc<External>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    None,
    Speed,
    Reliability,
    CfAware,
    Plan,
    Adaptive,
    External,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Transfer {
    pub to: NodeId,
    pub tasks: u32,
}

/// What one node knows when it decides.
#[derive(Clone, Copy, Debug)]
pub struct View<'a> {
    pub me: NodeId,
    pub time: Seconds,
    /// Its own tasks, waiting or in service.
    pub queue: u32,
    pub waiting: u32,
    /// The queue reports that have arrived.
    pub reports: &'a [Report],
    /// The nodes whose notice has arrived.
    pub dead: &'a [NodeId],
}

/// A peer's latest queue report, plus what the node has sent it since.
#[derive(Clone, Copy, Debug)]
pub struct Report {
    pub peer: NodeId,
    pub queue: u32,
    pub heard: Seconds,
}

impl View<'_> {
    /// Every node's queue as this one believes it to be.
    pub fn queues(&self, scenario: &Scenario) -> Vec<f64> {
        let mut queues: Vec<f64> = scenario.nodes.iter().map(|node| f64::from(node.allocation())).collect();
        self.reports.iter().for_each(|report| queues[report.peer] = f64::from(report.queue));
        self.dead.iter().for_each(|&peer| queues[peer] = 0.0);
        queues[self.me] = f64::from(self.queue);
        queues
    }

    /// Whether the node has started nothing and heard nothing.
    fn is_initial(&self, scenario: &Scenario) -> bool {
        let untouched = self.queue == self.waiting && self.queue == scenario.nodes[self.me].allocation();
        untouched && self.reports.is_empty() && self.dead.is_empty()
    }
}

/// Results that many trials share.
#[derive(Debug, Default)]
pub(crate) struct Memo {
    weights: OnceLock<Vec<f64>>,
    deal: OnceLock<split::Deal>,
    ranks: OnceLock<Vec<usize>>,
    openings: OnceLock<Vec<OnceLock<Vec<Transfer>>>>,
}

impl Kind {
    pub const NAMES: [(&str, Self); 7] = [
        ("none", Self::None),
        ("speed", Self::Speed),
        ("reliability", Self::Reliability),
        ("cf-aware", Self::CfAware),
        ("plan", Self::Plan),
        ("adaptive", Self::Adaptive),
        ("external", Self::External),
    ];

    pub fn name(self) -> &'static str {
        Self::NAMES.iter().find(|(_, kind)| *kind == self).map_or("", |(name, _)| name)
    }

    /// Whether it sends an excess by the formula, and so goes by `fraction` and `rounding`.
    pub fn splits_excess(self) -> bool {
        matches!(self, Self::Speed | Self::Reliability | Self::CfAware | Self::Adaptive)
    }
}

impl Policy {
    /// When the nodes first reallocate, if they do.
    pub fn trigger(&self) -> Option<Seconds> {
        self.trigger_number(0)
    }

    /// When the nodes first send their queue reports, if they do.
    pub fn report_time(&self) -> Option<Seconds> {
        self.report_number(0)
    }

    /// When they reallocate by the clock for the `round`-th time, from 0.
    pub fn trigger_number(&self, round: u32) -> Option<Seconds> {
        let every =
            self.every.or((round == 0).then_some(0.0)).filter(|_| self.kind != Kind::None && round < MAX_ROUNDS)?;
        Some(self.at + f64::from(round) * every)
    }

    /// Each reallocation by the clock that is later than `lead` has reports before it.
    pub fn report_number(&self, round: u32) -> Option<Seconds> {
        let too_early = self
            .every
            .filter(|_| self.at <= self.lead)
            .map_or(0, |every| ((self.lead - self.at) / every + 1.0 + 1e-9) as u32);
        self.trigger_number(round.saturating_add(too_early)).filter(|&at| at > self.lead).map(|at| at - self.lead)
    }

    pub fn repeats(&self) -> bool {
        self.every.is_some() || self.on_notice
    }

    /// Whether `opening` tells everything that will ever be sent.
    pub fn is_foreseeable(&self) -> bool {
        !self.repeats() && self.kind != Kind::External && self.trigger().is_none_or(|at| at == 0.0)
    }
}

/// The transfers of a node that has served nothing and heard nothing, as at time 0. None for an external policy.
pub fn opening(scenario: &Scenario, me: NodeId) -> &[Transfer] {
    let openings = scenario.memo.openings.get_or_init(|| vec![OnceLock::new(); scenario.nodes.len()]);
    let queue = scenario.nodes[me].allocation();
    openings[me]
        .get_or_init(|| transfers(scenario, View { me, time: 0.0, queue, waiting: queue, reports: &[], dead: &[] }))
}

/// The most by which a node's initial queue exceeds its share.
pub fn greatest_excess(scenario: &Scenario) -> f64 {
    let excess = |node: NodeId| {
        let weights = weights(scenario, node);
        f64::from(scenario.nodes[node].allocation())
            - f64::from(scenario.tasks) * weights[node] / weights.iter().sum::<f64>()
    };
    (0..scenario.nodes.len()).map(excess).fold(0.0, f64::max)
}

/// The batches that the node sends, in node order. None is empty or goes to a node known to be dead.
pub fn decide<'a>(scenario: &'a Scenario, view: View) -> Cow<'a, [Transfer]> {
    if let Some(external) = &scenario.policy.external {
        Cow::Owned(external.decide(scenario, view))
    } else if view.time == 0.0 && view.is_initial(scenario) {
        Cow::Borrowed(opening(scenario, view.me))
    } else {
        Cow::Owned(transfers(scenario, view))
    }
}

fn transfers(scenario: &Scenario, view: View) -> Vec<Transfer> {
    match scenario.policy.kind {
        Kind::None | Kind::External => Vec::new(),
        Kind::Adaptive => fill(adaptive::transfers(scenario, view), view),
        Kind::Plan => fill(scenario.policy.plan[view.me].clone(), view),
        Kind::Speed | Kind::Reliability | Kind::CfAware => {
            fill(split_excess(scenario, view, weights(scenario, view.me), &view.queues(scenario)), view)
        }
    }
}

/// Skips the receivers that are known to be dead, and fills the batches in order while there are waiting tasks.
pub fn fill(mut wanted: Vec<Transfer>, view: View) -> Vec<Transfer> {
    let mut left = view.waiting;
    wanted.retain_mut(|transfer| {
        transfer.tasks = if view.dead.contains(&transfer.to) { 0 } else { transfer.tasks.min(left) };
        left -= transfer.tasks;
        transfer.tasks > 0
    });
    wanted
}

fn weights_depend_on_sender(scenario: &Scenario) -> bool {
    let has_risk = scenario.groups.iter().any(|group| group.probability > 0.0);
    scenario.policy.kind == Kind::CfAware && scenario.failures == Failures::Correlated && has_risk
}

fn weights(scenario: &Scenario, sender: NodeId) -> Vec<f64> {
    let common = scenario.memo.weights.get_or_init(|| common_weights(scenario));
    if !weights_depend_on_sender(scenario) {
        return common.clone();
    }
    let mut spared = vec![1.0; common.len()];
    for group in &scenario.groups {
        if let Some(sender_hit) = group.hit(sender) {
            for &(node, hit) in &group.members {
                spared[node] -= group.probability * sender_hit * hit;
            }
        }
    }
    spared.iter().zip(common).map(|(spared, weight)| spared.max(0.0) * weight).collect()
}

/// The part of each weight that is the same for every sender.
fn common_weights(scenario: &Scenario) -> Vec<f64> {
    let mut rates: Vec<f64> =
        scenario.nodes.iter().map(|node| node.failure.as_ref().map_or(0.0, |law| 1.0 / law.mean())).collect();
    for group in &scenario.groups {
        for (node, chance) in scenario.exposure(group) {
            rates[node] += group.probability * chance / group.time.mean();
        }
    }
    let total: f64 = rates.iter().sum();
    let counts_failures = scenario.policy.kind != Kind::Speed && total > 0.0;
    let trust = |rate: f64| if counts_failures { 1.0 - rate / total } else { 1.0 };
    scenario.nodes.iter().zip(rates).map(|(node, rate)| trust(rate) / node.service.mean()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const THREE: &str = r#"
        tasks = 120
        allocation = { a = 120 }
        nodes = [{ names = ["a", "b", "c"], service = { law = "fixed", mean = 1 } }]
        [[risk_groups]]
        name = "rack"
        members = ["a", "b"]
        probability = 0.5
        hit = 1
        time = { law = "exponential", mean = 10 }
    "#;

    fn sent(settings: &[&str], view: View) -> Vec<(NodeId, u32)> {
        let scenario = Scenario::parse("three", THREE, settings).unwrap();
        decide(&scenario, view).iter().map(|transfer| (transfer.to, transfer.tasks)).collect()
    }

    const START: View = View { me: 0, time: 0.0, queue: 120, waiting: 120, reports: &[], dead: &[] };

    #[test]
    fn each_kind_weighs_the_nodes_its_own_way() {
        assert_eq!(sent(&["policy.kind=none"], START), []);
        assert_eq!(sent(&["policy.kind=speed"], START), [(1, 40), (2, 40)]);
        assert_eq!(sent(&["policy.kind=reliability"], START), [(1, 30), (2, 60)]);
        assert_eq!(sent(&["policy.kind=cf-aware"], START), [(1, 20), (2, 80)]);
        assert_eq!(sent(&["policy.kind=cf-aware", "failures=independent"], START), [(1, 40), (2, 40)]);
        assert_eq!(sent(&["policy.kind=speed", "policy.fraction=0.5"], START), [(1, 20), (2, 20)]);
    }

    #[test]
    fn reports_and_notices_change_the_split() {
        assert_eq!(
            sent(&["policy.kind=speed"], View { reports: &[Report { peer: 1, queue: 30, heard: 0.0 }], ..START }),
            [(1, 20), (2, 50)]
        );
        assert_eq!(
            sent(
                &["policy.kind=speed"],
                View { reports: &[Report { peer: 1, queue: 30, heard: 0.0 }], dead: &[1], ..START }
            ),
            [(2, 60)]
        );
    }

    #[test]
    fn a_plan_fills_batches_in_node_order_until_it_runs_short() {
        let plan = r#"policy={kind="plan", transfers=[{from="a", to="c", tasks=50}, {from="a", to="b", tasks=50}]}"#;
        assert_eq!(sent(&[plan], View { queue: 61, waiting: 60, ..START }), [(1, 50), (2, 10)]);
        assert_eq!(sent(&[plan], View { dead: &[1], ..START }), [(2, 50)]);
    }
}
