//! Simulated annealing over plans.

use cofail_model::NodeId;
use cofail_model::draws::{Draws, Purpose, Stream};
use cofail_model::law::exponential;
use rand::RngExt;
use rand::seq::IndexedRandom;

use super::plan::Shift;
use super::score::Scored;

/// Temperatures, in log reliability, between which the search finds what is reliable, and then among that what is quick.
pub const HOT: (f64, f64) = (4e-3, 3e-6);
pub const COLD: (f64, f64) = (1e-6, 1e-9);
const STEPS_A_REPORT: u64 = 1000;

/// The best plan met in `steps` moves from `start`, while the temperature falls geometrically.
/// `advance` hears of each share of the steps that is done.
pub fn anneal(start: Scored, (hot, cold): (f64, f64), steps: u64, seed: u64, advance: impl Fn(f64)) -> Scored {
    let mut rng = Draws::new(seed, 0).stream(Purpose::Search, &[]);
    // In a large system each node is a smaller part of the score.
    let heat = (20.0 / start.model.scenario.nodes.len() as f64).min(1.0);
    let (mut current, mut score) = (start.clone(), start.score());
    let (mut best, mut best_score, mut shifts) = (start, score, Vec::new());
    for step in 0..steps {
        shifts.clear();
        propose(&current, &mut rng, &mut shifts);
        let least = score - heat * hot * (cold / hot).powf(step as f64 / steps as f64) * exponential(&mut rng);
        score = current.attempt(&shifts, least).unwrap_or(score);
        if score > best_score && (step % 256 == 0 || step + 1 == steps) {
            (best, best_score) = (current.clone(), score);
        }
        if (step + 1) % STEPS_A_REPORT == 0 {
            advance(STEPS_A_REPORT as f64 / steps as f64);
        }
    }
    best
}

fn propose(current: &Scored, rng: &mut Stream, shifts: &mut Vec<Shift>) {
    let (plan, nodes) = (&current.plan, current.model.scenario.nodes.len());
    let (from, mut to) = (rng.random_range(0..nodes), rng.random_range(0..nodes));
    let Some(&(origin, held)) = plan.held(from).choose(rng) else { return };
    // Small and large steps are equally likely on a logarithmic scale.
    let mut tasks = (f64::from(held + 1).powf(rng.random()) as u32).clamp(1, held);
    match rng.random_range(0..100) {
        0 => return relieve(current, &[from], rng, shifts),
        1 => {
            return current
                .model
                .exposed()
                .choose(rng)
                .into_iter()
                .for_each(|group| relieve(current, group, rng, shifts));
        }
        2..10 => to = origin,
        10..20 => tasks = held,
        // An exchange keeps both loads, and changes only the batches.
        20..45 => {
            let Some(&(other, theirs)) = plan.held(to).choose(rng).filter(|(other, _)| *other != origin) else {
                return;
            };
            tasks = tasks.min(theirs);
            shifts.push(Shift { origin: other, from: to, to: from, tasks });
        }
        _ => {}
    }
    shifts.push(Shift { origin, from, to, tasks });
}

/// Spreads a share, often all, of the tasks on `victims` over other nodes. Risk is concave in time, so emptying a node or
/// a group can pay when no single step towards it does.
fn relieve(current: &Scored, victims: &[NodeId], rng: &mut Stream, shifts: &mut Vec<Shift>) {
    let (plan, scenario) = (&current.plan, current.model.scenario);
    let share = if rng.random() { 1.0 } else { rng.random::<f64>().powi(2) };
    let wakes_idle_nodes = rng.random_bool(0.3);
    let helps = |node: &NodeId| !victims.contains(node) && (wakes_idle_nodes || plan.load(*node) > 0);
    let candidates: Vec<NodeId> = (0..scenario.nodes.len()).filter(helps).collect();
    let mut helpers: Vec<(NodeId, f64)> =
        candidates.sample(rng, 24).map(|&node| (node, current.finish(node))).collect();
    let moved = |tasks: u32| (f64::from(tasks) * share).round() as u32;
    let piece = victims.iter().map(|&node| moved(plan.load(node))).sum::<u32>().div_ceil(48);
    for &from in victims {
        for &(origin, held) in plan.held(from) {
            let mut left = moved(held);
            while left > 0 {
                let tasks = left.min(piece.max(1));
                let end =
                    |&(node, finish): &(NodeId, f64)| finish + f64::from(tasks) * scenario.nodes[node].service.mean();
                let Some(helper) = helpers.iter_mut().min_by(|a, b| end(a).total_cmp(&end(b))) else { return };
                helper.1 = end(helper);
                shifts.push(Shift { origin, from, to: helper.0, tasks });
                left -= tasks;
            }
        }
    }
}
