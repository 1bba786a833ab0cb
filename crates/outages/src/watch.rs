//! When each node was watched: for the whole period, unless there is evidence otherwise.

use std::collections::BTreeMap;

use cofail_model::Seconds;
use cofail_text::list;

use crate::log::Interval;
use crate::period::{chance_of_silence, distinct_days};
use crate::records::{NodeRows, Record, Records};

/// A group joined late or left early if its silence is less likely than this.
const IMPOSSIBLE: f64 = 1e-6;
/// With rows on fewer days, it may just have had a bad week.
const FEWEST_DAYS: usize = 8;
/// In a rack, one node that keeps failing is no more evidence than this many days.
const DAYS_A_NODE: usize = 3;
const GROUPS_SHOWN: usize = 5;

/// From each node's first row to its last. A node without rows gets the whole period.
pub fn by_own_rows(records: &Records, period: Interval) -> Vec<Interval> {
    let watch = |node| {
        let moments = records.of(node).flat_map(Record::times).map(|time| Interval { start: time, end: time });
        moments.reduce(Interval::hull).unwrap_or(period)
    };
    records.nodes.iter().map(watch).collect()
}

/// The whole period, but for systems or racks whose rows are too many to have kept to a part of it by chance.
pub fn by_groups(records: &Records, period: Interval, guesses: &mut Vec<String>) -> Vec<Interval> {
    let has_systems = records.nodes.iter().any(|node| node.scope != records.nodes[0].scope);
    let mut groups: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
    for (position, node) in records.nodes.iter().enumerate() {
        groups.entry(if has_systems { &node.scope } else { &node.location }).or_default().push(position);
    }

    let mut watches = vec![period; records.nodes.len()];
    if groups.len() == 1 {
        return watches;
    }
    // Silence is measured against the other rows, since all may be silent near a bound that the user has given.
    let all_rows = by_own_rows(records, Interval { start: f64::INFINITY, end: f64::NEG_INFINITY });
    let busy = all_rows.into_iter().reduce(Interval::hull).unwrap_or(period);
    let mut shortened = Vec::new();
    for (name, members) in groups {
        let nodes: Vec<&NodeRows> = members.iter().map(|&position| &records.nodes[position]).collect();
        let life = life(records, &nodes, busy, has_systems);
        if life.start > period.start || life.end < period.end {
            shortened.push(format!("`{name}`"));
            for position in members {
                watches[position] = life;
            }
        }
    }
    if !shortened.is_empty() {
        guesses.push(format!(
            "The rows of {} begin too late or end too early for chance. Each is taken to have joined or left then, \
             and to be unwatched outside that time; if not, give --always-watched.",
            list(&shortened, GROUPS_SHOWN)
        ));
    }
    watches
}

/// When a group was there. An end for which there is no evidence is infinite.
fn life(records: &Records, nodes: &[&NodeRows], busy: Interval, is_system: bool) -> Interval {
    let mut life = Interval { start: f64::NEG_INFINITY, end: f64::INFINITY };
    let rows = nodes.iter().flat_map(|node| records.of(node));
    let mut starts: Vec<Seconds> = rows.clone().map(|row| row.start).filter(|start| start.is_finite()).collect();
    starts.sort_unstable_by(f64::total_cmp);
    let mut days = distinct_days(&starts);
    if !is_system {
        days = days.min(DAYS_A_NODE * nodes.iter().filter(|node| !node.rows.is_empty()).count());
    }
    if days < FEWEST_DAYS {
        return life;
    }

    let (first, last) = rows.flat_map(Record::times).fold((f64::MAX, f64::MIN), |(a, b), t| (a.min(t), b.max(t)));
    if chance_of_silence(first - busy.start, last - first, days) < IMPOSSIBLE {
        life.start = first;
    }
    if chance_of_silence(busy.end - last, last - first, days) < IMPOSSIBLE {
        life.end = last;
    }
    life
}
