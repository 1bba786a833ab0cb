//! Each measurement is an ordinary run of a derived scenario in which nothing fails, and is read off its timelines.

use std::sync::Arc;

use anyhow::Result;
use cofail_edit::{Allocation, Edit, Transfer};
use cofail_ledger::{Span, SpanKind, TaskEmulation};
use cofail_model::scenario::Scenario;
use cofail_model::{NodeId, Seconds};
use cofail_testbed::{Ending, Event, Experiment, Interrupted, Testbed};

use super::links::TimedTransfer;
use crate::progress::{Extent, Progress};

const BATCH_SIZES: [u32; 3] = [1, 4, 12];
/// Links are sampled more often in a small fleet, until there are about this many transfers of each size.
const TRANSFERS: u64 = 400;
const LEAST_TRANSFERS_A_LINK: u64 = 8;
/// The shortest time that a scenario takes.
const SHORTEST_TASK: Seconds = 1e-12;

pub struct Meter<'a> {
    pub testbed: Testbed,
    /// With the user's own scenario.
    pub experiment: Experiment,
    pub progress: &'a dyn Progress,
}

impl Meter<'_> {
    /// `samples` times for each node.
    pub fn service_times(&mut self, samples: u64) -> Result<Vec<Vec<Seconds>>> {
        let calm = self.experiment.scenario.without_failures()?;
        let nodes = calm.nodes.len();
        let one_task_each = Edit::of(&calm).no_policy().tasks(nodes as u32).allocation(Allocation::Uniform).finish()?;

        let mut times = vec![Vec::new(); nodes];
        for span in self.spans("tasks a node", one_task_each, samples, SpanKind::Service)? {
            times[span.node as NodeId].push(duration(&span));
        }
        Ok(times)
    }

    /// Transfers of each batch size over each link. There must be two nodes or more.
    pub fn transfers(&mut self) -> Result<Vec<TimedTransfer>> {
        let calm = self.experiment.scenario.without_failures()?;
        let links = calm.nodes.len() * (calm.nodes.len() - 1) / 2;
        let trials = (TRANSFERS / links as u64).max(LEAST_TRANSFERS_A_LINK);

        let mut transfers = Vec::new();
        for size in BATCH_SIZES {
            let unit = format!("batches of {size} a link");
            for span in self.spans(&unit, exchange(&calm, size)?, trials, SpanKind::Batch)? {
                let link = [span.node.min(span.peer) as NodeId, span.node.max(span.peer) as NodeId];
                transfers.push(TimedTransfer { link, tasks: span.tasks.into(), time: duration(&span) });
            }
        }
        Ok(transfers)
    }

    /// Runs `scenario`, and keeps the spans of one `kind`. The progress bar counts the trials as `unit`.
    fn spans(&mut self, unit: &str, scenario: Scenario, trials: u64, kind: SpanKind) -> Result<Vec<Span>> {
        let experiment = Experiment { scenario: Arc::new(scenario), ..self.experiment.clone() };
        let progress = self.progress;
        let bar = progress.begin(Extent::counted(unit, trials), None);
        let mut spans = Vec::new();
        let mut done = 0;
        let ending = self.testbed.run(&TaskEmulation::new(&experiment), &experiment, Some(0..trials), |events| {
            for event in events {
                match event {
                    Event::Trial(trial) => {
                        spans.extend(trial.result.timeline.spans.into_iter().filter(|span| span.kind() == kind));
                        bar.advance(1);
                        done += 1;
                    }
                    Event::Outlook(outlook) => {
                        let (time_left, reason) = outlook.forecast(trials - done, 1, "lower --samples");
                        progress.forecast(time_left, &reason);
                    }
                    Event::Invalid { .. } | Event::Incident(_) | Event::Remark(_) => {}
                }
            }
            Ok(())
        })?;
        if ending == Ending::Interrupted { Err(Interrupted.into()) } else { Ok(spans) }
    }
}

fn duration(span: &Span) -> Seconds {
    Seconds::from(span.until - span.from)
}

/// A scenario in which each pair of nodes exchanges one batch of `tasks`, which take no time to speak of.
fn exchange(calm: &Scenario, tasks: u32) -> Result<Scenario> {
    let nodes = calm.nodes.len();
    let mut transfers = Vec::new();
    let mut allocation = vec![0; nodes];
    for a in 0..nodes {
        for b in 0..a {
            // Alternating the direction gives every node about as much to send.
            let (from, to) = if (a + b) % 2 == 0 { (a, b) } else { (b, a) };
            transfers.push(Transfer { from, to, tasks });
            allocation[from] += tasks;
        }
    }

    let quickest = calm.nodes.iter().map(|node| node.service().mean()).fold(f64::MAX, f64::min);
    let edit = Edit::of(calm)
        .timers((quickest / f64::from(tasks) / nodes as f64).max(SHORTEST_TASK))
        .tasks(allocation.iter().sum())
        .allocation(Allocation::Counts(&allocation))
        .plan(0.0, transfers);
    Ok(edit.finish()?)
}
