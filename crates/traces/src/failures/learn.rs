//! From who failed when to the model's risk groups and own failures.
//!
//! A job starts at an arbitrary moment, so each law is that of the wait from such a moment to the next failure. With
//! bursty failures that is much longer than the usual gap between two of them.

use std::collections::BTreeMap;

use cofail_model::Seconds;
use cofail_model::law::{Family, Law};
use rayon::prelude::*;

use super::groups::{bursts, partition};
use super::{Grouping, Interval, Node};
use crate::fit::{self, Kind, Sample};

/// A group needs this many bursts of two or more, and this many times what chance would give.
const LEAST_EVENTS: f64 = 3.0;
const ABOVE_CHANCE: f64 = 2.0;
/// Waits are measured from this many moments.
const MOMENTS: usize = 1500;
/// With fewer failures than this, a law has a rate and no shape.
const ENOUGH_FOR_A_SHAPE: usize = 30;

pub struct Learnt {
    pub groups: Vec<Group>,
    /// For each node, the law of its own failure, if it has such failures.
    pub own: Vec<Option<Law>>,
}

pub struct Group {
    /// Positions among the nodes that were learnt from, with their hit probabilities and the standard errors of those.
    pub members: Vec<(usize, f64, f64)>,
    /// Its share of all events, and the standard error of that.
    pub probability: (f64, f64),
    pub time: Law,
    /// When it was seen to hit two or more.
    pub events: Vec<Seconds>,
}

/// What one candidate group's bursts show.
struct Evidence {
    members: Vec<usize>,
    events: Vec<Seconds>,
    /// The events, with those that hit one member or none and so could not be seen.
    strikes: f64,
    hits: Vec<f64>,
    /// For each member, when it failed alone, and the share of that which was no event.
    alone: Vec<(Vec<Seconds>, f64)>,
}

pub fn learn(nodes: &[&Node], grouping: Grouping, window: Seconds) -> Learnt {
    let evidence: Vec<Evidence> = partition(nodes, grouping, window)
        .into_par_iter()
        .map(|members| Evidence::of(nodes, members, window))
        .collect();
    let mut alone = vec![(&[][..], 1.0); nodes.len()];
    for found in &evidence {
        found.members.iter().zip(&found.alone).for_each(|(&node, (times, share))| alone[node] = (times, *share));
    }
    let struck: Vec<&Evidence> = evidence.iter().filter(|found| !found.events.is_empty()).collect();
    let mut events: Vec<(Seconds, usize)> = struck
        .iter()
        .enumerate()
        .flat_map(|(group, found)| found.events.iter().map(move |&time| (time, group)))
        .collect();
    events.sort_by(|a, b| a.0.total_cmp(&b.0));
    let strikes: f64 = struck.iter().map(|found| found.strikes).sum();
    let span = nodes.iter().map(|node| node.watched).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default();

    let group = |(index, found): (usize, &&Evidence)| {
        let next = |time: Seconds| {
            events.get(events.partition_point(|event| event.0 <= time)).filter(|event| event.1 == index)
        };
        let waits = moments(span, MOMENTS * struck.len())
            .filter_map(|time| Some((next(time)?.0 - time) * events.len() as f64 / strikes));
        let (share, seen) = (found.strikes / strikes, found.events.len() as f64);
        // The unseen strikes are inferred, so they add to the uncertainty instead of lessening it.
        let doubt = found.strikes / seen;
        let member = |(&node, &hit): (&usize, &f64)| (node, hit, doubt * (hit * (1.0 - hit) / seen).sqrt());
        Group {
            members: found.members.iter().zip(&found.hits).map(member).collect(),
            probability: (
                share,
                doubt.max(strikes / events.len() as f64) * (share * (1.0 - share) / events.len() as f64).sqrt(),
            ),
            time: wait_law(Sample::new(waits.collect(), Vec::new()), found.events.len(), (span.1 - span.0) / strikes),
            events: found.events.clone(),
        }
    };
    Learnt { groups: struck.par_iter().enumerate().map(group).collect(), own: own_laws(nodes, &alone) }
}

/// The model that takes every failure for its node's own.
pub fn learn_independent(nodes: &[&Node]) -> Learnt {
    let starts: Vec<Vec<Seconds>> =
        nodes.iter().map(|node| node.outages.iter().map(|outage| outage.0).collect()).collect();
    Learnt {
        groups: Vec::new(),
        own: own_laws(nodes, &starts.iter().map(|times| (&times[..], 1.0)).collect::<Vec<_>>()),
    }
}

impl Learnt {
    /// The chance that none of the nodes crashes within `length`: theory's formula with every node needed that long.
    pub fn survival(&self, length: Seconds) -> f64 {
        let loss = |group: &Group| {
            group.probability.0
                * group.time.cdf(length)
                * (1.0 - group.members.iter().map(|member| 1.0 - member.1).product::<f64>())
        };
        self.own.iter().flatten().map(|law| 1.0 - law.cdf(length)).product::<f64>()
            * (1.0 - self.groups.iter().map(loss).sum::<f64>())
    }
}

