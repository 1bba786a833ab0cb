//! Improves a plan by hill climbing on theory itself, which sees what the score leaves out: the time of the reallocation,
//! notices that arrive before it, and batches that come back.

use std::collections::BTreeSet;

use cofail_model::Seconds;
use cofail_model::scenario::Scenario;
use rayon::prelude::*;

use super::plan::{Holding, Plan, Shift};
use crate::theory::{Estimator, Replicates, student_interval};

const MAX_STEPS: u32 = 40;
/// Each step may spend this part of the budget that is left.
const BUDGET_PARTS: u64 = 4;
/// Of one replicate, in one estimate.
const MAX_POINTS: u64 = 1 << 13;
/// Theory's seeds from here on are for polishing, two for each step. Lower ones rank plans and report on them.
const FIRST_SEED: u32 = 10;
/// A neighbour must be more reliable by this much, and by more than the noise. Less is not worth a later finish.
const LEAST_GAIN: f64 = 1e-4;

/// A plan with more shifts to try than this has only its time changed.
const MAX_SHIFTS: usize = 150;
/// The times of reallocation to try, as shares of the makespan, and as multiples of the plan's own.
const MAKESPAN_SHARES: [f64; 8] = [0.0, 0.01, 0.03, 0.08, 0.15, 0.25, 0.4, 0.6];
const TIME_FACTORS: [f64; 2] = [0.8, 1.25];

/// Climbs from `plan` at a cost of about `budget` of theory's draws.
pub fn polish(scenario: &Scenario, mut plan: Plan, makespan: Seconds, budget: u64) -> Plan {
    let estimator = Estimator::new(scenario);
    let cost_of_a_point = Replicates::sample(&estimator, &plan.policy(), 0, 0..1).cost.max(1);
    let mut points_left = budget / cost_of_a_point;

    for step in 0..MAX_STEPS {
        let mut neighbours = with_tasks_shifted(&plan, scenario.nodes.len());
        neighbours.extend(at_other_times(&plan, makespan));

        let points = points_left / BUDGET_PARTS;
        points_left -= points;
        // The rounds of halving, and three more rounds' worth, of which the last comparison takes two.
        let rounds = u64::from(neighbours.len().ilog2()) + 3;
        let choice = Comparison { estimator: &estimator, seed: FIRST_SEED + 2 * step, round_points: points / rounds };
        let best = choice.successive_halving(neighbours);

        // The points that chose it flatter it, so it is compared with the plan on fresh ones.
        let check = Comparison { seed: choice.seed + 1, ..choice };
        if !check.is_clearly_better(&best, &plan) {
            break;
        }
        plan = best;
    }
    plan
}

/// Compares plans on the same points, so that their differences have little noise.
struct Comparison<'a> {
    estimator: &'a Estimator<'a>,
    seed: u32,
    /// The points that the plans of one round share between them.
    round_points: u64,
}

impl Comparison<'_> {
    /// Drops the worse half of `plans` in each round, and returns the last one left.
    fn successive_halving(&self, mut plans: Vec<Plan>) -> Plan {
        while plans.len() > 1 {
            let count = plans.len();
            let mut ranked: Vec<(f64, Plan)> =
                plans.into_par_iter().map(|plan| (self.estimates(&plan, count).iter().sum(), plan)).collect();
            ranked.sort_by(|(a, _), (b, _)| b.total_cmp(a));
            plans = ranked.into_iter().take(count / 2).map(|(_, plan)| plan).collect();
        }
        plans.remove(0)
    }

    fn is_clearly_better(&self, new: &Plan, old: &Plan) -> bool {
        let of_new = self.estimates(new, 1);
        let of_old = self.estimates(old, 1);
        let gains: Vec<f64> = of_new.iter().zip(of_old).map(|(new, old)| new - old).collect();
        let gain = student_interval(&gains);
        gain.mean > gain.half_width.max(LEAST_GAIN)
    }

    /// Each replicate's estimate of the reliability, for one of `plans_in_round`.
    fn estimates(&self, plan: &Plan, plans_in_round: usize) -> Vec<f64> {
        let points = (self.round_points / plans_in_round as u64).clamp(1, MAX_POINTS) as u32;
        Replicates::sample(self.estimator, &plan.policy(), self.seed, 0..points).means()
    }
}

fn at_other_times(plan: &Plan, makespan: Seconds) -> Vec<Plan> {
    let anywhere = MAKESPAN_SHARES.map(|share| share * makespan);
    let nearby = TIME_FACTORS.map(|factor| factor * plan.at);

    let mut neighbours = Vec::new();
    for at in anywhere.into_iter().chain(nearby) {
        if at != plan.at {
            let mut neighbour = plan.clone();
            neighbour.at = to_three_digits(at);
            neighbours.push(neighbour);
        }
    }
    neighbours
}

/// Keeps the scenario that is written readable.
fn to_three_digits(time: Seconds) -> Seconds {
    format!("{time:.2e}").parse().unwrap_or(time)
}

/// The plans that are one shift away, or none if there are too many.
fn with_tasks_shifted(plan: &Plan, nodes: usize) -> Vec<Plan> {
    let mut shifts = Vec::new();
    for from in 0..nodes {
        for &Holding { origin, tasks: held } in plan.holdings(from) {
            for tasks in BTreeSet::from([1, held.div_ceil(8), held.div_ceil(3), held]) {
                let receivers = (0..nodes).filter(|&to| to != from);
                shifts.extend(receivers.map(|to| Shift { origin, from, to, tasks }));
                if shifts.len() > MAX_SHIFTS {
                    return Vec::new();
                }
            }
        }
    }

    let mut neighbours = vec![plan.clone(); shifts.len()];
    for (neighbour, shift) in neighbours.iter_mut().zip(shifts) {
        neighbour.apply(shift);
    }
    neighbours
}
