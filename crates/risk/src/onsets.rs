//! When nodes failed, and how exactly the log tells that.

use cofail_model::Seconds;
use cofail_outages::Node;

use crate::bursts::{Bursts, Onset};

/// What logs round their times to.
const ROUNDINGS: [Seconds; 6] = [86_400.0, 3600.0, 900.0, 300.0, 60.0, 1.0];
/// How often health checks run, beside those. A few round times are no sign of these.
const CHECKS: [Seconds; 7] = [43_200.0, 28_800.0, 21_600.0, 14_400.0, 7200.0, 1800.0, 600.0];
/// A check may take this share of a tick to go round the nodes.
const SLACK: f64 = 0.02;
/// This share of the times must be on a tick. The rest are stray rows, or changes of summer time.
const ON_THE_TICK: f64 = 0.8;
/// With this many gaps that are whole ticks, the ticks need not fall on round times.
const TELLING_GAPS: usize = 30;

/// Picking from all failures in order is quicker than sorting, if at least one in this many is wanted.
const WORTH_A_PASS: usize = 30;

pub struct Onsets {
    /// In order of time.
    all: Vec<Onset>,
    /// The same for each node.
    by_node: Vec<Vec<Seconds>>,
    watched: Vec<Seconds>,
    /// Failures this close are one burst.
    pub window: Seconds,
    /// What the log rounds its times to, or 0.
    pub tick: Seconds,
}

impl Onsets {
    pub fn of(nodes: &[&Node], window: Seconds) -> Self {
        let by_node: Vec<Vec<Seconds>> = nodes.iter().map(|node| node.failure_times().collect()).collect();
        let all = merged(by_node.iter());
        let watched = nodes.iter().map(|node| node.watched.length()).collect();
        Self { tick: tick(&all), all, by_node, watched, window }
    }

    pub fn nodes(&self) -> usize {
        self.by_node.len()
    }

    pub fn failures(&self) -> usize {
        self.all.len()
    }

    /// How many nodes ever failed.
    pub fn failing_nodes(&self) -> usize {
        self.by_node.iter().filter(|times| !times.is_empty()).count()
    }

    /// Among all the nodes, in a `window` that need not be the usual one.
    pub fn bursts(&self, window: Seconds) -> Bursts {
        Bursts::new(self.all.clone(), self.nodes(), window, self.watched.iter().copied().fold(self.slot(), f64::max))
    }

    /// Their nodes are positions among `members`.
    pub fn bursts_among(&self, members: &[usize]) -> Bursts {
        let times = || members.iter().map(|&node| &self.by_node[node]);
        let are_many = WORTH_A_PASS * times().map(Vec::len).sum::<usize>() >= self.all.len() + self.nodes();
        let onsets = if are_many { self.picked(members) } else { merged(times()) };
        let watched = members.iter().map(|&node| self.watched[node]).fold(self.slot(), f64::max);
        Bursts::new(onsets, members.len(), self.window, watched)
    }

    fn picked(&self, members: &[usize]) -> Vec<Onset> {
        let mut positions = vec![None; self.nodes()];
        for (position, &node) in members.iter().enumerate() {
            positions[node] = Some(position);
        }
        self.all.iter().filter_map(|onset| Some(Onset { node: positions[onset.node]?, ..*onset })).collect()
    }

    /// Whether a burst is just the failures of one tick.
    pub fn bursts_are_ties(&self) -> bool {
        self.window < self.tick
    }

    /// The length of time in which a failure would be in a burst with a given other one.
    pub fn slot(&self) -> Seconds {
        if self.bursts_are_ties() { self.tick } else { 2.0 * self.window + self.tick }
    }

    /// The same with only `kept`, which are in order of time.
    pub fn with_only(&self, kept: Vec<Onset>) -> Self {
        let mut by_node = vec![Vec::new(); self.nodes()];
        for onset in &kept {
            by_node[onset.node].push(onset.time);
        }
        Self { all: kept, by_node, watched: self.watched.clone(), window: self.window, tick: self.tick }
    }
}

fn merged<'a>(by_node: impl Iterator<Item = &'a Vec<Seconds>>) -> Vec<Onset> {
    let mut onsets = Vec::new();
    for (node, times) in by_node.enumerate() {
        onsets.extend(times.iter().map(|&time| Onset { time, node }));
    }
    onsets.sort_by(|a, b| a.time.total_cmp(&b.time));
    onsets
}

fn tick(onsets: &[Onset]) -> Seconds {
    let mut times: Vec<Seconds> = onsets.iter().map(|onset| onset.time).collect();
    times.dedup();
    ROUNDINGS.into_iter().chain(CHECKS).filter(|&tick| keep_to(&times, tick)).fold(0.0, f64::max)
}

/// `times` are distinct and ascending.
fn keep_to(times: &[Seconds], tick: Seconds) -> bool {
    let (mut gaps, mut whole) = (0, 0);
    for ticks in times.windows(2).map(|pair| (pair[1] - pair[0]) / tick).filter(|&ticks| ticks > SLACK) {
        gaps += 1;
        whole += usize::from((ticks + SLACK).fract() <= 2.0 * SLACK);
    }
    if gaps >= TELLING_GAPS {
        return whole as f64 >= ON_THE_TICK * gaps as f64;
    }
    let round = times.iter().filter(|&time| (time / tick).fract() == 0.0).count();
    ROUNDINGS.contains(&tick) && round as f64 >= ON_THE_TICK * times.len() as f64
}
