//! An event log whose true failures are known, and how well a technique finds them again.

use std::collections::BTreeSet;

use anyhow::{Result, ensure};
use cofail_model::draws::{Draws, Purpose, Stream};
use cofail_model::law::exponential;
use cofail_model::scenario::{Failures, Scenario};
use cofail_model::{NodeId, Seconds};
use rand::RngExt;
use rand::seq::SliceRandom;

use super::{Entry, Technique, span};

pub const TYPES: [&str; 5] = ["power", "network", "memory", "disk", "software"];
/// The share of a failure's entries that have its main type. The rest are its side effects.
const TYPICAL: f64 = 0.75;
const MAX_ENTRIES: f64 = 2e7;

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub failures: usize,
    /// The mean time from a node's first entry to its repair. By default a twentieth of the time between failures.
    pub repair: Option<Seconds>,
    /// The mean delay until another member is hit. By default a fifth of the repair.
    pub spread: Option<Seconds>,
    /// The mean number of entries that a node writes.
    pub entries: f64,
    pub seed: u64,
}

/// One row of the oracle.
#[derive(Clone, Debug)]
pub struct Failure {
    pub start: Seconds,
    pub group: Option<usize>,
    /// The origin comes first.
    pub nodes: Vec<NodeId>,
    pub types: BTreeSet<u32>,
    pub entries: usize,
    pub duration: Seconds,
}

pub struct Synthetic {
    /// In order of time. A location is a node's first risk group, or else the number of groups plus the node.
    pub entries: Vec<Entry>,
    /// For each entry, its failure.
    pub truth: Vec<u32>,
    pub oracle: Vec<Failure>,
}

#[derive(Clone, Copy, Debug)]
pub struct Score {
    pub window: Seconds,
    pub bursts: usize,
    /// Failures that were split over several bursts.
    pub truncations: usize,
    /// Bursts that hold several failures.
    pub collisions: usize,
    /// Relative to the oracle's values.
    pub mtbf_error: f64,
    pub mttr_error: f64,
}

impl Synthetic {
    pub fn generate(scenario: &Scenario, settings: Settings) -> Result<Self> {
        let rng = &mut Draws::new(settings.seed, 0).stream(Purpose::Synthetic, &[]);
        let mut oracle = failures(scenario, settings.failures, rng)?;
        let hits: usize = oracle.iter().map(|failure| failure.nodes.len()).sum();
        ensure!(
            hits as f64 * settings.entries <= MAX_ENTRIES,
            "the log would be past the limit of {MAX_ENTRIES} entries"
        );
        let repair = settings.repair.unwrap_or(oracle[oracle.len() - 1].start / oracle.len() as f64 / 20.0);
        let spread = settings.spread.unwrap_or(repair / 5.0);
        let location = |node| {
            scenario.groups.iter().position(|group| group.hit(node).is_some()).unwrap_or(scenario.groups.len() + node)
        };
        let locations: Vec<u32> = (0..scenario.nodes.len()).map(|node| location(node) as u32).collect();

        let mut written = Vec::new();
        for (id, failure) in (0u32..).zip(&mut oracle) {
            let main_type = rng.random_range(0..TYPES.len() as u32);
            for (index, &node) in failure.nodes.iter().enumerate() {
                let (onset, length) =
                    (if index == 0 { 0.0 } else { spread * exponential(rng) }, repair * exponential(rng));
                // The first entry marks the onset and the last the repair.
                let between = ((settings.entries - 2.0) * exponential(rng)).round() as usize;
                for step in 0..between + 2 {
                    let delay = onset + length * if step < 2 { step as f64 } else { rng.random() };
                    let kind =
                        if rng.random_bool(TYPICAL) { main_type } else { rng.random_range(0..TYPES.len() as u32) };
                    written.push((
                        Entry { time: failure.start + delay, node: node as u32, location: locations[node], kind },
                        id,
                    ));
                    failure.types.insert(kind);
                    (failure.entries, failure.duration) = (failure.entries + 1, failure.duration.max(delay));
                }
            }
        }
        written.sort_by(|a, b| a.0.time.total_cmp(&b.0.time));
        let (entries, truth) = written.into_iter().unzip();
        Ok(Self { entries, truth, oracle })
    }

