//! A smooth stand-in for the reliability of a plan at time 0, which takes microseconds to update after a shift.
//!
//! It takes every crash before a node's last task for fatal, and a node's finishing time from its critical batch. It only
//! steers the search: every figure that is reported comes from theory.

use std::sync::Arc;

use cofail_model::scenario::{Failures, Scenario, balanced_makespan};
use cofail_model::{NodeId, Seconds};

use super::plan::{Plan, Shift};
use super::workload::Workload;

/// Keeps the logarithm of a chance finite.
const FLOOR: f64 = 1e-6;
/// A node with less of a chance than this is pushed to finish sooner, which gives a slope where reliability has none.
const HOPELESS: f64 = 1e-3;
const PUSH: f64 = 30.0;
/// What a makespan of one `Model::scale` costs, in log reliability. It only breaks ties.
const HASTE: f64 = 1e-4;
/// What a batch costs, which among equal plans picks the plain one.
const CLUTTER: f64 = 2e-8;
/// The makespan is taken as this norm of the finishing times, so that every late node feels it.
const NORM: i32 = 32;
/// The jitter's strata, finer in the tail that breaks deadlines.
const JITTER_EDGES: [f64; 9] = [0.0, 0.3, 0.6, 0.8, 0.92, 0.975, 0.994, 0.999, 1.0];
/// The stratum that stands for a slow transfer.
const SLOW: usize = 6;
const TABLE_SAMPLES: usize = 100_000;

/// What all plans for one scenario share.
pub struct Model<'a> {
    pub scenario: &'a Scenario,
    /// The makespan of a perfect balance.
    pub scale: Seconds,
    workloads: Vec<Arc<Workload<'a>>>,
    jitters: Vec<(f64, f64)>,
    /// For each node, the groups that can crash it, with the chance and its place among the group's exposed nodes.
    threats: Vec<Vec<(usize, f64, usize)>>,
    exposed: Vec<Vec<NodeId>>,
}

impl<'a> Model<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        let entries = scenario.entries();
        let workload = |nodes: &Vec<NodeId>| {
            let samples = (TABLE_SAMPLES / entries.len()).clamp(2000, TABLE_SAMPLES / 4);
            std::iter::repeat_n(Arc::new(Workload::new(&scenario.nodes[nodes[0]].service, samples)), nodes.len())
        };
        let (mut threats, mut exposed) =
            (vec![Vec::new(); scenario.nodes.len()], vec![Vec::new(); scenario.groups.len()]);
        for (index, group) in scenario.groups.iter().enumerate().filter(|(_, group)| group.probability > 0.0) {
            for (node, chance) in scenario.exposure(group) {
                threats[node].push((index, chance, exposed[index].len()));
                exposed[index].push(node);
            }
        }
        let stratum =
            |edges: &[f64]| (scenario.network.jitter.quantile((edges[0] + edges[1]) / 2.0), edges[1] - edges[0]);
        Self {
            scale: balanced_makespan(&scenario.nodes),
            workloads: entries.iter().flat_map(workload).collect(),
            jitters: JITTER_EDGES.windows(2).map(stratum).collect(),
            scenario,
            threats,
            exposed,
        }
    }

    /// The nodes that each risk group can crash.
    pub fn exposed(&self) -> &[Vec<NodeId>] {
        &self.exposed
    }

    /// The chance that `node` meets the deadline. `batches` are mean arrivals and sizes, the latest first.
    fn on_time(&self, node: NodeId, load: u32, batches: &[(Seconds, u32)], critical: Option<(usize, u32)>) -> f64 {
        let (Some(deadline), work) = (self.scenario.deadline, &self.workloads[node]) else { return 1.0 };
        let never_idle = work.fits(load, deadline);
        let Some((critical, behind)) = critical else { return never_idle };
        let (arrival, tasks) = batches[critical];
        let without_it = work.fits(behind - tasks, deadline - arrival);
        let given = |&(jitter, weight): &(f64, f64)| {
            let later = batches[..critical].iter().take_while(|batch| batch.0 >= arrival * jitter).map(|batch| batch.1);
            let chance = work.fits(tasks + later.sum::<u32>(), deadline - arrival * jitter).min(never_idle);
            weight * if jitter > 1.0 { chance.min(without_it) } else { chance }
        };
        // Any other batch can also be so late that it breaks the deadline alone. Only the slowest few matter.
        let others = batches.iter().enumerate().take(4).filter(|&(index, batch)| index != critical && batch.0 > 0.0);
        let alone = |(_, &(arrival, tasks)): (usize, &(Seconds, u32))| {
            self.scenario.network.jitter.cdf((deadline - work.mean * f64::from(tasks)) / arrival)
        };
        self.jitters.iter().map(given).sum::<f64>() * others.map(alone).product::<f64>()
    }
}

