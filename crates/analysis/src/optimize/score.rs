//! A smooth stand-in for the reliability of a plan at time 0, eq. (M14), which takes microseconds to update after a shift.
//!
//! It takes every crash before a node's last task for fatal, and a node's finishing time from its critical batch. It only
//! steers the search: every figure that is reported comes from theory.

use cofail_model::scenario::Failures;
use cofail_model::{NodeId, Seconds};

use super::plan::{Plan, Shift};
use super::tables::{Exposure, Tables};
use super::timeline::{Incoming, Timeline};

/// Added to a chance, it keeps the logarithm finite.
const FLOOR: f64 = 1e-6;
/// A node with less of a chance than this is pushed to finish sooner, which gives a slope where reliability has none.
const HOPELESS_CHANCE: f64 = 1e-3;

// Penalties, in log reliability.
/// For each balanced makespan that a hopeless node takes.
const HOPELESS_PENALTY: f64 = 30.0;
/// For each balanced makespan that the job takes. It only breaks ties.
const MAKESPAN_PENALTY: f64 = 1e-4;
/// For each batch. Among equal plans it picks the plain one.
const BATCH_PENALTY: f64 = 2e-8;

/// The makespan is taken as this norm of the finishing times, so that every late node feels it.
const NORM: i32 = 32;
/// In balanced makespans. A later time counts as this, so that its power does not overflow.
const LATEST_END: f64 = 1e9;

/// One node's part in the score.
#[derive(Clone, Copy, Default)]
struct NodeTerms {
    finish: Seconds,
    /// The logarithm of its chance to be on time and escape its own failure, less its penalties.
    log_chance: f64,
    /// What it adds to the `NORM`-th power of the makespan, in balanced makespans.
    makespan_power: f64,
}

/// What a risk group's event would do to one node.
#[derive(Clone, Copy, Default)]
struct Threat {
    /// p(k,A) in eq. (M6).
    hit: f64,
    /// F_A(C(k)): the chance that the event comes before the node finishes.
    before_finish: f64,
}

/// A plan with the terms of its score, which a shift changes only for its two nodes and their risk groups.
#[derive(Clone)]
pub struct Scored<'a> {
    pub tables: &'a Tables<'a>,
    pub plan: Plan,
    nodes: Vec<NodeTerms>,
    /// For each group, in the order of `Tables::exposed`.
    threats: Vec<Vec<Threat>>,
    /// For each group, the chance that it is struck and loses the trial.
    losses: Vec<f64>,

    // Scratch space, which saves an allocation in each update.
    incoming: Vec<Incoming>,
    sorted_threats: Vec<Threat>,
}

/// The terms that an update overwrites.
struct Saved {
    nodes: Vec<(NodeId, NodeTerms)>,
    threats: Vec<SavedThreat>,
}

struct SavedThreat {
    exposure: Exposure,
    threat: Threat,
    group_loss: f64,
}

impl<'a> Scored<'a> {
    pub fn new(tables: &'a Tables<'a>, plan: Plan) -> Self {
        let scenario = tables.scenario;
        let mut scored = Self {
            tables,
            plan,
            nodes: vec![NodeTerms::default(); scenario.nodes.len()],
            threats: tables.exposed.iter().map(|nodes| vec![Threat::default(); nodes.len()]).collect(),
            losses: vec![0.0; scenario.groups.len()],
            incoming: Vec::new(),
            sorted_threats: Vec::new(),
        };
        scored.update(&Vec::from_iter(0..scenario.nodes.len()));
        scored
    }

    /// About the logarithm of the reliability, eq. (M14).
    pub fn score(&self) -> f64 {
        let mut log_chances = 0.0;
        let mut makespan_power = 0.0;
        for node in &self.nodes {
            log_chances += node.log_chance;
            makespan_power += node.makespan_power;
        }
        let makespan = f64::powf(makespan_power, 1.0 / f64::from(NORM));
        let no_group_loss = (1.0 - self.losses.iter().sum::<f64>()).max(0.0);
        log_chances + (no_group_loss + FLOOR).ln() - MAKESPAN_PENALTY * makespan
    }

    /// When `node` finishes, by eq. (M13).
    pub fn finish(&self, node: NodeId) -> Seconds {
        self.nodes[node].finish
    }

    /// When the last node does.
    pub fn makespan(&self) -> Seconds {
        self.nodes.iter().map(|node| node.finish).fold(0.0, f64::max)
    }

    /// Applies `shifts` if the score then is at least `least`, and returns the new score if so.
    pub fn try_shifts(&mut self, shifts: &[Shift], least: f64) -> Option<f64> {
        let changed = distinct(shifts.iter().flat_map(|shift| [shift.from, shift.to]));
        let saved = self.save(&changed);
        for &shift in shifts {
            self.plan.apply(shift);
        }
        self.update(&changed);

        let score = self.score();
        if score >= least {
            return Some(score);
        }

        for shift in shifts.iter().rev() {
            self.plan.apply(shift.reversed());
        }
        self.restore(saved);
        None
    }

