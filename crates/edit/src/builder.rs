//! Typed changes to the table that a scenario's text spells.
//!
//! A key keeps its place, and a new key goes last, as under `--set`. Each method also fixes whether a whole number is
//! written as 1 or as 1.0. Both matter: a stopped run is resumed only if its scenario's text is the same.

mod design;

use cofail_model::law::Law;
use cofail_model::scenario::{
    Effect, Failures, Hazard, Kind, Link, Map, Rounding, Scenario, ScenarioError, Trace, Undelivered,
};
use cofail_model::{NodeId, Seconds};
use cofail_text::hosts;
use toml::{Table, Value};

use crate::file;
use crate::parts::{Allocation, Hit, LinkEntry, PlainGang, RiskGroup, StatedLaw, Transfer};
use crate::values::{self, list, plain_number, table};

/// Changes to a scenario. Nothing is checked before `finish`, which reads the result like any other scenario.
///
/// ```text
/// let hurried = Edit::of(&scenario).deadline(600.0).policy_kind(Kind::Speed).finish()?;
/// ```
#[must_use]
#[derive(Clone)]
pub struct Edit<'a> {
    start: Start<'a>,
    /// What each `NodeId` in an argument stands for.
    names: Vec<&'a str>,
    /// The `[[nodes]]` entries. Their tables are in `top` too, but only once `into_table` has put them there.
    entries: Vec<NodeEntry>,
    top: Table,
    /// Whether the nodes of an entry or a group are written like `a[01-04]`.
    has_ranges: bool,
}

#[derive(Clone, Copy)]
enum Start<'a> {
    Scenario(&'a Scenario),
    Blank { label: &'a str },
}

#[derive(Clone)]
struct NodeEntry {
    nodes: Vec<NodeId>,
    table: Table,
}

/// Starting and finishing.
impl<'a> Edit<'a> {
    pub fn of(scenario: &'a Scenario) -> Self {
        let top = file::table_of(scenario);
        let written = match &top["nodes"] {
            Value::Array(entries) => entries.as_slice(),
            lone => std::slice::from_ref(lone),
        };
        let tables = written.iter().filter_map(Value::as_table).cloned();
        let entries = scenario.entries().into_iter().zip(tables).map(|(nodes, table)| NodeEntry { nodes, table });
        Self {
            start: Start::Scenario(scenario),
            names: scenario.nodes.iter().map(|node| node.name.as_str()).collect(),
            entries: entries.collect(),
            top,
            has_ranges: false,
        }
    }

    /// Starts from nothing. A `NodeId` is then a position in `names`, and `label` stands for the name of a file.
    pub fn blank(label: &'a str, names: Vec<&'a str>) -> Self {
        Self { start: Start::Blank { label }, names, entries: Vec::new(), top: Table::new(), has_ranges: false }
    }

    /// From here on, writes the nodes of entries and risk groups as ranges, like `a[01-04]`.
    pub fn with_ranges(self) -> Self {
        Self { has_ranges: true, ..self }
    }

    /// The changed scenario. It remembers its author's text, for `file::text`.
    pub fn finish(self) -> Result<Scenario, ScenarioError> {
        match self.start {
            Start::Scenario(scenario) => scenario.with_table(self.into_table()),
            Start::Blank { label } => Scenario::parse(label, &self.unchecked_text(), &[""; 0]),
        }
    }

    /// Just the keys that have been given, as a draft for the user to complete.
    pub fn unchecked_text(self) -> String {
        file::laid_out(&self.into_table())
    }

    fn into_table(mut self) -> Table {
        let mut tables: Vec<Table> = self.entries.into_iter().map(|entry| entry.table).collect();
        let is_lone_table = tables.len() == 1 && self.top.get("nodes").is_some_and(Value::is_table);
        let nodes = if is_lone_table { tables.remove(0).into() } else { list(tables) };
        values::set(&mut self.top, "nodes", nodes);
        self.top
    }
}

/// The job.
impl Edit<'_> {
    pub fn name(self, name: &str) -> Self {
        self.set("name", name)
    }

    pub fn tasks(self, tasks: u32) -> Self {
        self.set("tasks", tasks)
    }

    pub fn deadline(self, deadline: Seconds) -> Self {
        self.set("deadline", deadline)
    }

    pub fn allocation(self, allocation: Allocation) -> Self {
        let value = match allocation {
            Allocation::Uniform => "uniform".into(),
            Allocation::Speed => "speed".into(),
            Allocation::Class(class) => format!("class:{class}").into(),
            Allocation::Counts(counts) => self.by_node(counts.iter().copied().enumerate()),
        };
        self.set("allocation", value)
    }
}

