//! The matrix L of a reallocation, kept by receiver.

use cofail_model::policy::{self, Kind, Policy, Rounding, Transfer};
use cofail_model::scenario::{Scenario, ScenarioError, toml_string};
use cofail_model::{NodeId, Seconds};

#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub at: Seconds,
    /// For each node, whose tasks it ends up with and how many, by origin. Its own are among them.
    held: Vec<Vec<(NodeId, u32)>>,
}

/// An entry of the matrix: `from` sends `tasks` to `to`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Batch {
    pub from: NodeId,
    pub to: NodeId,
    pub tasks: u32,
}

/// `tasks` of those that `origin` started with end up on `to` instead of `from`.
#[derive(Clone, Copy, Debug)]
pub struct Shift {
    pub origin: NodeId,
    pub from: NodeId,
    pub to: NodeId,
    pub tasks: u32,
}

impl Shift {
    pub fn reversed(self) -> Self {
        Self { from: self.to, to: self.from, ..self }
    }
}

impl Plan {
    /// What the scenario's policy would send on the initial queues.
    pub fn opening(scenario: &Scenario) -> Self {
        let own = |(node, spec): (NodeId, &cofail_model::scenario::NodeSpec)| {
            Vec::from_iter(Some((node, spec.allocation())).filter(|&(_, tasks)| tasks > 0))
        };
        let mut plan = Self { at: 0.0, held: scenario.nodes.iter().enumerate().map(own).collect() };
        for origin in 0..scenario.nodes.len() {
            for &Transfer { to, tasks } in policy::opening(scenario, origin) {
                plan.apply(Shift { origin, from: origin, to, tasks });
            }
        }
        plan
    }

    pub fn held(&self, node: NodeId) -> &[(NodeId, u32)] {
        &self.held[node]
    }

    pub fn load(&self, node: NodeId) -> u32 {
        self.held[node].iter().map(|(_, tasks)| tasks).sum()
    }

    pub fn tasks(&self, origin: NodeId, holder: NodeId) -> u32 {
        self.find(origin, holder).map_or(0, |index| self.held[holder][index].1)
    }

    fn find(&self, origin: NodeId, holder: NodeId) -> Result<usize, usize> {
        self.held[holder].binary_search_by_key(&origin, |&(origin, _)| origin)
    }

    /// `from` must have the tasks.
    pub fn apply(&mut self, Shift { origin, from, to, tasks }: Shift) {
        let Some(source) = self.find(origin, from).ok().filter(|_| tasks > 0) else { return };
        self.held[from][source].1 -= tasks;
        if self.held[from][source].1 == 0 {
            self.held[from].remove(source);
        }
        match self.find(origin, to) {
            Ok(index) => self.held[to][index].1 += tasks,
            Err(index) => self.held[to].insert(index, (origin, tasks)),
        }
    }

    /// In order of receiver.
    pub fn batches(&self) -> impl Iterator<Item = Batch> {
        let all = self
            .held
            .iter()
            .enumerate()
            .flat_map(|(to, held)| held.iter().map(move |&(from, tasks)| Batch { from, to, tasks }));
        all.filter(|batch| batch.from != batch.to)
    }

    pub fn policy(&self) -> Policy {
        let mut plan = vec![Vec::new(); self.held.len()];
        self.batches().for_each(|Batch { from, to, tasks }| plan[from].push(Transfer { to, tasks }));
        // A plan reads no queue reports, and with this lead none are sent.
        Policy {
            kind: Kind::Plan,
            at: self.at,
            fraction: 1.0,
            rounding: Rounding::Total,
            lead: self.at,
            plan,
            every: None,
            on_notice: false,
            external: None,
        }
    }

    /// `scenario` with this plan as its policy.
    pub fn written_into(&self, scenario: &Scenario) -> Result<Scenario, ScenarioError> {
        let name = |node: NodeId| toml_string(&scenario.nodes[node].name);
        let mut batches: Vec<_> = self.batches().collect();
        batches.sort_unstable();
        let transfer = |Batch { from, to, tasks }| format!("{{from={}, to={}, tasks={tasks}}}", name(from), name(to));
        let (at, transfers) = (self.at, batches.into_iter().map(transfer).collect::<Vec<_>>().join(","));
        scenario.with(&[format!("policy={{kind=\"plan\", at={at:?}, lead={at:?}, transfers=[{transfers}]}}")])
    }
}