    pub fn mtbf(&self) -> Seconds {
        span(&self.entries) / self.oracle.len() as f64
    }

    pub fn mttr(&self) -> Seconds {
        self.oracle.iter().map(|failure| failure.duration).sum::<f64>() / self.oracle.len() as f64
    }

    pub fn score(&self, technique: Technique, window: Seconds) -> Score {
        // For each failure its first burst and whether it has another, and the same the other way round.
        let (mut failures, mut bursts) = (vec![None; self.oracle.len()], Vec::new());
        for ((entry, &failure), burst) in
            self.entries.iter().zip(&self.truth).zip(technique.apply(&self.entries, window))
        {
            let (first_burst, split) = failures[failure as usize].get_or_insert((burst, false));
            *split |= *first_burst != burst;
            bursts.resize(bursts.len().max(burst as usize + 1), (failure, false, entry.time, entry.time));
            let (first_failure, mixed, _, end) = &mut bursts[burst as usize];
            (*mixed, *end) = (*mixed || *first_failure != failure, entry.time);
        }
        let mttr = bursts.iter().map(|&(.., start, end)| end - start).sum::<f64>() / bursts.len() as f64;
        Score {
            window,
            bursts: bursts.len(),
            truncations: failures.iter().flatten().filter(|(_, split)| *split).count(),
            collisions: bursts.iter().filter(|(_, mixed, ..)| *mixed).count(),
            mtbf_error: self.oracle.len() as f64 / bursts.len() as f64 - 1.0,
            mttr_error: mttr / self.mttr() - 1.0,
        }
    }
}

/// The first `count` failures of a system that is repaired each time. Every node's own failures, and the risk-group
/// events together, each start afresh after their last.
fn failures(scenario: &Scenario, count: usize, rng: &mut Stream) -> Result<Vec<Failure>> {
    ensure!(
        scenario.trace.is_none() && scenario.fallible().contains(&true),
        "the scenario has no failure laws to draw from"
    );
    ensure!(scenario.failures == Failures::Correlated, "a log of bursts needs failures = \"correlated\"");
    let total: f64 = scenario.groups.iter().map(|group| group.probability).sum();
    // Trials with no event make the wait for the next one longer.
    let next_event = |now: Seconds, rng: &mut Stream| {
        let group = scenario.group_at(rng.random::<f64>() * total);
        group.map_or((f64::INFINITY, 0), |group| (now + scenario.groups[group].time.sample(rng) / total, group))
    };
    let next_own = |node: NodeId, now: Seconds, rng: &mut Stream| {
        scenario.nodes[node].failure.as_ref().map_or(f64::INFINITY, |law| now + law.sample(rng))
    };
    let mut own: Vec<Seconds> = (0..scenario.nodes.len()).map(|node| next_own(node, 0.0, rng)).collect();
    let (mut event, mut failures) = (next_event(0.0, rng), Vec::new());
    for _ in 0..1000 * count {
        let node = (0..own.len()).min_by(|&a, &b| own[a].total_cmp(&own[b])).unwrap_or(0);
        let (start, group, mut nodes) = (own[node].min(event.0), (event.0 < own[node]).then_some(event.1), vec![node]);
        if let Some(group) = group {
            nodes = scenario.groups[group]
                .members
                .iter()
                .filter(|&&(_, hit)| rng.random_bool(hit))
                .map(|member| member.0)
                .collect();
            nodes.shuffle(rng);
            event = next_event(start, rng);
        } else {
            own[node] = next_own(node, start, rng);
        }
        failures.extend((!nodes.is_empty()).then(|| Failure {
            start,
            group,
            nodes,
            types: BTreeSet::new(),
            entries: 0,
            duration: 0.0,
        }));
        if failures.len() == count {
            return Ok(failures);
        }
    }
    anyhow::bail!("the scenario's events hit too rarely to make a log")
}
