//! Proposes peer offsets, and orders of the nodes.

use std::cmp::Reverse;

use cofail_model::NodeId;
use cofail_model::draws::{Draws, Purpose};
use cofail_model::scenario::Gang;
use cofail_text::significant;
use rand::RngExt;

use crate::exposure::{Exposure, Unit};

/// Up to this many offsets, all are tried.
const FEW_OFFSETS: usize = 16;
/// So many sizes of units are tried as offsets, from those that strike most.
const UNIT_SIZES_TRIED: usize = 4;
/// Rates that agree in so many digits count as equal, so that such nodes keep their order.
const RATE_DIGITS: usize = 2;
/// A node is flaky if it fails alone this many times as often as the median one.
const FLAKY: f64 = 2.0;
/// A rank that shares a unit with its partner tries to swap nodes with so many others.
const SWAPS_TRIED: usize = 24;

/// The likeliest come first, as they win ties. None is over half the size: its complement makes the same pairs.
pub fn offsets(exposure: &Exposure, size: usize) -> Vec<usize> {
    let mut offsets = Vec::new();
    for unit_size in unit_sizes(exposure).into_iter().take(UNIT_SIZES_TRIED) {
        offsets.extend([unit_size, 2 * unit_size]);
    }
    // At half the size, partners hold each other's copies, so only half as many pairs can be fatal.
    offsets.extend([size / 2, size / 3, size / 4, (size / 2).saturating_sub(1), size.isqrt()]);
    offsets.extend(1..=if size / 2 <= FEW_OFFSETS { size / 2 } else { 3 });
    offsets.retain(|offset| (1..=size / 2).contains(offset));
    offsets
}

/// Those whose units strike most often come first.
fn unit_sizes(exposure: &Exposure) -> Vec<usize> {
    let mut units: Vec<&Unit> = exposure.units.iter().collect();
    units.sort_by_key(|unit| unit.members.len());
    let mut rates: Vec<(usize, f64)> = units
        .chunk_by(|a, b| a.members.len() == b.members.len())
        .map(|alike| (alike[0].members.len(), alike.iter().map(|unit| unit.rate).sum()))
        .collect();
    rates.sort_by(|a, b| b.1.total_cmp(&a.1));
    rates.into_iter().map(|(size, _)| size).collect()
}

/// `gang` in other orders, the simplest first. Those that keep partners apart come with the offset for which they do.
pub fn reordered(exposure: &Exposure, gang: &Gang, has_partners: bool) -> Vec<Gang> {
    let by_size = packed(exposure, &gang.order, |unit| unit.members.len() as f64);
    let by_rate = packed(exposure, &gang.order, |unit| unit.rate / unit.members.len() as f64);
    let mut orders = vec![gang.order.clone(), steadiest_first(exposure, &gang.order)];
    orders.extend([flaky_last(exposure, &by_size), flaky_last(exposure, &by_rate), by_size, by_rate]);

    let mut designs: Vec<Gang> = Vec::new();
    for (at, order) in orders.iter().enumerate() {
        if orders[..at].contains(order) {
            continue;
        }
        let offsets = if has_partners { vec![gang.offset, gang.size / 2] } else { vec![gang.offset] };
        for offset in offsets {
            let design = Gang { order: order.clone(), offset, ..gang.clone() };
            let parted = has_partners.then(|| with_partners_apart(exposure, design.clone()));
            designs.push(design);
            designs.extend(parted);
        }
    }
    designs.retain(|design| design.order != gang.order);
    designs
}

fn steadiest_first(exposure: &Exposure, order: &[NodeId]) -> Vec<NodeId> {
    let mut order = order.to_vec();
    order.sort_by_cached_key(|&node| coarse(exposure.total_rate(node)));
    order
}

fn flaky_last(exposure: &Exposure, order: &[NodeId]) -> Vec<NodeId> {
    let mut rates = exposure.own_rates.clone();
    rates.sort_by(f64::total_cmp);
    let limit = FLAKY * rates[rates.len() / 2];
    let mut order = order.to_vec();
    order.sort_by_cached_key(|&node| Some(exposure.own_rates[node]).filter(|&rate| rate > limit).map(coarse));
    order
}

/// Keeps the members of a unit together, so that the ranks fill few units. Units of a higher `priority` are kept whole
/// first, and among those the ones whose nodes add the fewest interruptions come first.
fn packed(exposure: &Exposure, order: &[NodeId], priority: impl Fn(&Unit) -> f64) -> Vec<NodeId> {
    let Exposure { own_rates, units, memberships } = exposure;
    let share_of = |unit: &Unit| unit.rate / unit.members.len() as f64;
    let burdens: Vec<f64> = (own_rates.iter().zip(memberships))
        .map(|(own, list)| own + list.iter().map(|share| share_of(&units[share.unit]) * share.hit).sum::<f64>())
        .collect();
    let mean_burden =
        |unit: &Unit| unit.members.iter().map(|member| burdens[member.node]).sum::<f64>() / unit.members.len() as f64;
    let unit_burdens: Vec<u64> = units.iter().map(|unit| coarse(mean_burden(unit))).collect();

    let mut order = order.to_vec();
    order.sort_by_cached_key(|&node| {
        let mut own_units: Vec<usize> = memberships[node].iter().map(|share| share.unit).collect();
        own_units.sort_by_key(|&unit| Reverse(priority(&units[unit]).to_bits()));
        let path = own_units.into_iter().map(|unit| (unit_burdens[unit], unit));
        path.chain([(coarse(burdens[node]), usize::MAX)]).collect::<Vec<_>>()
    });
    order
}

/// Swaps the nodes of ranks wherever fewer strikes then hit both copies of a peer checkpoint.
fn with_partners_apart(exposure: &Exposure, mut gang: Gang) -> Gang {
    let Gang { size, offset, .. } = gang;
    let risk = |order: &[NodeId], rank: usize| {
        let partners = [(rank + offset) % size, (rank + size - offset) % size];
        partners.iter().map(|&partner| exposure.joint_rate(order[rank], order[partner])).sum::<f64>()
    };
    let mut rng = Draws::new(0, 0).stream(Purpose::Search, &[]);
    for rank in 0..size {
        for _ in 0..SWAPS_TRIED {
            let own_risk = risk(&gang.order, rank);
            if own_risk == 0.0 {
                break;
            }
            let other = rng.random_range(0..size);
            let before = own_risk + risk(&gang.order, other);
            gang.order.swap(rank, other);
            // Sums in another order must not pass for a gain.
            if risk(&gang.order, rank) + risk(&gang.order, other) >= before * (1.0 - 1e-9) {
                gang.order.swap(rank, other);
            }
        }
    }
    gang
}

/// A key that sorts as the rate does.
fn coarse(rate: f64) -> u64 {
    significant(rate.abs(), RATE_DIGITS).to_bits()
}
