//! Improves a plan on theory itself, which sees what the score leaves out: the time of the reallocation, notices that
//! arrive before it, and batches that come back.

use cofail_model::scenario::Scenario;
use rayon::prelude::*;

use super::plan::{Plan, Shift};
use crate::theory::Schedule;

/// A plan with more neighbouring plans than this has only its time changed.
const MAX_NEIGHBOURS: usize = 150;
const MAX_STEPS: u32 = 40;
/// A neighbour must be better by this much, and by more than the noise. Less is not worth a later finish.
const LEAST_GAIN: f64 = 1e-4;

/// Climbs from `plan` for about `budget` units of theory's work.
pub fn polish(scenario: &Scenario, mut plan: Plan, makespan: f64, budget: u64) -> Plan {
    let schedule = Schedule::new(scenario);
    let point_cost = schedule.replicates(&plan.policy(), 0, 0..1).1.max(1);
    let mut left = budget / point_cost;
    for step in 0..MAX_STEPS {
        let mut rivals = shifted(scenario, &plan);
        rivals.extend(retimed(&plan, makespan));
        let allowance = left / 4;
        left -= allowance;
        // The same points for every rival, and half of them dropped in each heat.
        let heats = u64::from(rivals.len().ilog2()) + 3;
        let run = |plan: &Plan, seed: u32, among: usize| {
            let points = (allowance / heats / among as u64).clamp(1, 1 << 13) as u32;
            schedule
                .replicates(&plan.policy(), seed, 0..points)
                .0
                .into_iter()
                .map(move |total| total / f64::from(points))
        };
        while rivals.len() > 1 {
            let among = rivals.len();
            let mut ranked: Vec<(f64, Plan)> =
                rivals.into_par_iter().map(|plan| (run(&plan, 2 * step + 10, among).sum(), plan)).collect();
            ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
            rivals = ranked.into_iter().take(among / 2).map(|(_, plan)| plan).collect();
        }
        // The winner was picked for its luck too, so it meets the holder on fresh points.
        let gains = run(&rivals[0], 2 * step + 11, 1).zip(run(&plan, 2 * step + 11, 1)).map(|(new, old)| new - old);
        let gain = crate::theory::over_replicates(&gains.collect::<Vec<_>>());
        if gain.reliability <= gain.error.max(LEAST_GAIN) {
            break;
        }
        plan = rivals.remove(0);
    }
    plan
}

fn retimed(plan: &Plan, makespan: f64) -> impl Iterator<Item = Plan> {
    let anywhere = [0.0, 0.01, 0.03, 0.08, 0.15, 0.25, 0.4, 0.6].map(|share| share * makespan);
    let times = anywhere.into_iter().chain([0.8, 1.25].map(|factor| factor * plan.at));
    times.filter(|&at| at != plan.at).map(|at| {
        let mut rival = plan.clone();
        // Three digits keep the scenario readable.
        rival.at = format!("{at:.2e}").parse().unwrap_or(at);
        rival
    })
}

fn shifted(scenario: &Scenario, plan: &Plan) -> Vec<Plan> {
    let nodes = scenario.nodes.len();
    let shifts = (0..nodes).flat_map(|from| {
        plan.held(from).iter().flat_map(move |&(origin, held)| {
            let sizes = std::collections::BTreeSet::from([1, held.div_ceil(8), held.div_ceil(3), held]);
            let targets =
                move |tasks| (0..nodes).filter(move |&to| to != from).map(move |to| Shift { origin, from, to, tasks });
            sizes.into_iter().flat_map(targets)
        })
    });
    let shifts: Vec<Shift> = shifts.take(MAX_NEIGHBOURS + 1).collect();
    let rival = |&shift: &Shift| {
        let mut rival = plan.clone();
        rival.apply(shift);
        rival
    };
    if shifts.len() > MAX_NEIGHBOURS { Vec::new() } else { shifts.iter().map(rival).collect() }
}
