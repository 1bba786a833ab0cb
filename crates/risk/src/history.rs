//! A log's failures, each put down to a risk group or to its node.

use cofail_model::Seconds;
use cofail_model::draws::Stream;
use cofail_outages::{Interval, Node};
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use crate::groups::{self, GroupSearch, Origin};
use crate::hazard::Hazard;
use crate::onsets::Onsets;
use crate::rates::{self, Record};
use crate::strikes::Strikes;
use crate::waits::{ByCause, Spell, Waits};

/// Nodes that never failed are not known to be safe. This is the count that Jeffreys's prior gives them.
const UNSEEN_FAILURES: f64 = 0.5;
/// Fewer own failures than this are what rounding leaves when the groups explain them all.
const NO_FAILURES: f64 = 0.05;
/// Rounded times matter once this share of the ticks has a failure.
const CROWDED_TICKS: f64 = 0.01;

pub struct History<'a> {
    pub(crate) nodes: Vec<NodeHistory<'a>>,
    pub(crate) groups: Vec<GroupHistory>,
    /// Whether each node is taken alone, as if no failure had to do with another node's.
    is_independent: bool,
    failures: usize,
    window: Seconds,
    /// Times were rounded to this, and failures of one tick need not have been simultaneous. 0 if that is no matter.
    tick: Seconds,
}

pub(crate) struct NodeHistory<'a> {
    node: &'a Node,
    up: Seconds,
    pub rates: ByCause<f64>,
    /// The times of its failures in events, ascending, each with the group.
    in_events: Vec<(Seconds, usize)>,
    /// The share of its other failures that were strikes too.
    lone_share: f64,
}

pub(crate) struct GroupHistory {
    pub members: Vec<usize>,
    pub origin: Origin,
    pub strikes: Strikes,
    /// Of strikes, seen or not.
    pub rate: f64,
}

pub fn learn<'a>(nodes: &[&'a Node], search: GroupSearch) -> History<'a> {
    let onsets = Onsets::of(nodes, search.window);
    let mut history = History::without_groups(nodes, &onsets);
    let found = groups::find(nodes, &onsets, search.grouping);
    let strikes: Vec<Strikes> = found.par_iter().map(|group| Strikes::of(group, nodes)).collect();
    for (group, strikes) in found.into_iter().zip(strikes) {
        history.add_group(group.members, group.origin, strikes);
    }
    history.with_own_rates()
}

/// The model that takes every failure for its node's own.
pub fn learn_independent<'a>(nodes: &[&'a Node]) -> History<'a> {
    History { is_independent: true, ..History::without_groups(nodes, &Onsets::of(nodes, 0.0)) }.with_own_rates()
}

