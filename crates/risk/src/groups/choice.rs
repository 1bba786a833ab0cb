//! Chooses, among all candidates, those that together explain a log best.

use std::collections::{BTreeSet, HashMap};

use cofail_outages::Node;
use rayon::prelude::*;

use super::candidates::{Candidate, Grouping, Origin, partitions};
use super::chance::telling_size;
use super::fragments;
use super::verdict::Verdict;
use crate::bursts::Bursts;
use crate::onsets::Onsets;

/// A burst is fleet-wide if it has over half of the nodes that ever fail, and at least this many.
const LEAST_WIDE_SIZE: usize = 4;

pub struct Found {
    /// Positions among the nodes, ascending.
    pub members: Vec<usize>,
    pub origin: Origin,
    /// Among the members, without the failures that another group accounts for.
    pub bursts: Bursts,
    /// A burst of this many members is one of its events.
    pub least_size: usize,
}

/// The groups share no node, except that a fleet-wide one may come last.
pub fn find(nodes: &[&Node], onsets: &Onsets, grouping: Grouping) -> Vec<Found> {
    let flat = best_partition(nodes, onsets, grouping);
    // Outages of the whole site would otherwise hide the groups within it, or pass for evidence of each.
    if grouping != Grouping::Cluster
        && let Some((wide, rest)) = fleet_wide(onsets)
    {
        let within = best_partition(nodes, &rest, grouping);
        if wide.merit + merit(&within) > merit(&flat) {
            return groups(within, &rest).chain(groups(vec![wide], onsets)).collect();
        }
    }
    groups(flat, onsets).collect()
}

fn groups(mut verdicts: Vec<Verdict>, onsets: &Onsets) -> impl Iterator<Item = Found> {
    verdicts.retain(|verdict| verdict.is_group);
    verdicts.sort_by_key(|verdict| verdict.candidate.members[0]);
    verdicts.into_iter().map(|Verdict { candidate: Candidate { members, origin }, least_size, .. }| Found {
        bursts: onsets.bursts_among(&members),
        members,
        origin,
        least_size,
    })
}

fn merit<'a>(verdicts: impl IntoIterator<Item = &'a Verdict>) -> f64 {
    verdicts.into_iter().map(|verdict| verdict.merit).sum()
}

/// The verdict on the fleet-wide bursts, and the other failures.
fn fleet_wide(onsets: &Onsets) -> Option<(Verdict, Onsets)> {
    let failing = onsets.failing_nodes();
    let bursts = onsets.bursts(onsets.window);
    let least_size = telling_size(onsets, &bursts)?.max(failing / 2 + 1).max(LEAST_WIDE_SIZE);

    let fleet = Candidate { members: (0..onsets.nodes()).collect(), origin: Origin::Fleet };
    let verdict = Verdict::with_events_from(least_size, fleet, onsets, &bursts, failing)?;
    let narrow = bursts.iter().filter(|burst| burst.size() < least_size);
    Some((verdict, onsets.with_only(narrow.flat_map(|burst| burst.onsets).copied().collect())))
}

/// Starts from each way of dividing the nodes in turn, and improves it with the candidates of the others.
fn best_partition(nodes: &[&Node], onsets: &Onsets, grouping: Grouping) -> Vec<Verdict> {
    // The same members are judged once, under the first origin that proposes them.
    let mut numbers: HashMap<Vec<usize>, usize> = HashMap::new();
    let mut candidates = Vec::new();
    let mut starts = Vec::new();
    for partition in partitions(nodes, onsets, grouping) {
        let mut start = Vec::new();
        for candidate in partition {
            start.push(*numbers.entry(candidate.members.clone()).or_insert_with(|| {
                candidates.push(candidate);
                candidates.len() - 1
            }));
        }
        starts.push(start);
    }

    let failing = onsets.failing_nodes();
    let mut verdicts: Vec<Option<Verdict>> =
        candidates.into_par_iter().map(|candidate| Verdict::on(candidate, onsets, failing)).collect();
    fragments::remove(&mut verdicts, onsets);
    let mut smallest_first: Vec<&Verdict> = verdicts.iter().flatten().collect();
    smallest_first.sort_by_key(|verdict| verdict.candidate.members.len());

    let mut best = Vec::new();
    for start in starts {
        let start = start.iter().filter_map(|&number| verdicts[number].as_ref());
        let chosen = take_each_that_helps(start.chain(smallest_first.iter().copied()).collect(), nodes.len());
        if merit(chosen.iter().copied()) > merit(best.iter().copied()) {
            best = chosen;
        }
    }
    best.into_iter().cloned().collect()
}

/// An offer replaces the ones taken so far that it overlaps, if it has more merit than they have together.
fn take_each_that_helps(offers: Vec<&Verdict>, nodes: usize) -> Vec<&Verdict> {
    let mut taken_by: Vec<Option<usize>> = vec![None; nodes];
    for (number, offer) in offers.iter().enumerate() {
        let overlapped: BTreeSet<usize> = offer.candidate.members.iter().filter_map(|&node| taken_by[node]).collect();
        if offer.merit <= merit(overlapped.iter().map(|&other| offers[other])) {
            continue;
        }
        for &node in overlapped.iter().flat_map(|&other| &offers[other].candidate.members) {
            taken_by[node] = None;
        }
        for &node in &offer.candidate.members {
            taken_by[node] = Some(number);
        }
    }
    let taken: BTreeSet<usize> = taken_by.into_iter().flatten().collect();
    taken.into_iter().map(|number| offers[number]).collect()
}