/// The nodes.
impl Edit<'_> {
    /// Adds a `[[nodes]]` entry to a blank scenario.
    pub fn add_nodes(mut self, nodes: &[NodeId], class: &str, service: StatedLaw) -> Self {
        let names = self.ranges_of(nodes);
        let table = table([("names", names), ("class", class.into()), ("service", values::law(service))]);
        self.entries.push(NodeEntry { nodes: nodes.to_vec(), table });
        // This holds the key's place among the sections.
        self.set("nodes", Value::Array(Vec::new()))
    }

    /// Gives a blank scenario all its nodes, and a gang on them with a central checkpoint.
    pub fn plain_gang(mut self, gang: PlainGang) -> Self {
        let nodes: Vec<NodeId> = (0..self.names.len()).collect();
        self.entries.push(NodeEntry { table: table([("names", self.ranges_of(&nodes))]), nodes });
        let central =
            [("every", gang.every), ("cost", gang.cost)].map(|(key, time)| (key, values::readable_time(time)));
        let section = table([
            ("size", plain_number(gang.size as f64)),
            ("work", values::readable_time(gang.work)),
            ("restart", values::readable_time(gang.restart)),
            ("central", table(central).into()),
        ]);
        self.set("nodes", Value::Array(Vec::new())).set("gang", section)
    }

    /// Gives each node its law, to six digits. An entry whose nodes now differ is split.
    pub fn service_laws(self, laws: &[&Law]) -> Self {
        let laws: Vec<Option<&Law>> = laws.iter().copied().map(Some).collect();
        self.node_laws("service", &laws)
    }

    /// Like `service_laws`. A node without a law does not fail by itself.
    pub fn failure_laws(self, laws: &[Option<&Law>]) -> Self {
        self.node_laws("failure", laws)
    }

    /// Makes every task on every node a timer of this length, even where it was real work.
    pub fn timers(mut self, length: Seconds) -> Self {
        for entry in &mut self.entries {
            values::remove(&mut entry.table, "work");
            values::set(&mut entry.table, "service", values::law(StatedLaw::Fixed(length)));
        }
        self
    }

    fn node_laws(mut self, key: &str, laws: &[Option<&Law>]) -> Self {
        for entry in std::mem::take(&mut self.entries) {
            // The names go first, so that thousands of them are not copied into each of as many pieces.
            let mut shared = entry.table;
            let is_split = entry.nodes.iter().any(|&node| laws[node] != laws[entry.nodes[0]]);
            if is_split {
                values::set(&mut shared, "names", Value::Array(Vec::new()));
            }

            for nodes in entry.nodes.chunk_by(|&a, &b| laws[a] == laws[b]) {
                let mut table = shared.clone();
                if is_split {
                    values::set(&mut table, "names", self.names_of(nodes));
                }
                match laws[nodes[0]] {
                    Some(law) => values::set(&mut table, key, values::law(StatedLaw::Rounded(law))),
                    None => values::remove(&mut table, key),
                }
                self.entries.push(NodeEntry { nodes: nodes.to_vec(), table });
            }
        }
        self
    }
}

