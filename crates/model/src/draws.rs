//! The luck of a trial.
//!
//! Every draw is keyed by seed, trial, purpose and node, so it does not depend on who asks or in which order. That is
//! what gives an emulated trial a simulated twin. Saved runs resume with these keys: they must never change.

use rand::{RngExt, SeedableRng};
pub use rand_xoshiro::Xoshiro256PlusPlus as Stream;

use crate::scenario::{Failures, Scenario, Trace};
use crate::{NodeId, Seconds};

const WINDOW_TRIES: usize = 200;

#[derive(Clone, Copy, Debug)]
pub struct Draws {
    key: u64,
}

#[derive(Clone, Copy, Debug)]
pub enum Purpose {
    Service = 1,
    OwnFailure = 2,
    Event = 3,
    Hit = 4,
    BatchJitter = 5,
    NoticeJitter = 6,
    ReportJitter = 7,
    Theory = 8,
    Search = 9,
    Synthetic = 10,
    Window = 11,
}

/// The crashes in store for one trial, including those that would come after the job has ended.
#[derive(Clone, Debug, Default)]
pub struct CrashSchedule {
    /// The risk group that is struck.
    pub group: Option<usize>,
    /// At most one a node, earliest first.
    pub crashes: Vec<Crash>,
}

#[derive(Clone, Copy, Debug)]
pub struct Crash {
    pub node: NodeId,
    pub time: Seconds,
    /// False for a node's own failure.
    pub by_group: bool,
}

impl Draws {
    pub fn new(seed: u64, trial: u64) -> Self {
        Self { key: mix(mix(0, seed), trial) }
    }

    #[inline]
    pub fn stream(self, purpose: Purpose, indices: &[usize]) -> Stream {
        Stream::seed_from_u64(indices.iter().fold(mix(self.key, purpose as u64), |key, &index| mix(key, index as u64)))
    }

    /// The luck of something that happens for the `round`-th time in a trial, from 0.
    pub fn round(self, round: u32) -> Self {
        if round == 0 { self } else { Self { key: mix(!self.key, round.into()) } }
    }

    /// The service times of `node`, in the order in which it starts tasks.
    pub fn service(self, node: NodeId) -> Stream {
        self.stream(Purpose::Service, &[node])
    }

    /// How long the sender's batch number `batch` travels.
    #[inline]
    pub fn batch_delay(self, scenario: &Scenario, from: NodeId, to: NodeId, batch: u32, tasks: u32) -> Seconds {
        let jitter =
            scenario.network.jitter.sample(&mut self.stream(Purpose::BatchJitter, &[from, to, batch as usize]));
        scenario.network.link(from, to).transfer(tasks) * jitter
    }

    /// How long a notice or a queue report travels.
    pub fn signal_delay(self, scenario: &Scenario, purpose: Purpose, from: NodeId, to: NodeId) -> Seconds {
        scenario.network.link(from, to).latency * scenario.network.jitter.sample(&mut self.stream(purpose, &[from, to]))
    }

    pub fn crash_schedule(self, scenario: &Scenario) -> CrashSchedule {
        if let Some(trace) = &scenario.trace {
            return self.window(trace);
        }
        let mut crashes = Vec::new();
        for (node, spec) in scenario.nodes.iter().enumerate() {
            if let Some(law) = &spec.failure {
                let time = law.sample(&mut self.stream(Purpose::OwnFailure, &[node]));
                crashes.push(Crash { node, time, by_group: false });
            }
        }

        let mut event = self.stream(Purpose::Event, &[]);
        let struck = scenario.group_at(event.random());
        if let Some(group) = struck.map(|index| &scenario.groups[index]) {
            let shared_time = group.time.sample(&mut event);
            for (node, chance) in scenario.exposure(group) {
                let mut luck = self.stream(Purpose::Hit, &[node]);
                if luck.random::<f64>() < chance {
                    let time = match scenario.failures {
                        Failures::Correlated => shared_time,
                        Failures::Independent => group.time.sample(&mut luck),
                    };
                    crashes.push(Crash { node, time, by_group: true });
                }
            }
        }

        crashes.sort_by(|a, b| a.node.cmp(&b.node).then(a.time.total_cmp(&b.time)));
        crashes.dedup_by_key(|crash| crash.node);
        crashes.sort_by(|a, b| a.time.total_cmp(&b.time));
        CrashSchedule { group: struck, crashes }
    }

    /// The first failure of each node after a random moment at which they are all up. Where such moments are too rare to
    /// find, a node that is down counts as up until its next failure.
    fn window(self, trace: &Trace) -> CrashSchedule {
        let mut luck = self.stream(Purpose::Window, &[]);
        let next = |start: Seconds| {
            (0..trace.outages.len()).filter_map(move |node| Some((node, trace.next_failure(node, start)?)))
        };
        let mut starts = std::iter::repeat_with(|| luck.random::<f64>() * trace.length);
        let all_up = starts.by_ref().take(WINDOW_TRIES).find(|&start| next(start).all(|(_, (_, is_down))| !is_down));
        let start = all_up.or(starts.next()).unwrap_or(0.0);
        let mut crashes: Vec<Crash> =
            next(start).map(|(node, (time, _))| Crash { node, time, by_group: false }).collect();
        crashes.sort_by(|a, b| a.time.total_cmp(&b.time));
        CrashSchedule { group: None, crashes }
    }
}

/// Folds `word` into `key` with the finaliser of SplitMix64.
fn mix(key: u64, word: u64) -> u64 {
    let mut x = key.wrapping_add(word.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ (x >> 31)
}
