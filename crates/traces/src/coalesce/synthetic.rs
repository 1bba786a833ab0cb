//! An event log whose true failures are known.

use anyhow::{Result, ensure};
use cofail_model::draws::{Draws, Purpose, Stream};
use cofail_model::law::exponential;
use cofail_model::scenario::Scenario;
use cofail_model::{NodeId, Seconds};
use rand::RngExt;

use super::entry::{Entry, span};
use super::oracle::{self, Failure};

pub const TYPES: [&str; 5] = ["power", "network", "memory", "disk", "software"];
/// The share of a failure's entries that have its main type. The rest are its side effects.
const TYPICAL: f64 = 0.75;
const MAX_ENTRIES: f64 = 2e7;
/// The defaults of `Settings::repair` and `Settings::spread`.
const REPAIRS_BETWEEN_FAILURES: f64 = 20.0;
const SPREADS_IN_A_REPAIR: f64 = 5.0;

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

pub struct Synthetic {
    /// In order of time. A location is a node's first risk group, or else the number of groups plus the node.
    pub entries: Vec<Entry>,
    /// For each entry, its failure.
    pub truth: Vec<u32>,
    pub oracle: Vec<Failure>,
}

impl Synthetic {
    pub fn generate(scenario: &Scenario, settings: Settings) -> Result<Self> {
        let mut rng = Draws::new(settings.seed, 0).stream(Purpose::Synthetic, &[]);
        let mut oracle = oracle::failures(scenario, settings.failures, &mut rng)?;
        let hits: usize = oracle.iter().map(|failure| failure.nodes.len()).sum();
        ensure!(
            hits as f64 * settings.entries <= MAX_ENTRIES,
            "the log would be past the limit of {MAX_ENTRIES} entries"
        );

        let between_failures = oracle[oracle.len() - 1].start / oracle.len() as f64;
        let repair = settings.repair.unwrap_or(between_failures / REPAIRS_BETWEEN_FAILURES);
        let mut logger = Logger {
            repair,
            spread: settings.spread.unwrap_or(repair / SPREADS_IN_A_REPAIR),
            mean_entries: settings.entries,
            locations: (0..scenario.nodes.len()).map(|node| location(scenario, node)).collect(),
            rng,
        };

        let mut written = Vec::new();
        for (id, failure) in (0u32..).zip(&mut oracle) {
            written.extend(logger.entries_of(failure).into_iter().map(|entry| (entry, id)));
        }
        written.sort_by(|(a, _), (b, _)| a.time.total_cmp(&b.time));
        let (entries, truth) = written.into_iter().unzip();
        Ok(Self { entries, truth, oracle })
    }

    pub fn mtbf(&self) -> Seconds {
        span(&self.entries) / self.oracle.len() as f64
    }

    pub fn mttr(&self) -> Seconds {
        self.oracle.iter().map(|failure| failure.duration).sum::<f64>() / self.oracle.len() as f64
    }
}

fn location(scenario: &Scenario, node: NodeId) -> u32 {
    let first_group = scenario.groups.iter().position(|group| group.hit(node).is_some());
    first_group.unwrap_or(scenario.groups.len() + node) as u32
}

/// Draws what the nodes write when they fail.
struct Logger {
    repair: Seconds,
    spread: Seconds,
    mean_entries: f64,
    /// For each node.
    locations: Vec<u32>,
    rng: Stream,
}

impl Logger {
    /// Also notes their types, count and duration in `failure`.
    fn entries_of(&mut self, failure: &mut Failure) -> Vec<Entry> {
        let main_type = self.any_type();
        let mut entries = Vec::new();
        for &node in &failure.nodes {
            let is_origin = node == failure.nodes[0];
            let onset = if is_origin { 0.0 } else { self.spread * exponential(&mut self.rng) };
            let length = self.repair * exponential(&mut self.rng);
            let in_between = ((self.mean_entries - 2.0) * exponential(&mut self.rng)).round() as usize;

            for index in 0..in_between + 2 {
                // The first entry marks the onset and the second the repair.
                let progress = match index {
                    0 => 0.0,
                    1 => 1.0,
                    _ => self.rng.random(),
                };
                let delay = onset + length * progress;
                let kind = if self.rng.random_bool(TYPICAL) { main_type } else { self.any_type() };
                let time = failure.start + delay;
                entries.push(Entry { time, node: node as u32, location: self.locations[node], kind });
                failure.types.insert(kind);
                failure.duration = failure.duration.max(delay);
            }
        }
        failure.entries = entries.len();
        entries
    }

    fn any_type(&mut self) -> u32 {
        self.rng.random_range(0..TYPES.len() as u32)
    }
}
