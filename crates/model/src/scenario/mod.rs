//! A scenario: the system, the job, the failures and the policy. It is checked once, when it is read.

mod allocation;
mod document;
mod extras;
mod field;
mod laws;
mod names;
mod policies;
mod read;
mod rounding;
mod settings;
#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::io::Read;
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, OnceLock};

pub use allocation::apportion;
use cofail_text as text;
use document::Document;
pub use extras::{Map, Trace};
pub use laws::write as write_law;
pub use names::expand;

use crate::law::Law;
use crate::policy::{Advisor, Memo, Policy, Rounding, Source};
use crate::tasks::TaskId;
use crate::{NodeId, Seconds};

const FORMAT: u64 = 1;
pub const MAX_FILE_BYTES: u64 = 16 << 20;
pub const MAX_NODES: usize = 5_000;
pub const MAX_TASKS: u64 = 100_000_000;

pub const BUILT_IN: [(&str, &str); 7] = [
    ("testbed-20", include_str!("../../../../scenarios/testbed-20.toml")),
    ("simulated-20", include_str!("../../../../scenarios/simulated-20.toml")),
    ("grid5000", include_str!("../../../../scenarios/grid5000.toml")),
    ("mixed-20", include_str!("../../../../scenarios/mixed-20.toml")),
    ("stragglers-8", include_str!("../../../../scenarios/stragglers-8.toml")),
    ("late-4", include_str!("../../../../scenarios/late-4.toml")),
    ("pair", include_str!("../../../../scenarios/pair.toml")),
];

#[derive(Debug)]
pub struct Scenario {
    pub name: String,
    pub tasks: u32,
    /// Bytes that travel with each task.
    pub payload: u64,
    pub deadline: Option<Seconds>,
    pub failures: Failures,
    /// The risk group that the scenario is conditioned on.
    pub event: Option<usize>,
    /// Whether lost tasks are issued again.
    pub resubmits: bool,
    pub nodes: Vec<NodeSpec>,
    pub network: Network,
    pub groups: Vec<RiskGroup>,
    pub policy: Policy,
    /// If set, it replaces the failure laws as the source of crashes. Policies still go by the laws.
    pub trace: Option<Trace>,
    pub map: Option<Map>,
    /// What answers for an external policy. Whoever loads the scenario connects it.
    pub advisor: OnceLock<Arc<dyn Advisor>>,
    text: String,
    source: Arc<str>,
    pub(crate) memo: Memo,
}

#[derive(Debug)]
pub struct NodeSpec {
    pub name: String,
    pub class: Option<String>,
    /// Shared by the nodes of one `[[nodes]]` entry.
    pub service: Arc<Law>,
    pub failure: Option<Arc<Law>>,
    /// What the testbed runs for each task, in place of a timer.
    pub work: Option<Arc<Work>>,
    /// The initial allocation.
    pub tasks: Range<TaskId>,
}

#[derive(Clone, Debug)]
pub enum Work {
    /// This many rounds of the built-in CPU kernel.
    Kernel(u64),
    Command(Vec<String>),
}