impl Evidence {
    fn of(nodes: &[&Node], members: Vec<usize>, window: Seconds) -> Self {
        let place = |node: &usize| members.binary_search(node).unwrap_or(0);
        let (mut events, mut seen, mut alone) = (Vec::new(), vec![0.0; members.len()], vec![Vec::new(); members.len()]);
        for (time, hit) in bursts(nodes, &members, window) {
            if let [node] = &hit[..] {
                alone[place(node)].push(time);
            } else {
                events.push(time);
                hit.iter().for_each(|node| seen[place(node)] += 1.0);
            }
        }
        let length = members.iter().map(|&node| nodes[node].watched.1 - nodes[node].watched.0).fold(window, f64::max);
        let singles: f64 = alone.iter().map(|times| times.len() as f64).sum();
        if (events.len() as f64) < LEAST_EVENTS.max(ABOVE_CHANCE * singles * singles * window / length) {
            let all = |&node: &usize| (nodes[node].outages.iter().map(|outage| outage.0).collect(), 1.0);
            return Self {
                alone: members.iter().map(all).collect(),
                members,
                events: Vec::new(),
                strikes: 0.0,
                hits: Vec::new(),
            };
        }

        // Expectation-maximisation for hits of which only the events with two or more are seen. With two members those
        // cannot be told from own failures, and it stays at a hit of 1, which predicts the same.
        let (mut strikes, mut lone_hits) = (events.len() as f64, vec![0.0; members.len()]);
        let mut hits = Vec::new();
        for _ in 0..500 {
            hits =
                seen.iter().zip(&lone_hits).map(|(seen, lone)| f64::min((seen + lone) / strikes, 1.0 - 1e-9)).collect();
            let none: f64 = hits.iter().map(|hit| 1.0 - hit).product();
            let lone =
                |(hit, times): (&f64, &Vec<Seconds>)| (strikes * none * hit / (1.0 - hit)).min(times.len() as f64);
            lone_hits = hits.iter().zip(&alone).map(lone).collect();
            strikes = events.len() as f64 + lone_hits.iter().sum::<f64>() + strikes * none;
        }
        let own_share = |(times, lone): (Vec<Seconds>, f64)| {
            let share = 1.0 - lone / (times.len() as f64).max(1.0);
            (times, share)
        };
        Self { alone: alone.into_iter().zip(lone_hits).map(own_share).collect(), members, events, strikes, hits }
    }
}

fn moments((start, end): Interval, count: usize) -> impl Iterator<Item = Seconds> {
    (0..count).map(move |index| start + (end - start) * (index as f64 + 0.5) / count as f64)
}

fn wait_law(waits: Sample, failures: usize, mean: Seconds) -> Law {
    let fitted = (failures >= ENOUGH_FOR_A_SHAPE).then(|| fit::best(&waits, &[Kind::Exponential, Kind::Weibull]));
    fitted.flatten().unwrap_or(Family::Exponential { mean: mean.clamp(1e-6, 1e14) }.into())
}

/// One law for each cluster. `failures` has each node's failure times, and the share of them that counts.
fn own_laws(nodes: &[&Node], failures: &[(&[Seconds], f64)]) -> Vec<Option<Law>> {
    let mut clusters: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    nodes.iter().enumerate().for_each(|(index, node)| clusters.entry(node.cluster).or_default().push(index));
    let law = |(cluster, members): (usize, Vec<usize>)| {
        let count: usize = members.iter().map(|&node| failures[node].0.len()).sum();
        let counted: f64 = members.iter().map(|&node| failures[node].0.len() as f64 * failures[node].1).sum();
        let (mut exact, mut censored, mut watched) = (Vec::new(), Vec::new(), 0.0);
        for &index in &members {
            let (node, times) = (nodes[index], failures[index].0);
            watched += node.watched.1 - node.watched.0;
            for time in moments(node.watched, MOMENTS.div_ceil(members.len()).max(8))
                .filter(|&time| node.next_failure(time).is_some())
            {
                let next = times.get(times.partition_point(|&failure| failure <= time));
                let wait = (next.unwrap_or(&node.watched.1) - time) * count as f64 / counted;
                if next.is_some() { &mut exact } else { &mut censored }.push(wait);
            }
        }
        (
            cluster,
            (counted >= 1.0 && watched > 0.0).then(|| wait_law(Sample::new(exact, censored), count, watched / counted)),
        )
    };
    let laws: BTreeMap<usize, Option<Law>> = clusters.into_par_iter().map(law).collect();
    nodes.iter().map(|node| laws[&node.cluster].clone()).collect()
}
