//! What the nodes know when they apply the policy, and what they keep and send: rules 4 to 6 of docs/model.md, "A trial".

use std::borrow::Cow;

use cofail_model::draws::Purpose;
use cofail_model::scenario::Scenario;
use cofail_model::{NodeId, Seconds, no_later};
use cofail_tasks::policy::{self, Kind, Policy, Report, Transfer, View};

use super::occurrence::Window;
use super::point::Point;
use super::progress::Progress;
use super::queue::Queue;
use super::risk::{Crash, Risk};

// Costs, in draws.
/// A decision after time 0, besides one for each node.
const DECISION_COST: usize = 10;
const BATCH_COST: usize = 4;
const NOTICE_COST: usize = 2;

/// A node at the time of the reallocation, if it has not crashed.
pub struct NodeState {
    /// The tasks that it had when it sent its queue report.
    pub reported_queue: u32,
    pub progress: Progress,
}

impl NodeState {
    /// The time before the reallocation `at` in which the node had no tasks to lose.
    pub fn idle_window(&self, at: Seconds) -> Option<Window> {
        let has_run_out = self.progress.left == 0 && at > 0.0;
        has_run_out.then_some(Window { from: self.progress.last_end, to: at })
    }
}

#[derive(Clone, Copy)]
pub struct Batch {
    pub from: NodeId,
    pub to: NodeId,
    pub arrival: Seconds,
    pub tasks: u32,
}

pub struct Reallocation {
    /// What each node keeps.
    pub queues: Vec<Queue>,
    /// The batches to the nodes that matter, by receiver and then by arrival.
    pub batches: Vec<Batch>,
}

/// The whole system at the moment when the nodes apply the policy.
pub struct Decision<'a> {
    pub scenario: &'a Scenario,
    /// The scenario's own, or any plan.
    pub policy: &'a Policy,
    pub at: Seconds,
    pub nodes: &'a [NodeState],
    /// For each node, whether its finishing time can decide a trial.
    pub matters: &'a [bool],
    pub risk: &'a Risk<'a>,
}

/// What has reached one node. All nodes use the same buffers in turn.
#[derive(Default)]
struct Inbox {
    /// The senders of its notices.
    dead: Vec<NodeId>,
    reports: Vec<Report>,
}

impl<'a> Decision<'a> {
    pub fn reallocate(&self, point: &mut Point) -> Reallocation {
        let mut queues = Vec::with_capacity(self.nodes.len());
        let mut batches = Vec::new();
        let mut inbox = Inbox::default();

        for (me, node) in self.nodes.iter().enumerate() {
            let mut queue = Queue::at_reallocation(&node.progress, self.at);
            if queue.backlog > 0 {
                self.collect_notices(me, &mut inbox.dead, point);
                self.collect_reports(me, &mut inbox.reports, point);
                for &transfer in self.apply_policy(me, &inbox, point).iter() {
                    queue.backlog -= transfer.tasks;
                    if self.matters[transfer.to] {
                        batches.push(self.send(me, transfer, point));
                    }
                }
            }
            queues.push(queue);
        }

        point.charge(BATCH_COST * batches.len());
        sort_by_receiver_and_arrival(&mut batches);
        Reallocation { queues, batches }
    }

    fn collect_notices(&self, me: NodeId, dead: &mut Vec<NodeId>, point: &mut Point) {
        dead.clear();
        for &crash in self.risk.crashes() {
            if no_later(notice_time(self.scenario, crash, me, point), self.at) {
                dead.push(crash.node);
            }
        }
    }

    fn collect_reports(&self, me: NodeId, reports: &mut Vec<Report>, point: &mut Point) {
        reports.clear();
        if self.policy.kind == Kind::Plan {
            // A plan reads none.
            return;
        }
        let Some(sent) = self.policy.report_time() else { return };

        point.charge(self.nodes.len());
        let network = &self.scenario.network;
        for (peer, node) in self.nodes.iter().enumerate().filter(|&(peer, _)| peer != me) {
            let arrival = sent + network.link(peer, me).latency * network.jitter.sample(&mut point.rng);
            if no_later(arrival, self.policy.at) && self.risk.crash_by(peer, sent).is_none() {
                reports.push(Report { peer, queue: node.reported_queue, heard: arrival });
            }
        }
    }

    fn apply_policy(&self, me: NodeId, inbox: &Inbox, point: &mut Point) -> Cow<'a, [Transfer]> {
        // At time 0 the transfers are the same at every point, and the scenario remembers them.
        point.charge(if self.at > 0.0 { DECISION_COST + self.nodes.len() } else { 1 });

        let progress = &self.nodes[me].progress;
        let view = View {
            me,
            time: self.at,
            queue: progress.left,
            waiting: progress.waiting(),
            reports: &inbox.reports,
            dead: &inbox.dead,
        };
        match self.policy.kind {
            Kind::Plan => policy::fill(self.policy.plan[me].clone(), view).into(),
            _ => policy::decide(self.scenario, view),
        }
    }

    /// Draws the batch's time of travel, eq. (M1).
    fn send(&self, from: NodeId, Transfer { to, tasks }: Transfer, point: &mut Point) -> Batch {
        let network = &self.scenario.network;
        let travel = network.link(from, to).transfer(tasks) * network.jitter.sample(&mut point.rng);
        Batch { from, to, arrival: self.at + travel, tasks }
    }
}

/// When `listener` hears of `crash`. The draw is keyed, so that the decision and a later return see the same notice.
pub fn notice_time(scenario: &Scenario, crash: Crash, listener: NodeId, point: &mut Point) -> Seconds {
    point.charge(NOTICE_COST);
    crash.time + point.keyed.signal_delay(scenario, Purpose::NoticeJitter, crash.node, listener)
}

pub fn sort_by_receiver_and_arrival(batches: &mut [Batch]) {
    // Times are not negative, so their bits are in the same order as they are.
    batches.sort_unstable_by_key(|batch| (batch.to, batch.arrival.to_bits()));
}
