//! What the figures show of a run, gathered in memory that does not grow with the trials.

use std::collections::BTreeMap;

use anyhow::Result;
use cofail_model::NodeId;
use cofail_report::plot::is_sampled;
use cofail_report::run::SAMPLE_SIZE;
use cofail_store::RunStore;

use crate::tasks::rows;
use cofail_ledger::{Cause, SpanKind, TaskTrial};

/// The flows are averaged over trials until this many batches have been seen.
const FLOW_BATCHES: usize = 200_000;
/// How many lost trials get a timeline unasked, and how many successful ones.
const EXAMPLES: usize = 2;

#[derive(Default)]
pub struct Digest {
    /// Trials at even steps through the run.
    pub sample: Vec<TaskTrial>,
    /// How many trials each cause lost.
    pub causes: BTreeMap<Cause, u64>,
    /// For each node, in how many trials it died holding tasks.
    pub losses_by_node: BTreeMap<NodeId, u64>,
    /// Mean tasks sent, by sender and receiver, over `flow_trials` trials.
    pub flows: BTreeMap<(NodeId, NodeId), f64>,
    pub flow_trials: u64,
    pub successful_examples: Vec<u64>,
    pub lost_examples: Vec<u64>,
}

impl Digest {
    pub fn of(store: &RunStore, trials: u64) -> Result<Self> {
        let mut digest = Self::default();
        let mut seen = 0;
        rows::each_trial(store, |trial| {
            seen += 1;
            digest.count(&trial);
            if is_sampled(seen, trials, SAMPLE_SIZE) {
                digest.sample.push(trial);
            }
            Ok(())
        })?;
        digest.average_flows(store)?;
        Ok(digest)
    }

    fn count(&mut self, trial: &TaskTrial) {
        if let Some(cause) = trial.result.cause {
            *self.causes.entry(cause).or_default() += 1;
        }
        for &(node, _) in &trial.result.lost {
            *self.losses_by_node.entry(node).or_default() += 1;
        }
        let examples =
            if trial.result.outcome.success() { &mut self.successful_examples } else { &mut self.lost_examples };
        if examples.len() < EXAMPLES {
            examples.push(trial.index);
        }
    }

    fn average_flows(&mut self, store: &RunStore) -> Result<()> {
        let nodes = store.run().scenario.nodes.len();
        let mut batches = 0;
        for trial in &self.sample {
            if batches >= FLOW_BATCHES {
                break;
            }
            let Some((_, timeline)) = rows::trial_with_timeline(store, trial.index)? else { break };
            for span in &timeline.spans {
                let is_batch = matches!(span.kind(), SpanKind::Batch | SpanKind::Returned | SpanKind::Undelivered);
                let is_from_node = (span.node as NodeId) < nodes;
                if is_batch && is_from_node {
                    *self.flows.entry((span.node as NodeId, span.peer as NodeId)).or_default() += f64::from(span.tasks);
                    batches += 1;
                }
            }
            self.flow_trials += 1;
        }
        for tasks in self.flows.values_mut() {
            *tasks /= self.flow_trials as f64;
        }
        Ok(())
    }
}