    fn save(&self, nodes: &[NodeId]) -> Saved {
        let exposures = nodes.iter().flat_map(|&node| &self.tables.exposures[node]);
        let threats = exposures.map(|&exposure| SavedThreat {
            exposure,
            threat: self.threats[exposure.group][exposure.position],
            group_loss: self.losses[exposure.group],
        });
        Saved { nodes: nodes.iter().map(|&node| (node, self.nodes[node])).collect(), threats: threats.collect() }
    }

    fn restore(&mut self, saved: Saved) {
        for (node, terms) in saved.nodes {
            self.nodes[node] = terms;
        }
        for SavedThreat { exposure, threat, group_loss } in saved.threats {
            self.threats[exposure.group][exposure.position] = threat;
            self.losses[exposure.group] = group_loss;
        }
    }

    /// Recomputes the terms of `nodes`, and then those of their risk groups.
    fn update(&mut self, nodes: &[NodeId]) {
        for &node in nodes {
            self.nodes[node] = match self.plan.load(node) {
                0 => self.update_idle_node(node),
                load => self.update_busy_node(node, load),
            };
        }

        let exposures = nodes.iter().flat_map(|&node| &self.tables.exposures[node]);
        for group in distinct(exposures.map(|exposure| exposure.group)) {
            self.losses[group] = self.tables.scenario.groups[group].probability * self.loss_if_struck(group);
        }
    }

    /// Clears the threats to `node`, and returns its terms.
    fn update_idle_node(&mut self, node: NodeId) -> NodeTerms {
        for exposure in &self.tables.exposures[node] {
            self.threats[exposure.group][exposure.position] = Threat::default();
        }
        // Its chance is 1.
        NodeTerms { log_chance: FLOOR.ln_1p(), ..NodeTerms::default() }
    }

    /// Recomputes the threats to `node`, and returns its terms.
    fn update_busy_node(&mut self, node: NodeId, load: u32) -> NodeTerms {
        let Tables { scenario, exposures, balanced_makespan, .. } = self.tables;
        self.list_incoming(node);
        let timeline = Timeline::new(self.tables, node, load, &self.incoming);

        let own_failure = scenario.nodes[node].failure.as_deref().map_or(0.0, |law| timeline.chance_before_finish(law));
        let chance = timeline.chance_on_time() * (1.0 - own_failure).max(0.0);

        let mut group_failure = 0.0;
        for exposure in &exposures[node] {
            let group = &scenario.groups[exposure.group];
            let threat = Threat { hit: exposure.hit, before_finish: timeline.chance_before_finish(&group.time) };
            self.threats[exposure.group][exposure.position] = threat;
            group_failure += group.probability * threat.hit * threat.before_finish;
        }

        let is_hopeless = chance * (1.0 - group_failure) < HOPELESS_CHANCE;
        let hopeless_penalty = if is_hopeless { HOPELESS_PENALTY * timeline.finish / balanced_makespan } else { 0.0 };
        let batch_penalty = BATCH_PENALTY * self.incoming.len() as f64;
        NodeTerms {
            finish: timeline.finish,
            log_chance: (chance + FLOOR).ln() - hopeless_penalty - batch_penalty,
            makespan_power: timeline.slow_ends().map(|end| (end / balanced_makespan).min(LATEST_END).powi(NORM)).sum(),
        }
    }

    /// Fills `incoming` with the batches to `node`, the latest first.
    fn list_incoming(&mut self, node: NodeId) {
        let network = &self.tables.scenario.network;
        self.incoming.clear();
        self.incoming.extend(self.plan.batches_to(node).map(|batch| Incoming {
            arrival: network.link(batch.from, node).transfer(batch.tasks),
            tasks: batch.tasks,
        }));
        self.incoming.sort_unstable_by(|a, b| b.arrival.total_cmp(&a.arrival));
    }

    /// loss(A) / π(A), by eq. (M6) or (M7).
    fn loss_if_struck(&mut self, group: usize) -> f64 {
        let threats = &self.threats[group];
        match self.tables.scenario.failures {
            Failures::Independent => {
                1.0 - threats.iter().map(|threat| 1.0 - threat.hit * threat.before_finish).product::<f64>()
            }
            Failures::Correlated => {
                self.sorted_threats.clone_from(threats);
                self.sorted_threats.sort_unstable_by(|a, b| a.before_finish.total_cmp(&b.before_finish));
                // Of the members that are hit, the one that is needed longest decides.
                let mut loss = 0.0;
                for threat in &self.sorted_threats {
                    loss = threat.hit * threat.before_finish + (1.0 - threat.hit) * loss;
                }
                loss
            }
        }
    }
}

/// The distinct `indices`, in rising order.
fn distinct(indices: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut indices: Vec<usize> = indices.collect();
    indices.sort_unstable();
    indices.dedup();
    indices
}
