//! What the scores of all plans for one scenario look up.

use std::sync::Arc;

use cofail_model::law::Law;
use cofail_model::scenario::{Scenario, balanced_makespan};
use cofail_model::{NodeId, Seconds};

use super::sum_table::{SumTable, Weighted};

/// The sums that are drawn for a row of the tables, over all service laws, and the least and the most for one law.
const ROW_SAMPLES: usize = 100_000;
const MIN_ROW_SAMPLES: usize = 2000;
const MAX_ROW_SAMPLES: usize = 25_000;
/// The probabilities between the jitter's strata, which are finer in the tail that breaks deadlines.
const JITTER_EDGES: [f64; 9] = [0.0, 0.3, 0.6, 0.8, 0.92, 0.975, 0.994, 0.999, 1.0];
/// The stratum that stands for a slow transfer: about one in 300 is slower.
const SLOW_STRATUM: usize = 6;

pub struct Tables<'a> {
    pub scenario: &'a Scenario,
    /// The makespan of a perfect balance, which is the score's unit of time.
    pub balanced_makespan: Seconds,
    /// For each node, the sums of its service times.
    pub sums: Vec<Arc<SumTable<'a>>>,
    /// The median of each stratum of the jitter, with the stratum's probability.
    pub jitters: Vec<Weighted>,
    /// For each risk group, the nodes that it can crash.
    pub exposed: Vec<Vec<NodeId>>,
    /// For each node, the risk groups that can crash it.
    pub exposures: Vec<Vec<Exposure>>,
}

/// That a risk group can crash a node.
#[derive(Clone, Copy)]
pub struct Exposure {
    pub group: usize,
    /// The node's position among those that the group can crash.
    pub position: usize,
    /// The chance that it does, when it is struck.
    pub hit: f64,
}

impl<'a> Tables<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        let mut exposed = vec![Vec::new(); scenario.groups.len()];
        let mut exposures = vec![Vec::new(); scenario.nodes.len()];
        for (index, group) in scenario.groups.iter().enumerate().filter(|(_, group)| group.probability > 0.0) {
            for (node, hit) in scenario.exposure(group) {
                exposures[node].push(Exposure { group: index, position: exposed[index].len(), hit });
                exposed[index].push(node);
            }
        }

        Self {
            scenario,
            balanced_makespan: balanced_makespan(&scenario.nodes),
            sums: sum_tables(scenario),
            jitters: strata(&scenario.network.jitter),
            exposed,
            exposures,
        }
    }

    pub fn slow_jitter(&self) -> f64 {
        self.jitters[SLOW_STRATUM].value
    }
}

/// One for each node, shared by the nodes of a `[[nodes]]` entry.
fn sum_tables(scenario: &Scenario) -> Vec<Arc<SumTable<'_>>> {
    let entries = scenario.entries();
    let samples = (ROW_SAMPLES / entries.len()).clamp(MIN_ROW_SAMPLES, MAX_ROW_SAMPLES);

    let mut tables = Vec::new();
    for nodes in entries {
        let table = Arc::new(SumTable::new(scenario.nodes[nodes[0]].service(), samples));
        tables.extend(std::iter::repeat_n(table, nodes.len()));
    }
    tables
}

fn strata(jitter: &Law) -> Vec<Weighted> {
    let edges = JITTER_EDGES.iter().zip(&JITTER_EDGES[1..]);
    edges.map(|(low, high)| Weighted { value: jitter.quantile((low + high) / 2.0), weight: high - low }).collect()
}
