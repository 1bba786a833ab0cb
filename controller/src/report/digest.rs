//! What the report shows of a run, gathered in memory that does not grow with the trials.

use cofail_analysis::outcome::Tally;
type Estimate = cofail_stats::Estimate<cofail_analysis::outcome::TaskMeans>;
use std::collections::BTreeMap;

use anyhow::Result;
use cofail_model::NodeId;
use cofail_testbed::{Cause, SpanKind, Trial};

use crate::store::Store;

const CURVE_POINTS: u64 = 400;
const SAMPLE: u64 = 2000;
/// The flows are averaged over trials until this many batches have been seen.
const FLOW_BATCHES: usize = 200_000;
const EXAMPLES: usize = 2;

#[derive(Default)]
pub struct Digest {
    /// The emulated estimate and the twins' as trials accumulate.
    pub curve: Vec<(Estimate, Estimate)>,
    /// Trials at even steps through the run.
    pub sample: Vec<Trial>,
    pub causes: BTreeMap<Cause, u64>,
    /// For each node, the trials in which it died holding tasks.
    pub graves: BTreeMap<NodeId, u64>,
    /// Mean tasks sent, by sender and receiver, over `flow_trials` trials.
    pub flows: BTreeMap<(NodeId, NodeId), f64>,
    pub flow_trials: u64,
    pub good: Vec<u64>,
    pub lost: Vec<u64>,
}

impl Digest {
    pub fn of(store: &Store, trials: u64) -> Result<Self> {
        let tasks = store.run().scenario.tasks;
        let (mut digest, mut emulated, mut twins) = (Self::default(), Tally::default(), Tally::default());
        store.each_trial(|trial| {
            emulated.add(trial.outcome);
            twins.add(trial.twin);
            let at_step = |points: u64| emulated.trials.is_multiple_of(trials.div_ceil(points).max(1));
            if at_step(CURVE_POINTS) || emulated.trials == trials {
                digest.curve.push((emulated.estimate(tasks), twins.estimate(tasks)));
            }
            if let Some(cause) = trial.cause {
                *digest.causes.entry(cause).or_default() += 1;
            }
            trial.lost.iter().for_each(|&(node, _)| *digest.graves.entry(node).or_default() += 1);
            let examples = if trial.outcome.success() { &mut digest.good } else { &mut digest.lost };
            examples.extend((examples.len() < EXAMPLES).then_some(trial.index));
            digest.sample.extend(at_step(SAMPLE).then_some(trial));
            Ok(())
        })?;
        digest.average_flows(store)?;
        Ok(digest)
    }

    fn average_flows(&mut self, store: &Store) -> Result<()> {
        let mut batches = 0;
        for trial in &self.sample {
            let Some((_, timeline)) = store.trial(trial.index)?.filter(|_| batches < FLOW_BATCHES) else { break };
            let is_batch = |kind| matches!(kind, SpanKind::Batch | SpanKind::Returned | SpanKind::Undelivered);
            for span in timeline
                .spans
                .iter()
                .filter(|span| is_batch(span.kind()) && span.node as NodeId != store.run().scenario.scheduler())
            {
                *self.flows.entry((span.node as NodeId, span.peer as NodeId)).or_default() += f64::from(span.tasks);
                batches += 1;
            }
            self.flow_trials += 1;
        }
        self.flows.values_mut().for_each(|tasks| *tasks /= self.flow_trials as f64);
        Ok(())
    }
}