#[derive(Debug)]
pub struct Network {
    pub default: Link,
    /// Keyed by the two ends, the earlier node first.
    pub links: HashMap<(NodeId, NodeId), Link>,
    pub jitter: Law,
    pub undelivered: Undelivered,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Link {
    pub per_task: Seconds,
    pub latency: Seconds,
}

#[derive(Debug)]
pub struct RiskGroup {
    pub name: String,
    /// Each member with its hit probability, in node order.
    pub members: Vec<(NodeId, f64)>,
    /// Already conditioned on the scenario's `event`.
    pub probability: f64,
    pub time: Law,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failures {
    Correlated,
    Independent,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Undelivered {
    Return,
    Strand,
}

/// Why a scenario was refused, with the place, ready to print.
#[derive(Debug)]
pub struct ScenarioError(String);

impl std::fmt::Display for ScenarioError {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for ScenarioError {}

impl Scenario {
    /// Reads a file, or the built-in scenario of that name, and applies `KEY=VALUE` settings to it.
    pub fn load(source: &Path, settings: &[impl AsRef<str>]) -> Result<Self, ScenarioError> {
        let path = source.to_string_lossy();
        let label = text::visible_line(&path);
        if let Some((name, text)) = BUILT_IN.iter().find(|(name, _)| name.eq_ignore_ascii_case(&label))
            && !source.is_file()
        {
            return Self::parse(name, text, settings);
        }
        let mut bytes = Vec::new();
        let read = std::fs::File::open(source).and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes));
        match read {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => {
                let advice = text::suggest(&label, BUILT_IN.map(|(name, _)| name));
                Err(ScenarioError(format!("{label}: no such file or built-in scenario\n  help: {advice}")))
            }
            Err(error) => Err(ScenarioError(format!("{label}: {error}"))),
            Ok(size) if size as u64 > MAX_FILE_BYTES => {
                Err(ScenarioError(format!("{label}: a scenario file may not exceed the limit of 16 MiB")))
            }
            Ok(_) => Self::parse(&label, &text::decode(&bytes), settings),
        }
    }

    /// Reads `text`; errors call it `label`.
    pub fn parse(label: &str, text: &str, settings: &[impl AsRef<str>]) -> Result<Self, ScenarioError> {
        Self::read(label, text, settings, Rounding::Total)
    }

    fn read(label: &str, text: &str, settings: &[impl AsRef<str>], rounding: Rounding) -> Result<Self, ScenarioError> {
        let read = || {
            let mut document = Document::parse(text)?;
            let rounding = rounding::inherited(&document, rounding);
            for setting in settings {
                settings::apply(&mut document, setting.as_ref())?;
            }
            let stem = Path::new(label).file_stem().unwrap_or_default().to_string_lossy();
            read::scenario(&document, &stem, rounding, text.into())
        };
        read().map_err(|problem| ScenarioError(problem.explain(label, text)))
    }

    /// Reads back what `text` or `text_for_daemons` returned, in this release or an earlier one.
    pub fn from_text(text: &str) -> Result<Self, ScenarioError> {
        Self::read("scenario", text, &[""; 0], Rounding::Each)
    }

    /// This scenario with more settings applied.
    pub fn with(&self, settings: &[impl AsRef<str>]) -> Result<Self, ScenarioError> {
        Ok(Self { source: self.source.clone(), ..Self::parse(&self.name, &self.text, settings)? })
    }

    /// Reads an edited copy of the table that `text` spells. The rounding stays as it is, unless `table` states one.
    pub fn with_table(&self, table: toml::Table) -> Result<Self, ScenarioError> {
        let text = table.to_string();
        let stem = Path::new(&self.name).file_stem().unwrap_or_default().to_string_lossy();
        Document::parse(&text)
            .and_then(|document| read::scenario(&document, &stem, self.policy.rounding, self.source.clone()))
            .map_err(|problem| ScenarioError(problem.explain(&self.name, &text)))
    }

    /// The text as its author wrote it, comments and all, before any setting or edit.
    pub fn source(&self) -> &str {
        &self.source
    }

    /// This scenario with nothing that can fail, and no deadline.
    pub fn without_failures(&self) -> Result<Self, ScenarioError> {
        self.with(&[
            "event=none",
            "deadline=none",
            "trace=none",
            "recovery=none",
            "risk_groups=[]",
            "nodes.*.failure=none",
        ])
    }

    /// The scenario as TOML, with its name, settings and rounding written in.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Like `text`, but without `policy.rounding` wherever a daemon that predates the key would still do right.
    pub fn text_for_daemons(&self) -> String {
        let needs_key = self.policy.rounding == Rounding::Total && self.policy.kind.splits_excess();
        match self.text.parse::<toml::Table>() {
            Ok(mut table) if !needs_key => {
                rounding::write(&mut table, None);
                table.to_string()
            }
            _ => self.text.clone(),
        }
    }

    /// The time after which nothing counts.
    pub fn horizon(&self) -> Seconds {
        self.deadline.unwrap_or(f64::INFINITY)
    }

    /// The group that is struck when a uniform draw gives `u`.
    pub fn group_at(&self, mut u: f64) -> Option<usize> {
        self.groups.iter().position(|group| {
            u -= group.probability;
            u < 0.0
        })
    }

    /// Each node that `group` can crash when it is struck, with the chance that it does.
    pub fn exposure(&self, group: &RiskGroup) -> Vec<(NodeId, f64)> {
        match self.failures {
            Failures::Correlated => group.members.clone(),
            Failures::Independent => {
                let chance = group.members.iter().map(|(_, hit)| hit).sum::<f64>() / self.nodes.len() as f64;
                (0..self.nodes.len()).map(|node| (node, chance)).collect()
            }
        }
    }

    /// The party that issues lost tasks again has the position after the last node.
    pub fn scheduler(&self) -> NodeId {
        self.nodes.len()
    }

    /// Tasks that a node is left with count as on their way to this position, which is nobody's.
    pub fn limbo(&self) -> NodeId {
        self.nodes.len() + 1
    }

    pub fn has_real_work(&self) -> bool {
        self.nodes.iter().any(|node| node.work.is_some())
    }

    /// The programs that the scenario would have a machine run. Tasks' commands run only under `emulation`.
    pub fn programs(&self, emulation: bool) -> impl Iterator<Item = &[String]> {
        let policy = self.policy.external.iter().filter_map(|external| match &external.source {
            Source::Command(words) => Some(&words[..]),
            Source::Address(_) => None,
        });
        policy.chain(self.nodes.iter().filter(move |_| emulation).filter_map(|node| match node.work.as_deref()? {
            Work::Command(words) => Some(&words[..]),
            Work::Kernel(_) => None,
        }))
    }

    /// Fails if an external policy has. Whatever was computed with it is void then.
    pub fn check_policy(&self) -> Result<(), std::io::Error> {
        self.policy
            .external
            .as_ref()
            .and_then(|external| external.failure())
            .map_or(Ok(()), |failure| Err(std::io::Error::other(failure)))
    }

    /// The nodes of each `[[nodes]]` entry.
    pub fn entries(&self) -> Vec<Vec<NodeId>> {
        let ids: Vec<NodeId> = (0..self.nodes.len()).collect();
        ids.chunk_by(|&a, &b| Arc::ptr_eq(&self.nodes[a].service, &self.nodes[b].service)).map(Vec::from).collect()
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
        fallible
    }

    /// The names of `nodes` for a message: the first few, and a count of the rest.
    pub fn names(&self, nodes: impl IntoIterator<Item = NodeId>) -> String {
        text::list(&nodes.into_iter().map(|node| &self.nodes[node].name).collect::<Vec<_>>(), 8)
    }
}

/// The makespan if every node were busy until the end.
pub fn balanced_makespan(nodes: &[NodeSpec]) -> Seconds {
    nodes.iter().map(|node| f64::from(node.allocation())).sum::<f64>()
        / nodes.iter().map(|node| 1.0 / node.service.mean()).sum::<f64>()
}

impl NodeSpec {
    pub fn allocation(&self) -> u32 {
        self.tasks.len() as u32
    }
}

impl Network {
    #[inline]
    pub fn link(&self, a: NodeId, b: NodeId) -> Link {
        self.links.get(&(a.min(b), a.max(b))).copied().unwrap_or(self.default)
    }
}

impl Link {
    /// The mean time that a batch of `tasks` travels.
    pub fn transfer(self, tasks: u32) -> Seconds {
        self.per_task * f64::from(tasks) + self.latency
    }
}

impl RiskGroup {
    pub fn hit(&self, node: NodeId) -> Option<f64> {
        self.members.binary_search_by_key(&node, |&(member, _)| member).ok().map(|index| self.members[index].1)
    }
}

/// `text` as a TOML string.
pub fn toml_string(text: &str) -> String {
    toml::Value::from(text).to_string()
}
