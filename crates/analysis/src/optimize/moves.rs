//! The random changes to a plan that annealing tries.

use cofail_model::draws::Stream;
use cofail_model::{NodeId, Seconds};
use rand::RngExt;
use rand::seq::IndexedRandom;

use super::plan::{Holding, Shift};
use super::score::Scored;

/// The chance that an evacuation may also use the nodes to which the plan gives no tasks.
const IDLE_RECEIVERS_CHANCE: f64 = 0.3;
/// An evacuation has at most this many receivers, and moves its tasks in about two pieces for each.
const MAX_RECEIVERS: usize = 24;
const PIECES: u32 = 48;

/// Each starts from a random holding of a random node.
enum Move {
    /// Some of the holding goes to a random node.
    ShiftSome,
    /// All of it does.
    ShiftAll,
    /// Some of it goes back to its origin.
    TakeBack,
    /// Some of it changes places with another node's tasks. That keeps both loads, and changes only the batches.
    Exchange,
    /// The node's tasks are spread over others.
    EvacuateNode,
    /// So are those of a random risk group.
    EvacuateGroup,
}

impl Move {
    fn draw(rng: &mut Stream) -> Self {
        let percentile = rng.random_range(0..100);
        match percentile {
            0 => Self::EvacuateNode,
            1 => Self::EvacuateGroup,
            2..10 => Self::TakeBack,
            10..20 => Self::ShiftAll,
            20..45 => Self::Exchange,
            _ => Self::ShiftSome,
        }
    }
}

/// Adds the shifts of one random move to `shifts`, or none if the move turns out to be impossible.
pub fn propose(current: &Scored, rng: &mut Stream, shifts: &mut Vec<Shift>) {
    let nodes = current.tables.scenario.nodes.len();
    let from = rng.random_range(0..nodes);
    let to = rng.random_range(0..nodes);
    let Some(&Holding { origin, tasks: held }) = current.plan.holdings(from).choose(rng) else { return };
    let shift = Shift { origin, from, to, tasks: log_uniform(held, rng) };

    match Move::draw(rng) {
        Move::ShiftSome => shifts.push(shift),
        Move::ShiftAll => shifts.push(Shift { tasks: held, ..shift }),
        Move::TakeBack => shifts.push(Shift { to: origin, ..shift }),
        Move::Exchange => exchange(current, shift, rng, shifts),
        Move::EvacuateNode => evacuate(current, &[from], rng, shifts),
        Move::EvacuateGroup => {
            if let Some(group) = current.tables.exposed.choose(rng) {
                evacuate(current, group, rng, shifts);
            }
        }
    }
}

/// A number from 1 to `most`. Small and large ones are equally likely on a logarithmic scale.
fn log_uniform(most: u32, rng: &mut Stream) -> u32 {
    (f64::from(most + 1).powf(rng.random()) as u32).clamp(1, most)
}

/// Makes `shift`, or as much of it as a random holding of its receiver can match in the other direction.
fn exchange(current: &Scored, shift: Shift, rng: &mut Stream, shifts: &mut Vec<Shift>) {
    let Some(theirs) = current.plan.holdings(shift.to).choose(rng) else { return };
    if theirs.origin == shift.origin {
        return;
    }
    let tasks = shift.tasks.min(theirs.tasks);
    shifts.push(Shift { origin: theirs.origin, from: shift.to, to: shift.from, tasks });
    shifts.push(Shift { tasks, ..shift });
}

/// Spreads a share, often all, of the tasks on `sources` over other nodes. Risk is concave in time, so emptying a node or
/// a group can pay when no single step towards it does.
fn evacuate(current: &Scored, sources: &[NodeId], rng: &mut Stream, shifts: &mut Vec<Shift>) {
    let moves_all: bool = rng.random();
    let share = if moves_all { 1.0 } else { rng.random::<f64>().powi(2) };
    let mut receivers = pick_receivers(current, sources, rng);

    let total: u32 = sources.iter().map(|&node| share_of(current.plan.load(node), share)).sum();
    let piece = total.div_ceil(PIECES).max(1);

    for &from in sources {
        for holding in current.plan.holdings(from) {
            let mut left = share_of(holding.tasks, share);
            while left > 0 {
                let tasks = left.min(piece);
                let Some(to) = give_to_earliest(&mut receivers, tasks) else { return };
                shifts.push(Shift { origin: holding.origin, from, to, tasks });
                left -= tasks;
            }
        }
    }
}

fn share_of(tasks: u32, share: f64) -> u32 {
    (f64::from(tasks) * share).round() as u32
}

struct Receiver {
    node: NodeId,
    mean_service: Seconds,
    /// With what the evacuation has given it so far.
    finish: Seconds,
}

impl Receiver {
    fn finish_with(&self, tasks: u32) -> Seconds {
        self.finish + f64::from(tasks) * self.mean_service
    }
}

fn pick_receivers(current: &Scored, sources: &[NodeId], rng: &mut Stream) -> Vec<Receiver> {
    let nodes = &current.tables.scenario.nodes;
    let may_be_idle = rng.random_bool(IDLE_RECEIVERS_CHANCE);
    let eligible: Vec<NodeId> = (0..nodes.len())
        .filter(|node| !sources.contains(node))
        .filter(|&node| may_be_idle || current.plan.load(node) > 0)
        .collect();
    eligible
        .sample(rng, MAX_RECEIVERS)
        .map(|&node| Receiver { node, mean_service: nodes[node].service().mean(), finish: current.finish(node) })
        .collect()
}

/// Gives `tasks` to the receiver that would finish them first, if there is any receiver.
fn give_to_earliest(receivers: &mut [Receiver], tasks: u32) -> Option<NodeId> {
    let earliest = receivers.iter_mut().min_by(|a, b| a.finish_with(tasks).total_cmp(&b.finish_with(tasks)))?;
    earliest.finish = earliest.finish_with(tasks);
    Some(earliest.node)
}
