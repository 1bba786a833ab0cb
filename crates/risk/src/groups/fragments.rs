//! Keeps a named group whole where its parts often fail at once.
//!
//! Real events hit some members more often than others, so parts of a cluster nearly always explain its log a little
//! better. But a scenario strikes one group at a time, and would take those parts to be safe from each other.

use std::collections::BTreeMap;

use super::candidates::Origin;
use super::verdict::Verdict;
use crate::onsets::Onsets;

/// A part is a mere fragment if over this share of its events, or of the rest's, hit both.
const MOST_JOINT: f64 = 0.25;
const LEAST_JOINT_EVENTS: f64 = 3.0;

/// The bursts of two or more in a named group, by whether they have two in some part of it, and two in the rest.
#[derive(Clone, Copy, Default)]
struct Events {
    all: f64,
    only_inside: f64,
    joint: f64,
}

impl Events {
    fn bind_part_and_rest(self) -> bool {
        let only_outside = self.all - self.only_inside - self.joint;
        self.joint >= LEAST_JOINT_EVENTS && self.joint > MOST_JOINT * (self.joint + self.only_inside.min(only_outside))
    }
}

/// Strikes out the verdicts on fragments.
pub fn remove(verdicts: &mut [Option<Verdict>], onsets: &Onsets) {
    let mut parts_of = vec![Vec::new(); onsets.nodes()];
    let mut wholes = Vec::new();
    for (number, verdict) in verdicts.iter().enumerate() {
        let Some(verdict) = verdict else { continue };
        match verdict.candidate.origin {
            Origin::Together => verdict.candidate.members.iter().for_each(|&node| parts_of[node].push(number)),
            Origin::Cluster(_) | Origin::Prefix(_) if verdict.is_group => {
                wholes.push(verdict.candidate.members.clone())
            }
            _ => {}
        }
    }

    for whole in wholes {
        for (number, events) in events_of_parts(&whole, &parts_of, onsets) {
            let is_inside =
                |part: &Verdict| part.candidate.members.iter().all(|node| whole.binary_search(node).is_ok());
            verdicts[number].take_if(|part| events.bind_part_and_rest() && is_inside(part));
        }
    }
}

/// By the number of the part. `parts_of` has those numbers for each node.
fn events_of_parts(whole: &[usize], parts_of: &[Vec<usize>], onsets: &Onsets) -> BTreeMap<usize, Events> {
    let mut by_part: BTreeMap<usize, Events> = BTreeMap::new();
    let mut all = 0.0;
    for burst in onsets.bursts_among(whole).iter().filter(|burst| burst.size() > 1) {
        all += 1.0;
        let mut hits: BTreeMap<usize, usize> = BTreeMap::new();
        for &part in burst.nodes.iter().flat_map(|&member| &parts_of[whole[member]]) {
            *hits.entry(part).or_default() += 1;
        }
        for (part, inside) in hits.into_iter().filter(|&(_, inside)| inside > 1) {
            let events = by_part.entry(part).or_default();
            if burst.size() - inside > 1 { events.joint += 1.0 } else { events.only_inside += 1.0 }
        }
    }
    by_part.values_mut().for_each(|events| events.all = all);
    by_part
}
