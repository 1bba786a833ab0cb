//! When nodes failed, and which of those failures came close together.

use cofail_model::Seconds;
use cofail_outages::Node;

/// What logs round their times to, the coarsest first.
const TICKS: [Seconds; 6] = [86_400.0, 3600.0, 900.0, 300.0, 60.0, 1.0];
/// This share of the times must be on a tick. The rest are stray rows, or changes of summer time.
const ON_THE_TICK: f64 = 0.8;
/// With this many gaps that are whole ticks, the ticks need not fall on round times.
const TELLING_GAPS: usize = 30;

/// The start of one failure.
#[derive(Clone, Copy)]
pub struct Onset {
    pub time: Seconds,
    pub node: usize,
}

#[derive(Clone)]
pub struct Onsets {
    /// For each node, in order of time.
    pub by_node: Vec<Vec<Seconds>>,
    watched: Vec<Seconds>,
    /// Failures this close are one burst.
    pub window: Seconds,
    /// What the log rounds its times to, or 0.
    pub tick: Seconds,
}

impl Onsets {
    pub fn of(nodes: &[&Node], window: Seconds) -> Self {
        let by_node: Vec<Vec<Seconds>> = nodes.iter().map(|node| node.failure_times().collect()).collect();
        let watched = nodes.iter().map(|node| node.watched.length()).collect();
        Self { tick: tick(by_node.concat()), by_node, watched, window }
    }

    /// The nodes that ever failed.
    pub fn failing(&self) -> Vec<usize> {
        (0..self.by_node.len()).filter(|&node| !self.by_node[node].is_empty()).collect()
    }

    pub fn among(&self, members: &[usize]) -> Bursts {
        let mut onsets = Vec::new();
        for &node in members {
            onsets.extend(self.by_node[node].iter().map(|&time| Onset { time, node }));
        }
        onsets.sort_by(|a, b| a.time.total_cmp(&b.time));
        let watched = members.iter().map(|&node| self.watched[node]).fold(self.slot(), f64::max);
        Bursts { onsets, window: self.window, watched }
    }

    /// Whether a burst is just the failures of one tick.
    pub fn bursts_are_ties(&self) -> bool {
        self.window < self.tick
    }

    /// The length of time in which a failure would be in a burst with a given other one.
    pub fn slot(&self) -> Seconds {
        if self.bursts_are_ties() { self.tick } else { 2.0 * self.window + self.tick }
    }

    pub fn with_window(&self, window: Seconds) -> Self {
        Self { window, ..self.clone() }
    }

    /// The same, less `taken`, which is in order of time.
    pub fn without(&self, taken: &[Onset]) -> Self {
        let mut taken_by_node = vec![Vec::new(); self.by_node.len()];
        for onset in taken {
            taken_by_node[onset.node].push(onset.time);
        }
        let mut rest = self.clone();
        for (times, taken) in rest.by_node.iter_mut().zip(taken_by_node) {
            times.retain(|time| taken.binary_search_by(|other| other.total_cmp(time)).is_err());
        }
        rest
    }
}

/// The failures of some nodes, in order of time.
pub struct Bursts {
    onsets: Vec<Onset>,
    window: Seconds,
    /// For how long the log covers the longest watched of the nodes.
    pub watched: Seconds,
}

#[derive(Clone, Copy)]
pub struct Burst<'a>(pub &'a [Onset]);

impl Bursts {
    pub fn iter(&self) -> impl Iterator<Item = Burst<'_>> {
        self.onsets.chunk_by(|a, b| b.time - a.time <= self.window).map(Burst)
    }
}

impl Burst<'_> {
    pub fn first(self) -> Onset {
        self.0[0]
    }

    pub fn last(self) -> Onset {
        self.0[self.0.len() - 1]
    }

    /// Each once, in ascending order.
    pub fn nodes(self) -> Vec<usize> {
        let mut nodes: Vec<usize> = self.0.iter().map(|onset| onset.node).collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    /// How many nodes it has.
    pub fn size(self) -> usize {
        if self.0.len() == 1 { 1 } else { self.nodes().len() }
    }
}

fn tick(mut times: Vec<Seconds>) -> Seconds {
    times.sort_unstable_by(f64::total_cmp);
    times.dedup();
    let gaps: Vec<Seconds> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let evidence = if gaps.len() >= TELLING_GAPS { gaps } else { times };
    let fits = |tick: &Seconds| {
        let whole = evidence.iter().filter(|&time| (time / tick).fract() == 0.0).count();
        whole as f64 >= ON_THE_TICK * evidence.len() as f64
    };
    TICKS.into_iter().find(fits).unwrap_or(0.0)
}