impl<'a> History<'a> {
    fn without_groups(nodes: &[&'a Node], onsets: &Onsets) -> Self {
        let failures = onsets.failures();
        let watched = nodes.iter().map(|node| node.watched.length()).fold(0.0, f64::max);
        let is_crowded = failures as f64 * onsets.tick > CROWDED_TICKS * watched;
        Self {
            nodes: nodes.iter().map(|node| NodeHistory::of(node)).collect(),
            groups: Vec::new(),
            is_independent: false,
            failures,
            window: onsets.window,
            tick: if is_crowded { onsets.tick } else { 0.0 },
        }
    }

    fn add_group(&mut self, members: Vec<usize>, origin: Origin, strikes: Strikes) {
        let rate = strikes.count / self.time_at_risk(&members).max(self.window);
        for (index, &node) in members.iter().enumerate() {
            let node = &mut self.nodes[node];
            node.rates.shared += rate * strikes.hits[index];
            node.lone_share = node.lone_share.max(strikes.lone_shares[index]);
        }
        for onset in &strikes.onsets {
            self.nodes[members[onset.node]].in_events.push((onset.time, self.groups.len()));
        }
        self.groups.push(GroupHistory { members, origin, strikes, rate });
    }

    /// For how long a strike on `members` could have been seen.
    fn time_at_risk(&self, members: &[usize]) -> Seconds {
        let watched = || members.iter().map(|&node| self.nodes[node].node.watched);
        let up: Seconds = members.iter().map(|&node| self.nodes[node].up).sum();
        watched().reduce(Interval::hull).unwrap_or_default().length() * up
            / watched().map(Interval::length).sum::<f64>()
    }

    fn with_own_rates(mut self) -> Self {
        let unseen = if self.failures == 0 { UNSEEN_FAILURES / self.nodes.len() as f64 } else { 0.0 };
        let record = |node: &NodeHistory| Record { failures: node.own_failures() + unseen, up: node.up };
        let has_any = self.nodes.iter().map(|node| record(node).failures).sum::<f64>() > NO_FAILURES;
        let rates = rates::by_cluster(self.nodes.iter().map(|node| (node.node.cluster, record(node))));
        for node in &mut self.nodes {
            node.in_events.sort_by(|a, b| a.0.total_cmp(&b.0));
            node.rates.own = if has_any { rates[&node.node.cluster] } else { 0.0 };
        }
        self
    }

    /// How many failures it was learnt from.
    pub fn failures(&self) -> usize {
        self.failures
    }

    /// The step in which the log tells times, if it is so coarse that unrelated failures often share one.
    pub fn coarse_tick(&self) -> Option<Seconds> {
        (self.tick > 0.0).then_some(self.tick)
    }

    /// What turns the mean rates of the nodes of `sample` into the risk of a job on them.
    ///
    /// A sample alone may have few failures, so each shift of it through the nodes counts as such a job too.
    pub(crate) fn factors(&self, sample: &[usize]) -> ByCause<Hazard> {
        if self.failures == 0 {
            return ByCause { own: Hazard::constant(1.0), shared: Hazard::constant(1.0) };
        }
        let mut waits = Waits::default();
        if self.is_independent {
            (0..self.nodes.len()).for_each(|node| waits.add_job(self.spells(node)));
        } else {
            for shift in 0..self.nodes.len().div_ceil(sample.len()) {
                waits.add_job(sample.iter().flat_map(|node| self.spells((node + shift) % self.nodes.len())).collect());
            }
        }
        waits.factors()
    }

    /// The group whose event made the node at `position` fail at `time`, if any did.
    pub(crate) fn group_of_failure(&self, position: usize, time: Seconds) -> Option<usize> {
        self.nodes[position].group_at(time)
    }

    fn spells(&self, position: usize) -> Vec<Spell> {
        let history = &self.nodes[position];
        let mut spells: Vec<Spell> = Vec::new();
        for up in history.node.up_times() {
            let mut spell = Spell {
                start: up.start,
                end: up.end,
                blame: ByCause::default(),
                settled: up.end,
                rates: history.rates,
            };
            if let Some(last) = spells.last_mut() {
                spell.start = spell.start.max(last.end);
                last.settled = last.settled.min(spell.start);
            }
            if up.failed {
                let group = history.group_at(up.end);
                let shared = if group.is_some() { 1.0 } else { history.lone_share };
                spell.blame = ByCause { own: 1.0 - shared, shared };
                spell.end += self.within_tick(up.end, group.map_or(position, |group| self.nodes.len() + group));
                spell.settled = spell.end + self.window;
            }
            spell.end = spell.end.max(spell.start);
            spells.push(spell);
        }
        spells
    }

    /// A place in the tick at `time` that is the same for all failures of one `source`, and unrelated to any other's.
    fn within_tick(&self, time: Seconds, source: usize) -> Seconds {
        if self.tick == 0.0 {
            return 0.0;
        }
        self.tick * Stream::seed_from_u64((time / self.tick).floor().to_bits() ^ source as u64).random::<f64>()
    }
}

impl<'a> NodeHistory<'a> {
    fn of(node: &'a Node) -> Self {
        let up = node.up_times().iter().map(|up| up.end - up.start).sum();
        Self { node, up, rates: ByCause::default(), in_events: Vec::new(), lone_share: 0.0 }
    }

    fn own_failures(&self) -> f64 {
        (self.node.failure_times().count() - self.in_events.len()) as f64 * (1.0 - self.lone_share)
    }

    fn group_at(&self, time: Seconds) -> Option<usize> {
        let index = self.in_events.binary_search_by(|(other, _)| other.total_cmp(&time)).ok()?;
        Some(self.in_events[index].1)
    }
}
