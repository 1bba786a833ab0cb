//! A reallocation that is fixed in advance: the time t_b and the matrix L of the paper's eq. (4).
//!
//! The matrix is sparse, and kept by receiver. A shift only moves tasks that exist, which keeps the paper's constraints
//! (5) and (6).

use cofail_edit::Edit;
use cofail_model::scenario::{Scenario, ScenarioError};
use cofail_model::{NodeId, Seconds};
use cofail_tasks::policy::{self, Kind, Policy, Rounding, Transfer};

#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub at: Seconds,
    /// For each node, the tasks that it ends up with, in order of origin. Its own are among them, and none is empty.
    holdings: Vec<Vec<Holding>>,
}

/// So many of the tasks that `origin` started with.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Holding {
    pub origin: NodeId,
    pub tasks: u32,
}

/// An entry of the matrix: `from` sends `tasks` to `to`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Batch {
    pub from: NodeId,
    pub to: NodeId,
    pub tasks: u32,
}

/// A change to a plan: `tasks` of those that `origin` started with end up on `to` instead of `from`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Shift {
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
        let mut plan = Self::moving_nothing(scenario);
        for origin in 0..scenario.nodes.len() {
            for &Transfer { to, tasks } in policy::opening(scenario, origin) {
                plan.apply(Shift { origin, from: origin, to, tasks });
            }
        }
        plan
    }

    fn moving_nothing(scenario: &Scenario) -> Self {
        let mut holdings = vec![Vec::new(); scenario.nodes.len()];
        for (origin, node) in scenario.nodes.iter().enumerate() {
            if node.allocation() > 0 {
                holdings[origin].push(Holding { origin, tasks: node.allocation() });
            }
        }
        Self { at: 0.0, holdings }
    }

    /// How many tasks `node` ends up with.
    pub fn load(&self, node: NodeId) -> u32 {
        self.holdings[node].iter().map(|holding| holding.tasks).sum()
    }

    /// In order of receiver.
    pub fn batches(&self) -> impl Iterator<Item = Batch> {
        (0..self.holdings.len()).flat_map(|to| self.batches_to(to))
    }

    pub(super) fn batches_to(&self, to: NodeId) -> impl Iterator<Item = Batch> {
        let from_others = self.holdings[to].iter().filter(move |holding| holding.origin != to);
        from_others.map(move |holding| Batch { from: holding.origin, to, tasks: holding.tasks })
    }

    pub(super) fn holdings(&self, node: NodeId) -> &[Holding] {
        &self.holdings[node]
    }

    /// How many of `origin`'s tasks end up on `holder`.
    pub(super) fn tasks(&self, origin: NodeId, holder: NodeId) -> u32 {
        self.position(origin, holder).map_or(0, |index| self.holdings[holder][index].tasks)
    }

    /// Where `origin` is among `holder`'s holdings, or else where it would go.
    fn position(&self, origin: NodeId, holder: NodeId) -> Result<usize, usize> {
        self.holdings[holder].binary_search_by_key(&origin, |holding| holding.origin)
    }

    /// `from` must have the tasks.
    pub(super) fn apply(&mut self, Shift { origin, from, to, tasks }: Shift) {
        if tasks == 0 {
            return;
        }
        let Ok(source) = self.position(origin, from) else { return };

        self.holdings[from][source].tasks -= tasks;
        if self.holdings[from][source].tasks == 0 {
            self.holdings[from].remove(source);
        }
        match self.position(origin, to) {
            Ok(index) => self.holdings[to][index].tasks += tasks,
            Err(index) => self.holdings[to].insert(index, Holding { origin, tasks }),
        }
    }

    /// The policy that carries out this plan.
    pub fn policy(&self) -> Policy {
        let mut transfers_of = vec![Vec::new(); self.holdings.len()];
        for Batch { from, to, tasks } in self.batches() {
            transfers_of[from].push(Transfer { to, tasks });
        }
        Policy {
            kind: Kind::Plan,
            at: self.at,
            fraction: 1.0,
            rounding: Rounding::Total,
            // A plan reads no queue reports, and with this lead none are sent.
            lead: self.at,
            plan: transfers_of,
            every: None,
            on_notice: false,
            external: None,
        }
    }

    /// `scenario` with this plan as its policy.
    pub fn written_into(&self, scenario: &Scenario) -> Result<Scenario, ScenarioError> {
        let mut transfers: Vec<_> =
            self.batches().map(|Batch { from, to, tasks }| cofail_edit::Transfer { from, to, tasks }).collect();
        // By sender, and then by receiver.
        transfers.sort_unstable();
        Edit::of(scenario).plan(self.at, transfers).finish()
    }
}
