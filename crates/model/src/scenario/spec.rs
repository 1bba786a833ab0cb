//! What a scenario holds, and what follows from it without a draw.

use std::ops::Range;
use std::sync::{Arc, OnceLock};
use std::{fmt, io};

use cofail_text as text;

use super::gang::Gang;
use super::hazard::Hazard;
use super::memo::Memo;
use super::network::Network;
use super::policy::{Policy, Source};
use super::trace::Trace;
use crate::decision::{Transfer, View};
use crate::law::Law;
use crate::party::NodeId;
use crate::tasks::TaskId;
use crate::time::Seconds;

/// For a job of tasks, whose cost grows with the square.
pub const MAX_NODES: usize = 5_000;
pub const MAX_GANG_NODES: usize = 200_000;
pub const MAX_TASKS: u64 = 100_000_000;
/// A message names this many nodes, and counts the rest.
const NAMES_SHOWN: usize = 8;

#[derive(Debug)]
pub struct Scenario {
    pub name: String,
    pub workload: WorkloadKind,
    /// 0 for any workload but tasks, whose policy is then `none`.
    pub tasks: u32,
    /// Bytes that travel with each task.
    pub payload: u64,
    pub deadline: Option<Seconds>,
    /// When a trial that has not ended is cut: the key `horizon`. Infinite where every trial ends by itself.
    pub cutoff: Seconds,
    pub failures: Failures,
    /// The risk group that the scenario is conditioned on.
    pub event: Option<usize>,
    /// Whether lost tasks are issued again.
    pub resubmits: bool,
    pub nodes: Vec<NodeSpec>,
    pub network: Network,
    pub groups: Vec<RiskGroup>,
    pub hazards: Vec<Hazard>,
    pub policy: Policy,
    /// If set, it replaces the failure laws and the hazards as the source of outages. Policies still go by the laws.
    pub trace: Option<Trace>,
    pub map: Option<Map>,
    /// What answers for an external policy. Whoever loads the scenario connects it.
    pub advisor: OnceLock<Arc<dyn Advisor>>,
    /// The first failure of the external policy.
    pub policy_failure: OnceLock<String>,
    pub memo: Memo,
    pub(super) text: String,
    pub(super) source: Arc<str>,
}

/// What the nodes do while failures strike.
#[derive(Clone, Debug, PartialEq)]
pub enum WorkloadKind {
    Tasks,
    Gang(Gang),
}

/// The connection to an external policy. Trials on several threads may ask it at once.
pub trait Advisor: Send + Sync {
    /// An error completes the sentence "the policy …".
    fn advise(&self, scenario: &Scenario, view: View) -> Result<Vec<Transfer>, String>;
}

impl fmt::Debug for dyn Advisor {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("Advisor")
    }
}

#[derive(Clone, Debug)]
pub struct NodeSpec {
    pub name: String,
    /// The position of its `[[nodes]]` entry.
    pub entry: usize,
    pub class: Option<String>,
    /// Shared by the nodes of one entry.
    pub(super) service: Option<Arc<Law>>,
    /// When the node fails on its own, whatever happens to its risk groups.
    pub failure: Option<Arc<Law>>,
    /// What the testbed runs for each task, in place of a timer.
    pub work: Option<Arc<Work>>,
    /// The initial allocation.
    pub tasks: Range<TaskId>,
}

#[derive(Clone, Debug)]
pub enum Work {
    /// This many rounds of the built-in CPU loop. Its key in a scenario is `kernel`.
    CpuLoop(u64),
    Command(Vec<String>),
}

/// Nodes that one event can crash together: a probabilistic shared risk group A of the paper.
#[derive(Debug)]
pub struct RiskGroup {
    pub name: String,
    /// Each member i with its hit probability p(i,A), in node order.
    pub members: Vec<(NodeId, f64)>,
    /// π(A), the chance that the group is struck. It is already conditioned on the scenario's `event`.
    pub probability: f64,
    /// When it is struck.
    pub time: Law,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failures {
    /// An event crashes members of its group, all at one time.
    Correlated,
    /// The baseline: an event crashes as many nodes on average, members or not, each at a time of its own.
    Independent,
}

/// Where the nodes are. Only the report uses it.
#[derive(Debug)]
pub struct Map {
    /// Longitude and latitude.
    pub positions: Vec<Option<[f64; 2]>>,
    pub edges: Vec<[NodeId; 2]>,
}

impl Scenario {
    /// The scenario as TOML, with its name, settings and rounding written in. Stored runs are compared by it.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The text as its author wrote it, comments and all, before any setting or edit.
    pub fn source(&self) -> &str {
        &self.source
    }

    /// The time after which nothing counts towards success.
    #[inline]
    pub fn horizon(&self) -> Seconds {
        self.deadline.unwrap_or(self.cutoff)
    }

    pub fn gang(&self) -> Option<&Gang> {
        match &self.workload {
            WorkloadKind::Tasks => None,
            WorkloadKind::Gang(gang) => Some(gang),
        }
    }

    /// Whether nodes can fail more than once, or come back.
    pub fn has_recurring_failures(&self) -> bool {
        match &self.trace {
            Some(trace) => trace.repairs || self.workload != WorkloadKind::Tasks,
            None => !self.hazards.is_empty(),
        }
    }

