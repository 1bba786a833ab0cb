//! The estimate of the reliability at one point.
//!
//! It follows a trial in four steps, and draws service times a whole batch at a time:
//!
//! 1. The nodes serve their own tasks up to the reallocation.
//! 2. They apply the policy. A node that ran out of tasks may have crashed by then without losing any.
//! 3. The batches travel. One that finds its receiver idle and dead goes back to its sender.
//! 4. The nodes serve what they have. That settles until when each is needed, and `Risk` gives the chance that it lasts.
//!
//! Steps 2 and 3 depend on the crashes of idle nodes, so each begins by sampling those.

use std::sync::Arc;

use cofail_model::scenario::{Scenario, Undelivered};
use cofail_model::{Seconds, no_later};
use cofail_tasks::policy::Policy;

use super::occurrence::Window;
use super::point::Point;
use super::progress::Progress;
use super::queue::Queue;
use super::reallocation::{Batch, Decision, NodeState, Reallocation, notice_time, sort_by_receiver_and_arrival};
use super::risk::Risk;
use super::sums::Sums;

/// What setting up the first or the last step costs in draws, whatever the number of nodes.
const SETUP_COST: usize = 20;

pub struct Estimator<'a> {
    scenario: &'a Scenario,
    /// For each node, the sums of its service times.
    sums: Vec<Arc<Sums<'a>>>,
    /// For each node, whether its finishing time can decide a trial: it can crash, or there is a deadline.
    matters: Vec<bool>,
}

impl<'a> Estimator<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        let matters = scenario.fallible().into_iter().map(|fallible| fallible || scenario.deadline.is_some()).collect();
        Self { scenario, sums: Sums::of_nodes(scenario), matters }
    }

    /// Whether every trial succeeds, under any policy.
    pub fn cannot_fail(&self) -> bool {
        !self.matters.contains(&true)
    }

    /// An unbiased estimate of the reliability under `policy`, which is the scenario's own or any plan.
    pub fn reliability(&self, policy: &Policy, point: &mut Point) -> f64 {
        let at = policy.trigger().unwrap_or(0.0);
        let nodes = self.serve_until(at, policy, point);

        let risk = Risk::new(self.scenario, point);
        risk.average_over_crashes(
            |node| nodes[node].idle_window(at),
            point,
            |risk, point| {
                let decision = Decision {
                    scenario: self.scenario,
                    policy,
                    at,
                    nodes: &nodes,
                    matters: &self.matters,
                    risk: &risk,
                };
                let reallocation = decision.reallocate(point);
                self.deliver(reallocation, risk, point)
            },
        )
    }

    /// Step 1: each node serves up to its queue report, and then up to the reallocation `at`.
    fn serve_until(&self, at: Seconds, policy: &Policy, point: &mut Point) -> Vec<NodeState> {
        point.charge(SETUP_COST + self.sums.len());
        let report_time = policy.report_time().unwrap_or(0.0);

        let mut nodes = Vec::with_capacity(self.sums.len());
        for (spec, sums) in self.scenario.nodes.iter().zip(&self.sums) {
            let mut progress = Progress::new(spec.allocation());
            progress.advance(report_time, sums, point);
            let reported_queue = progress.left;
            progress.advance(at, sums, point);
            nodes.push(NodeState { reported_queue, progress });
        }
        nodes
    }

    /// Step 3, and then step 4.
    fn deliver(&self, mut reallocation: Reallocation, risk: Risk, point: &mut Point) -> f64 {
        if self.scenario.network.undelivered == Undelivered::Strand {
            // No batch comes back, so a receiver is needed from the start, even while it is idle.
            return self.finish(reallocation.queues, &reallocation.batches, &risk, point);
        }

        let idle_windows = self.deliver_to_busy_nodes(&mut reallocation, point);
        risk.average_over_crashes(
            |node| idle_windows[node],
            point,
            |risk, point| {
                let batches = self.with_returns(&reallocation.batches, &risk, point);
                self.finish(reallocation.queues.clone(), &batches, &risk, point)
            },
        )
    }

    /// Moves into the queues each batch that arrives before its receiver first runs out of tasks. Such a batch never
    /// comes back: if the receiver is dead by then, the trial is lost anyway.
    ///
    /// Returns for each receiver of the other batches the window from when it ran out to the last arrival.
    fn deliver_to_busy_nodes(&self, reallocation: &mut Reallocation, point: &mut Point) -> Vec<Option<Window>> {
        let Reallocation { queues, batches } = reallocation;
        let mut idle_windows = vec![None; queues.len()];
        batches.retain(|batch| {
            let queue = &mut queues[batch.to];
            let has_been_idle =
                idle_windows[batch.to].is_some() || queue.is_idle_by(batch.arrival, &self.sums[batch.to], point);
            if has_been_idle {
                idle_windows[batch.to] = Some(Window { from: queue.busy_until, to: batch.arrival });
            } else {
                queue.backlog += batch.tasks;
            }
            has_been_idle
        });
        idle_windows
    }

    /// `batches`, of which those that find their receiver dead reach their sender instead, with the notice.
    fn with_returns(&self, batches: &[Batch], risk: &Risk, point: &mut Point) -> Vec<Batch> {
        let mut batches = batches.to_vec();
        for batch in &mut batches {
            if let Some(crash) = risk.crash_by(batch.to, batch.arrival) {
                batch.arrival = notice_time(self.scenario, crash, batch.from, point);
                batch.to = batch.from;
            }
        }
        sort_by_receiver_and_arrival(&mut batches);
        batches
    }

    /// Step 4: the finishing times by eq. (M4), and the reliability given them by eq. (M5).
    fn finish(&self, mut queues: Vec<Queue>, batches: &[Batch], risk: &Risk, point: &mut Point) -> f64 {
        point.charge(SETUP_COST + queues.len() / 2 + batches.len());
        for batch in batches {
            queues[batch.to].receive(batch.tasks, batch.arrival, &self.sums[batch.to], point);
        }

        let mut needed_until = self.finishing_times(&queues, point);
        let horizon = self.scenario.horizon();
        if !needed_until.iter().all(|&finish| no_later(finish, horizon)) {
            return 0.0;
        }

        for (time, queue) in needed_until.iter_mut().zip(&queues) {
            *time = time.max(queue.must_outlive);
        }
        risk.survival(&needed_until, point)
    }

    /// A node that does not matter gets 0, which saves the draw.
    fn finishing_times(&self, queues: &[Queue], point: &mut Point) -> Vec<Seconds> {
        queues
            .iter()
            .enumerate()
            .map(|(node, queue)| if self.matters[node] { queue.draw_finish(&self.sums[node], point) } else { 0.0 })
            .collect()
    }
}