#[derive(Clone, Copy, Default)]
struct Finish {
    time: Seconds,
    /// The logarithm of the chance to be on time and escape its own failure, less any push.
    merit: f64,
    lateness: f64,
}

/// A plan with its score.
#[derive(Clone)]
pub struct Scored<'a> {
    pub model: &'a Model<'a>,
    pub plan: Plan,
    finishes: Vec<Finish>,
    /// For each group and each node that it exposes: the node's hit, and the chance that the event comes before it ends.
    overlaps: Vec<Vec<(f64, f64)>>,
    /// For each group, the chance that it is struck and loses the trial.
    losses: Vec<f64>,
    batches: Vec<(Seconds, u32)>,
    ranked: Vec<(f64, f64)>,
}

impl<'a> Scored<'a> {
    pub fn new(model: &'a Model<'a>, plan: Plan) -> Self {
        let (nodes, groups) = (model.scenario.nodes.len(), model.scenario.groups.len());
        let overlaps = model.exposed.iter().map(|nodes| vec![(0.0, 0.0); nodes.len()]).collect();
        let (finishes, losses) = (vec![Finish::default(); nodes], vec![0.0; groups]);
        let mut scored = Self { model, plan, finishes, overlaps, losses, batches: Vec::new(), ranked: Vec::new() };
        scored.update((0..nodes).collect());
        scored
    }

    /// About the logarithm of the reliability.
    pub fn score(&self) -> f64 {
        let (merit, lateness) =
            self.finishes.iter().fold((0.0, 0.0), |sums, node| (sums.0 + node.merit, sums.1 + node.lateness));
        let spared = (1.0 - self.losses.iter().sum::<f64>()).max(0.0);
        merit + (spared + FLOOR).ln() - HASTE * f64::powf(lateness, 1.0 / f64::from(NORM))
    }

    pub fn finish(&self, node: NodeId) -> Seconds {
        self.finishes[node].time
    }

    /// Applies `shifts` if the score then is at least `least`, and returns the new score if so.
    pub fn attempt(&mut self, shifts: &[Shift], least: f64) -> Option<f64> {
        let touched = || {
            let mut nodes: Vec<NodeId> = shifts.iter().flat_map(|shift| [shift.from, shift.to]).collect();
            nodes.sort_unstable();
            nodes.dedup();
            nodes
        };
        let nodes = touched();
        let threats = nodes.iter().flat_map(|&node| &self.model.threats[node]);
        let overlaps: Vec<_> =
            threats.map(|&(group, _, place)| (group, place, self.overlaps[group][place], self.losses[group])).collect();
        let finishes: Vec<_> = nodes.iter().map(|&node| (node, self.finishes[node])).collect();
        shifts.iter().for_each(|&shift| self.plan.apply(shift));
        self.update(nodes);
        let score = self.score();
        if score >= least {
            return Some(score);
        }
        shifts.iter().rev().for_each(|shift| self.plan.apply(shift.reversed()));
        finishes.into_iter().for_each(|(node, finish)| self.finishes[node] = finish);
        for (group, place, overlap, loss) in overlaps {
            (self.overlaps[group][place], self.losses[group]) = (overlap, loss);
        }
        None
    }