/// The failures.
impl Edit<'_> {
    pub fn failures(self, failures: Failures) -> Self {
        let name = match failures {
            Failures::Correlated => "correlated",
            Failures::Independent => "independent",
        };
        self.set("failures", name)
    }

    /// Conditions the scenario on the risk group of this name, or on none.
    pub fn event(self, group: Option<&str>) -> Self {
        match group {
            Some(group) => self.set("event", group),
            None => self.remove("event"),
        }
    }

    pub fn risk_groups(self, groups: &[RiskGroup]) -> Self {
        let entries = list(groups.iter().map(|group| self.risk_group(group)));
        self.set("risk_groups", entries)
    }

    /// Takes the crashes from a record, or from the laws again.
    pub fn trace(self, trace: Option<&Trace>) -> Self {
        let Some(trace) = trace else { return self.remove("trace") };
        let histories =
            trace.outages.iter().map(|outages| list(outages.iter().map(|ends| list(ends.map(plain_number)))));
        let outages = self.by_node(histories.enumerate());
        let mut section = table([("length", plain_number(trace.length))]);
        if trace.detect > 0.0 {
            values::set(&mut section, "detect", values::readable_time(trace.detect));
        }
        if trace.repairs {
            values::set(&mut section, "repairs", true);
        }
        values::set(&mut section, "outages", outages);
        self.set("trace", section)
    }

    pub fn no_risk_groups(self) -> Self {
        self.event(None).remove("risk_groups")
    }

    /// Replaces the hazards. Their numbers get four digits, and a key that has its default is left out.
    pub fn hazards<'h>(self, hazards: impl IntoIterator<Item = &'h Hazard>) -> Self {
        let entries: Vec<Table> = hazards.into_iter().map(|hazard| self.hazard(hazard)).collect();
        if entries.is_empty() { self.remove("hazards") } else { self.set("hazards", list(entries)) }
    }

    fn hazard(&self, hazard: &Hazard) -> Table {
        let nodes: Vec<NodeId> = hazard.members.iter().map(|member| member.node).collect();
        let hits: Vec<f64> = hazard.members.iter().map(|member| values::four_digits(member.hit)).collect();
        let is_on_all = nodes.iter().copied().eq(0..self.names.len());
        let per = if hazard.per == nodes.len() { "all".into() } else { plain_number(hazard.per as f64) };
        let hit = match hits.iter().all(|&hit| hit == hits[0]) {
            true => (hits[0] < 1.0).then(|| hits[0].into()),
            false => Some(self.by_node(nodes.iter().copied().zip(hits))),
        };
        let entries = [
            ("name", Some(hazard.name.as_str().into())),
            ("nodes", (!is_on_all).then(|| self.ranges_of(&nodes))),
            ("per", (hazard.per > 1).then_some(per)),
            ("every", Some(values::readable_law(&hazard.every))),
            ("hit", hit),
            ("idle", (hazard.idle != 1.0).then(|| plain_number(hazard.idle))),
            ("detect", (hazard.detect > 0.0).then(|| values::readable_time(hazard.detect))),
            ("repair", hazard.repair.as_ref().map(values::readable_law)),
            ("crews", hazard.crews.map(|crews| plain_number(crews as f64))),
            ("effect", (hazard.effect != Effect::Crash).then(|| hazard.effect.name().into())),
        ];
        entries.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?))).collect()
    }

    fn risk_group(&self, group: &RiskGroup) -> Table {
        let hit = match &group.hit {
            Hit::Same(chance) => (*chance).into(),
            Hit::Each(chances) => self.by_node(group.members.iter().copied().zip(chances.iter().copied())),
        };
        table([
            ("name", group.name.as_str().into()),
            ("members", self.ranges_of(&group.members)),
            ("probability", group.probability.into()),
            ("hit", hit),
            ("time", values::law(group.time)),
        ])
    }
}

/// The network.
impl Edit<'_> {
    /// What a task adds to a transfer, on the links that do not say.
    pub fn per_task(self, time: Seconds) -> Self {
        self.set_in("network", "per_task", plain_number(time))
    }

    /// The latency of the links that do not say.
    pub fn latency(self, time: Seconds) -> Self {
        self.set_in("network", "latency", plain_number(time))
    }

    /// The link between any two nodes that have no entry of their own.
    pub fn default_link(self, link: Link) -> Self {
        self.per_task(link.per_task).latency(link.latency)
    }

    /// Replaces the network with one in which nothing takes time.
    pub fn instant_network(self) -> Self {
        self.set("network", Table::new())
    }

    pub fn jitter(self, law: &Law) -> Self {
        self.set_in("network", "jitter", values::law(StatedLaw::Rounded(law)))
    }

    pub fn undelivered(self, rule: Undelivered) -> Self {
        let name = match rule {
            Undelivered::Return => "return",
            Undelivered::Strand => "strand",
        };
        self.set_in("network", "undelivered", name)
    }

    pub fn links(self, links: &[LinkEntry]) -> Self {
        let entries = list(links.iter().map(|link| self.link(link)));
        self.set_in("network", "links", entries)
    }

    pub fn map(self, map: &Map) -> Self {
        let edges = list(map.edges.iter().map(|ends| self.names_of(ends)));
        let located = map.positions.iter().enumerate().filter_map(|(node, position)| Some((node, list((*position)?))));
        let positions = self.by_node(located);
        self.set("map", table([("edges", edges), ("positions", positions)]))
    }

    fn link(&self, link: &LinkEntry) -> Table {
        let mut entry = table([("between", self.names_of(&link.between))]);
        if let Some(per_task) = link.per_task {
            values::set(&mut entry, "per_task", per_task);
        }
        values::set(&mut entry, "latency", link.latency);
        entry
    }
}