    /// For what knows only tasks, and one crash a node: what else this scenario has, if anything.
    pub fn beyond_one_crash(&self) -> Option<&'static str> {
        match self.workload {
            WorkloadKind::Gang(_) => Some("a gang"),
            WorkloadKind::Tasks => self.has_recurring_failures().then_some("failures that recur and are repaired"),
        }
    }

    /// The same, for what also notices every crash at once and cuts no trial, as the theory of tasks does.
    pub fn beyond_plain_tasks(&self) -> Option<&'static str> {
        if let Some(what) = self.beyond_one_crash() {
            Some(what)
        } else if self.trace.as_ref().is_some_and(|trace| trace.detect > 0.0) {
            Some("crashes that go unnoticed for `trace.detect`")
        } else if self.deadline.is_none() && self.cutoff.is_finite() {
            Some("trials that are cut at a `horizon`")
        } else {
            None
        }
    }

    /// The group that is struck when a uniform draw gives `u`.
    pub fn group_at(&self, mut u: f64) -> Option<usize> {
        for (index, group) in self.groups.iter().enumerate() {
            u -= group.probability;
            if u < 0.0 {
                return Some(index);
            }
        }
        None
    }

    /// Each node that `group` can crash when it is struck, with the chance that it does.
    ///
    /// Under independent failures that is Σᵢ p(i,A) / n for every node (docs/model.md, "A trial").
    pub fn exposure(&self, group: &RiskGroup) -> Vec<(NodeId, f64)> {
        match self.failures {
            Failures::Correlated => group.members.clone(),
            Failures::Independent => {
                let chance = group.members.iter().map(|(_, hit)| hit).sum::<f64>() / self.nodes.len() as f64;
                (0..self.nodes.len()).map(|node| (node, chance)).collect()
            }
        }
    }

    pub fn has_real_work(&self) -> bool {
        self.nodes.iter().any(|node| node.work.is_some())
    }

    /// The programs that the scenario would have a machine run: its policy's, and then its tasks'.
    pub fn programs(&self) -> impl Iterator<Item = &[String]> {
        self.policy_program().into_iter().chain(self.task_programs())
    }

    /// The program that an external policy starts, with its arguments.
    pub fn policy_program(&self) -> Option<&[String]> {
        match &self.policy.external.as_ref()?.source {
            Source::Command(words) => Some(words),
            Source::Address(_) => None,
        }
    }

    /// The programs that the testbed runs as tasks, with their arguments: one for each node that has any.
    pub fn task_programs(&self) -> impl Iterator<Item = &[String]> {
        self.nodes.iter().filter_map(|node| match node.work.as_deref()? {
            Work::Command(words) => Some(words.as_slice()),
            Work::CpuLoop(_) => None,
        })
    }

    /// Fails if an external policy has. Whatever was computed with it is void then.
    pub fn check_policy(&self) -> Result<(), io::Error> {
        match self.policy_failure.get() {
            Some(failure) => Err(io::Error::other(failure.as_str())),
            None => Ok(()),
        }
    }

    /// The nodes of each `[[nodes]]` entry.
    pub fn entries(&self) -> Vec<Vec<NodeId>> {
        let ids: Vec<NodeId> = (0..self.nodes.len()).collect();
        ids.chunk_by(|&a, &b| self.nodes[a].entry == self.nodes[b].entry).map(Vec::from).collect()
    }

    /// For each node, whether anything can crash it.
    pub fn fallible(&self) -> Vec<bool> {
        if let Some(trace) = &self.trace {
            return trace.outages.iter().map(|outages| !outages.is_empty()).collect();
        }
        let mut fallible: Vec<bool> = self.nodes.iter().map(|node| node.failure.is_some()).collect();
        for group in self.groups.iter().filter(|group| group.probability > 0.0) {
            for (node, chance) in self.exposure(group) {
                fallible[node] |= chance > 0.0;
            }
        }
        for member in self.hazards.iter().flat_map(|hazard| &hazard.members) {
            fallible[member.node] |= member.hit > 0.0;
        }
        fallible
    }

    /// The names of `nodes` for a message: the first few, and a count of the rest.
    pub fn names(&self, nodes: impl IntoIterator<Item = NodeId>) -> String {
        let names: Vec<&String> = nodes.into_iter().map(|node| &self.nodes[node].name).collect();
        text::list(&names, NAMES_SHOWN)
    }
}

/// The makespan if every node were busy until the end.
pub fn balanced_makespan(nodes: &[NodeSpec]) -> Seconds {
    let tasks: f64 = nodes.iter().map(|node| f64::from(node.allocation())).sum();
    let total_speed: f64 = nodes.iter().map(NodeSpec::speed).sum();
    tasks / total_speed
}

impl NodeSpec {
    /// The law of a task's time. Only for a job of tasks.
    #[inline]
    pub fn service(&self) -> &Law {
        self.service.as_deref().expect("every node in a job of tasks has a service law")
    }

    /// How many tasks the node starts with.
    pub fn allocation(&self) -> u32 {
        self.tasks.len() as u32
    }

    /// In tasks a second.
    #[inline]
    pub fn speed(&self) -> f64 {
        1.0 / self.service().mean()
    }
}

impl RiskGroup {
    /// p(i,A). None if the node is not a member.
    pub fn hit(&self, node: NodeId) -> Option<f64> {
        let index = self.members.binary_search_by_key(&node, |&(member, _)| member).ok()?;
        let (_, hit) = self.members[index];
        Some(hit)
    }
}