    fn update(&mut self, mut nodes: Vec<NodeId>) {
        nodes.iter().for_each(|&node| self.update_node(node));
        nodes = nodes.iter().flat_map(|&node| &self.model.threats[node]).map(|threat| threat.0).collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes.into_iter().for_each(|group| self.update_group(group));
    }

    fn update_node(&mut self, node: NodeId) {
        let Model { scenario, scale, workloads, threats, jitters, .. } = self.model;
        let (work, load) = (&workloads[node], self.plan.load(node));
        if load == 0 {
            threats[node].iter().for_each(|&(group, _, place)| self.overlaps[group][place] = (0.0, 0.0));
            self.finishes[node] = Finish { merit: FLOOR.ln_1p(), ..Finish::default() };
            return;
        }
        let incoming = self.plan.held(node).iter().filter(|&&(from, _)| from != node);
        self.batches.clear();
        self.batches.extend(incoming.map(|&(from, tasks)| (scenario.network.link(from, node).transfer(tasks), tasks)));
        self.batches.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        // The critical batch is the one whose arrival, plus all the work that comes with or after it, ends last.
        let (mut behind, mut critical, mut path) = (0, None, 0.0);
        for (index, &(arrival, tasks)) in self.batches.iter().enumerate() {
            behind += tasks;
            let end = arrival + work.mean * f64::from(behind);
            if end >= path {
                (critical, path) = (Some((index, behind)), end);
            }
        }
        let time = path.max(work.mean * f64::from(load));
        let (wait, outline) = (time - work.mean * f64::from(load), work.outline(load));
        let before_end = |law: &cofail_model::law::Law| {
            outline.iter().map(|&(busy, weight)| weight * law.cdf((wait + busy) * (1.0 - 1e-9))).sum::<f64>()
        };

        let own = scenario.nodes[node].failure.as_deref().map_or(0.0, before_end);
        let chance = self.model.on_time(node, load, &self.batches, critical) * (1.0 - own).max(0.0);
        let mut struck = 0.0;
        for &(group, hit, place) in &threats[node] {
            let overlap = before_end(&scenario.groups[group].time);
            self.overlaps[group][place] = (hit, overlap);
            struck += scenario.groups[group].probability * hit * overlap;
        }
        let push = if chance * (1.0 - struck) < HOPELESS { PUSH * time / scale } else { 0.0 };
        // The makespan is a maximum over many nodes and batches, so each counts with a slow draw.
        let slow_batches = self
            .batches
            .iter()
            .take(8)
            .map(|&(arrival, tasks)| arrival * jitters[SLOW].0 + work.mean * f64::from(tasks));
        let lateness =
            slow_batches.chain([(outline[2].0 + wait).max(time)]).map(|end| (end / scale).min(1e9).powi(NORM)).sum();
        self.finishes[node] =
            Finish { time, merit: (chance + FLOOR).ln() - push - CLUTTER * self.batches.len() as f64, lateness };
    }

    fn update_group(&mut self, group: usize) {
        let overlaps = &self.overlaps[group];
        let loss = match self.model.scenario.failures {
            Failures::Independent => 1.0 - overlaps.iter().map(|(hit, overlap)| 1.0 - hit * overlap).product::<f64>(),
            Failures::Correlated => {
                self.ranked.clone_from(overlaps);
                self.ranked.sort_unstable_by(|a, b| a.1.total_cmp(&b.1));
                // Of the members that are hit, the one that is needed longest decides.
                self.ranked.iter().fold(0.0, |loss, (hit, overlap)| hit * overlap + (1.0 - hit) * loss)
            }
        };
        self.losses[group] = self.model.scenario.groups[group].probability * loss;
    }
}
