//! Until when each node is needed, from draws of whole batches.

use std::sync::Arc;

use cofail_model::draws::Purpose;
use cofail_model::policy::{self, Kind, Policy, Report, View};
use cofail_model::scenario::{Scenario, Undelivered};
use cofail_model::{NodeId, Seconds, TIE, no_later};

use super::Luck;
use super::risk::Risk;
use super::sums::{Progress, Sums};

pub struct Schedule<'a> {
    scenario: &'a Scenario,
    sums: Vec<Arc<Sums<'a>>>,
    /// Whether a node's finishing time can decide a trial.
    matters: Vec<bool>,
}

#[derive(Clone, Copy)]
struct Batch {
    from: NodeId,
    to: NodeId,
    arrival: Seconds,
    tasks: u32,
}

/// A node that is busy until `free_at`, and then with `backlog` more tasks whose times are not drawn yet.
#[derive(Clone, Copy)]
struct Lane {
    free_at: Seconds,
    backlog: u32,
    /// A node with tasks at the decision must outlive it, even if it sends them all away.
    outlives: Seconds,
}

/// A node's queue at the time of its report, and its progress at the time of the decision.
type Past = (u32, Progress);

impl<'a> Schedule<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        let matters = scenario.fallible().into_iter().map(|fallible| fallible || scenario.deadline.is_some()).collect();
        Self { scenario, sums: Sums::of_nodes(scenario), matters }
    }

    pub fn is_certain(&self) -> bool {
        !self.matters.contains(&true)
    }

    /// An unbiased estimate of the reliability under `policy`, which is the scenario's own or any plan.
    pub fn reliability(&self, policy: &Policy, luck: &mut Luck) -> f64 {
        let at = policy.trigger().unwrap_or(0.0);
        luck.spend(20 + self.sums.len());
        let until_decision = |(spec, sums): (&cofail_model::scenario::NodeSpec, &Arc<Sums>)| {
            let mut progress = Progress::new(spec.allocation());
            progress.advance(policy.report_time().unwrap_or(0.0), sums, luck);
            let reported = progress.left;
            progress.advance(at, sums, luck);
            (reported, progress)
        };
        let pasts: Vec<Past> = self.scenario.nodes.iter().zip(&self.sums).map(until_decision).collect();
        let idle = |node: NodeId| (pasts[node].1.left == 0 && at > 0.0).then_some((pasts[node].1.time, at));
        Risk::new(self.scenario, luck).reveal(idle, luck, |risk, luck| {
            let (lanes, batches) = self.decide(policy, &pasts, &risk, luck);
            self.deliver(lanes, batches, risk, luck)
        })
    }

    /// What each node keeps, and the batches that matter, sorted by receiver and arrival.
    fn decide(&self, policy: &Policy, pasts: &[Past], risk: &Risk, luck: &mut Luck) -> (Vec<Lane>, Vec<Batch>) {
        let (network, at) = (&self.scenario.network, policy.trigger().unwrap_or(0.0));
        let (mut lanes, mut batches) = (Vec::with_capacity(pasts.len()), Vec::new());
        let (mut reports, mut dead) = (Vec::new(), Vec::new());
        for (me, (_, progress)) in pasts.iter().enumerate() {
            let waiting = progress.left - u32::from(progress.in_service.is_some());
            let (free_at, outlives) =
                if progress.left == 0 { (progress.time, 0.0) } else { (at, at * (1.0 + 3.0 * TIE)) };
            let mut lane = Lane { free_at: progress.in_service.unwrap_or(free_at), backlog: waiting, outlives };
            if waiting > 0 {
                dead.clear();
                let heard = |&&(peer, time): &&(NodeId, Seconds)| no_later(self.notice_time(peer, time, me, luck), at);
                dead.extend(risk.crashes.iter().filter(heard).map(|(peer, _)| peer));
                if policy.kind != Kind::Plan {
                    self.collect_reports(me, pasts, risk, &mut reports, luck);
                }
                let view = View { me, time: at, queue: progress.left, waiting, reports: &reports, dead: &dead };
                luck.spend(if at > 0.0 { 10 + pasts.len() } else { 1 });
                let transfers = match policy.kind {
                    Kind::Plan => policy::fill(policy.plan[me].clone(), view).into(),
                    _ => policy::decide(self.scenario, view),
                };
                for transfer in transfers.iter() {
                    let (to, tasks) = (transfer.to, transfer.tasks);
                    lane.backlog -= tasks;
                    if self.matters[to] {
                        let arrival = at + network.link(me, to).transfer(tasks) * network.jitter.sample(&mut luck.rng);
                        batches.push(Batch { from: me, to, arrival, tasks });
                    }
                }
            }
            lanes.push(lane);
        }
        luck.spend(4 * batches.len());
        sort(&mut batches);
        (lanes, batches)
    }

    fn collect_reports(&self, me: NodeId, pasts: &[Past], risk: &Risk, into: &mut Vec<Report>, luck: &mut Luck) {
        let Scenario { network, policy, .. } = self.scenario;
        let Some(sent) = policy.report_time() else { return };
        luck.spend(pasts.len());
        into.clear();
        for (peer, &(queue, _)) in pasts.iter().enumerate().filter(|&(peer, _)| peer != me) {
            let arrival = sent + network.link(peer, me).latency * network.jitter.sample(&mut luck.rng);
            if no_later(arrival, policy.at) && risk.crash_time(peer).is_none_or(|time| !no_later(time, sent)) {
                into.push(Report { peer, queue, heard: arrival });
            }
        }
    }

    fn deliver(&self, mut lanes: Vec<Lane>, mut batches: Vec<Batch>, risk: Risk, luck: &mut Luck) -> f64 {
        if self.scenario.network.undelivered == Undelivered::Strand {
            return self.finish(lanes, &batches, &risk, luck);
        }
        // A batch that finds its receiver busy is delivered, or the trial is lost anyway. The others may come back.
        let mut idle = vec![None; lanes.len()];
        batches.retain(|batch| {
            let lane = &mut lanes[batch.to];
            let finds_idle = idle[batch.to].is_some() || lane.is_idle_by(batch.arrival, &self.sums[batch.to], luck);
            if finds_idle {
                idle[batch.to] = Some((lane.free_at, batch.arrival));
            } else {
                lane.backlog += batch.tasks;
            }
            finds_idle
        });
        let with_returns = |risk: Risk, luck: &mut Luck| {
            let mut batches = batches.clone();
            for batch in &mut batches {
                if let Some(time) = risk.crash_time(batch.to).filter(|&time| no_later(time, batch.arrival)) {
                    let arrival = self.notice_time(batch.to, time, batch.from, luck);
                    *batch = Batch { to: batch.from, arrival, ..*batch };
                }
            }
            sort(&mut batches);
            self.finish(lanes.clone(), &batches, &risk, luck)
        };
        risk.reveal(|node| idle[node], luck, with_returns)
    }

    fn finish(&self, mut lanes: Vec<Lane>, batches: &[Batch], risk: &Risk, luck: &mut Luck) -> f64 {
        luck.spend(20 + lanes.len() / 2 + batches.len());
        for batch in batches {
            let lane = &mut lanes[batch.to];
            if lane.is_idle_by(batch.arrival, &self.sums[batch.to], luck) {
                lane.free_at = batch.arrival;
            }
            lane.backlog += batch.tasks;
        }
        let end = |(node, lane): (NodeId, &Lane)| match self.matters[node] {
            true => lane.free_at + self.sums[node].draw(lane.backlog, luck),
            false => 0.0,
        };
        let mut needed: Vec<Seconds> = lanes.iter().enumerate().map(end).collect();
        if !needed.iter().all(|&time| no_later(time, self.scenario.horizon())) {
            return 0.0;
        }
        needed.iter_mut().zip(&lanes).for_each(|(time, lane)| *time = time.max(lane.outlives));
        risk.survival(&needed, luck)
    }

    /// Keyed, so that the decision and a later return see the same notice.
    fn notice_time(&self, dead: NodeId, crash: Seconds, to: NodeId, luck: &Luck) -> Seconds {
        luck.spend(2);
        crash + luck.draws.signal_delay(self.scenario, Purpose::NoticeJitter, dead, to)
    }
}

impl Lane {
    /// Draws the backlog only if the answer depends on it.
    fn is_idle_by(&mut self, time: Seconds, sums: &Sums, luck: &mut Luck) -> bool {
        if no_later(self.free_at, time) {
            self.free_at += sums.draw(std::mem::take(&mut self.backlog), luck);
        }
        no_later(self.free_at, time)
    }
}

fn sort(batches: &mut [Batch]) {
    batches.sort_unstable_by_key(|batch| (batch.to, batch.arrival.to_bits()));
}
