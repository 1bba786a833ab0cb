//! A trial's outages for a caller that cannot lend the scenario, as an attempt on the testbed cannot.

use std::sync::Arc;

use cofail_model::draws::Draws;
use cofail_model::scenario::Scenario;
use cofail_model::{NodeId, Seconds};
use self_cell::self_cell;

use crate::outages::{Outages, Source};
use crate::strike::Strike;

self_cell!(
    struct SourceCell {
        owner: Arc<Scenario>,
        #[covariant]
        dependent: Source,
    }
);

self_cell!(
    struct OutagesCell {
        owner: Arc<SourceCell>,
        #[not_covariant]
        dependent: Outages,
    }
);

/// What the trials share. For a trace that is worth making only once.
pub struct OwnedSource(Arc<SourceCell>);

impl OwnedSource {
    pub fn new(scenario: Arc<Scenario>) -> Self {
        Self(Arc::new(SourceCell::new(scenario, |scenario| Source::new(scenario))))
    }

    pub fn outages(&self, draws: Draws) -> OwnedOutages {
        let cell = OutagesCell::new(self.0.clone(), |source| source.borrow_dependent().outages(draws));
        OwnedOutages { cell, nodes: Vec::new() }
    }
}

pub struct OwnedOutages {
    cell: OutagesCell,
    nodes: Vec<NodeId>,
}

impl OwnedOutages {
    /// See [`Outages::next_start`].
    pub fn next_start(&mut self) -> Seconds {
        self.cell.with_dependent_mut(|_, outages| outages.next_start())
    }

    /// See [`Outages::next`].
    pub fn next(&mut self, is_spare: impl Fn(NodeId) -> bool) -> Option<Strike<'_>> {
        let strike = self.cell.with_dependent_mut(|_, outages| {
            let Strike { cause, effect, start, detected, end, nodes } = outages.next(is_spare)?;
            nodes.clone_into(&mut self.nodes);
            Some(Strike { cause, effect, start, detected, end, nodes: &[] })
        })?;
        Some(Strike { nodes: &self.nodes, ..strike })
    }
}
