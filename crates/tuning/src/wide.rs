//! Outages that take more nodes at once than there are spares. Trials may miss them, so they are weighed by their laws.

use std::cmp::Reverse;

use cofail_model::Seconds;
use cofail_model::scenario::{Member, Scenario};

use crate::exposure::Exposure;

/// The widest come first.
pub struct WideOutages(Vec<Outages>);

#[derive(Clone, Copy, Debug, Default)]
pub struct Outages {
    /// The nodes that one takes, on average. Of several kinds, it is that of the widest.
    pub nodes: usize,
    /// In a second.
    pub rate: f64,
    /// The share of time that they last.
    pub share: f64,
}

impl WideOutages {
    /// Without those that `most` spares would not make up for.
    pub fn of(scenario: &Scenario, work: Seconds, most: usize) -> Self {
        let mut all = Vec::new();
        for unit in Exposure::of(scenario, work).units {
            let some = Member::some_is_hit(&unit.members);
            let hits: f64 = unit.members.iter().map(|member| member.hit).sum();
            let (nodes, rate) = ((hits / some).round() as usize, unit.rate * some);
            if (1..=most).contains(&nodes) && nodes < scenario.nodes.len() && unit.repair > 0.0 {
                all.push(Outages { nodes, rate, share: rate * unit.repair });
            }
        }
        all.sort_by_key(|outages| Reverse(outages.nodes));
        Self(all)
    }

    /// The fewest spares beyond which they last less than `share` of the time.
    pub fn spares_to_leave(&self, share: f64) -> usize {
        let mut total = 0.0;
        let passes = |outages: &&Outages| {
            total += outages.share;
            total >= share
        };
        self.0.iter().find(passes).map_or(0, |outages| outages.nodes)
    }

    /// All that take more than so many `spares`, together.
    pub fn beyond(&self, spares: usize) -> Outages {
        let wider = self.0.iter().take_while(|outages| outages.nodes > spares);
        wider.fold(Outages::default(), |sum, more| Outages {
            nodes: sum.nodes.max(more.nodes),
            rate: sum.rate + more.rate,
            share: sum.share + more.share,
        })
    }
}