/// The policy. Its rounding stays as it is through every change but `rounding`.
impl Edit<'_> {
    pub fn policy_kind(self, kind: Kind) -> Self {
        self.set_in("policy", "kind", kind.name())
    }

    /// The time of the first reallocation.
    pub fn policy_at(self, time: Seconds) -> Self {
        self.set_in("policy", "at", plain_number(time))
    }

    /// How long before a reallocation the queue reports leave.
    pub fn policy_lead(self, time: Seconds) -> Self {
        self.set_in("policy", "lead", plain_number(time))
    }

    /// The share of its excess that a node moves.
    pub fn fraction(self, fraction: f64) -> Self {
        self.set_in("policy", "fraction", plain_number(fraction))
    }

    pub fn rounding(self, rounding: Rounding) -> Self {
        self.set_in("policy", "rounding", rounding.name())
    }

    /// Has the policy run only at `policy.at`: neither at intervals, nor on notice of a failure.
    pub fn policy_once(self) -> Self {
        self.set_in("policy", "every", "none").set_in("policy", "on_notice", false)
    }

    /// Replaces the policy with one that moves nothing.
    pub fn no_policy(self) -> Self {
        self.set("policy", Table::new())
    }

    /// Replaces the policy with `transfers`, in this order, made at the time `at`.
    pub fn plan(self, at: Seconds, transfers: impl IntoIterator<Item = Transfer>) -> Self {
        let transfers = list(transfers.into_iter().map(|transfer| self.transfer(transfer)));
        // A plan reads no queue reports. With this lead they are sent at time 0.
        let lead = at;
        let kind = Kind::Plan.name();
        self.set(
            "policy",
            table([("kind", kind.into()), ("at", at.into()), ("lead", lead.into()), ("transfers", transfers)]),
        )
    }

    fn transfer(&self, Transfer { from, to, tasks }: Transfer) -> Table {
        table([("from", self.names[from].into()), ("to", self.names[to].into()), ("tasks", tasks.into())])
    }
}

/// What the changes have in common.
impl Edit<'_> {
    fn set(mut self, key: &str, value: impl Into<Value>) -> Self {
        values::set(&mut self.top, key, value);
        self
    }

    fn set_in(mut self, section: &str, key: &str, value: impl Into<Value>) -> Self {
        // The top level of a scenario's text is in lower case, and its sections are known to be tables.
        if let Value::Table(section) = self.top.entry(section).or_insert_with(|| Table::new().into()) {
            values::set(section, key, value);
        }
        self
    }

    fn remove(mut self, key: &str) -> Self {
        values::remove(&mut self.top, key);
        self
    }

    fn names_of(&self, nodes: &[NodeId]) -> Value {
        list(nodes.iter().map(|&node| self.names[node]))
    }

    fn ranges_of(&self, nodes: &[NodeId]) -> Value {
        if !self.has_ranges {
            return self.names_of(nodes);
        }
        list(hosts::compress(&nodes.iter().map(|&node| self.names[node]).collect::<Vec<_>>()))
    }

    /// A table whose keys are the names of nodes.
    fn by_node<T: Into<Value>>(&self, values: impl Iterator<Item = (NodeId, T)>) -> Value {
        Value::Table(values.map(|(node, value)| (self.names[node].to_owned(), value.into())).collect())
    }
}
