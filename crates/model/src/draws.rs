//! The random draws of a trial.
//!
//! Every draw is keyed by seed, trial, purpose and node, so it does not depend on who asks or in which order. That is
//! what gives an emulated trial a simulated twin. Saved runs resume with these keys: they must never change.

use rand::{RngExt, SeedableRng};
pub use rand_xoshiro::Xoshiro256PlusPlus as Stream;

use crate::party::{Life, NodeId, PartyNumber};
use crate::scenario::{Failures, RiskGroup, Scenario, Trace};
use crate::time::Seconds;

/// How many moments of a trace are tried for one at which all nodes are up.
const WINDOW_TRIES: usize = 200;

/// The key from which all the streams of one trial derive.
#[derive(Clone, Copy, Debug)]
pub struct Draws {
    key: u64,
}

/// What a stream is for. The numbers are part of the keys.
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
    FirstStrike = 12,
    Strike = 13,
    Life = 20,
    BackJitter = 21,
    State = 30,
}

/// The crashes in store for one trial, including those that would come after the job has ended.
#[derive(Clone, Debug, Default)]
pub struct CrashSchedule {
    /// The risk group that is struck.
    pub group: Option<usize>,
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

    /// The same arguments always give the same stream, from its start.
    #[inline]
    pub fn stream(self, purpose: Purpose, indices: &[usize]) -> Stream {
        let mut key = mix(self.key, purpose as u64);
        for &index in indices {
            key = mix(key, index as u64);
        }
        Stream::seed_from_u64(key)
    }

    /// The draws for something that happens for the `round`-th time in a trial, from 0.
    pub fn round(self, round: u32) -> Self {
        if round == 0 { self } else { Self { key: mix(!self.key, round.into()) } }
    }

    /// The draws of a node in one of its lives. They do not depend on how many it took in the earlier ones.
    pub fn life(self, life: Life) -> Self {
        if life == 0 { self } else { Self { key: mix(mix(self.key, Purpose::Life as u64), life.into()) } }
    }

    /// The service times of `node`, in the order in which it starts tasks.
    pub fn service(self, node: NodeId) -> Stream {
        self.stream(Purpose::Service, &[node])
    }

    /// How long the sender's batch number `batch` travels: eq. (M1) of docs/model.md.
    #[inline]
    pub fn batch_delay(self, scenario: &Scenario, from: PartyNumber, to: NodeId, batch: u32, tasks: u32) -> Seconds {
        let mut rng = self.stream(Purpose::BatchJitter, &[from, to, batch as usize]);
        let jitter = scenario.network.jitter.sample(&mut rng);
        scenario.network.link(from, to).transfer(tasks) * jitter
    }

    /// How long a notice or a queue report travels: the same, with no tasks.
    pub fn signal_delay(self, scenario: &Scenario, purpose: Purpose, from: NodeId, to: PartyNumber) -> Seconds {
        let mut rng = self.stream(purpose, &[from, to]);
        scenario.network.link(from, to).latency * scenario.network.jitter.sample(&mut rng)
    }

    /// Who crashes when, at most once a node and earliest first (docs/model.md, "A trial", rule 2).
    pub fn crash_schedule(self, scenario: &Scenario) -> CrashSchedule {
        if let Some(trace) = &scenario.trace {
            return CrashSchedule { group: None, crashes: self.crashes_from_trace(trace) };
        }
        let CrashSchedule { group, mut crashes } = self.permanent_crashes(scenario);

        // Only a node's first crash counts.
        crashes.sort_by(|a, b| a.node.cmp(&b.node).then(a.time.total_cmp(&b.time)));
        crashes.dedup_by_key(|crash| crash.node);
        crashes.sort_by(|a, b| a.time.total_cmp(&b.time));
        CrashSchedule { group, crashes }
    }

    /// What `failure` laws and risk groups bring, in no order. A node may be there twice.
    pub fn permanent_crashes(self, scenario: &Scenario) -> CrashSchedule {
        let mut crashes = self.own_failures(scenario);
        let mut event = self.stream(Purpose::Event, &[]);
        let struck = scenario.group_at(event.random());
        if let Some(index) = struck {
            let group = &scenario.groups[index];
            self.add_hits(scenario, group, group.time.sample(&mut event), &mut crashes);
        }
        CrashSchedule { group: struck, crashes }
    }

    fn own_failures(self, scenario: &Scenario) -> Vec<Crash> {
        let mut crashes = Vec::new();
        for (node, spec) in scenario.nodes.iter().enumerate() {
            if let Some(law) = &spec.failure {
                let time = law.sample(&mut self.stream(Purpose::OwnFailure, &[node]));
                crashes.push(Crash { node, time, by_group: false });
            }
        }
        crashes
    }

    /// Adds the crashes that come of an event that strikes `group` at `event_time`.
    fn add_hits(self, scenario: &Scenario, group: &RiskGroup, event_time: Seconds, crashes: &mut Vec<Crash>) {
        for (node, chance) in scenario.exposure(group) {
            let mut rng = self.stream(Purpose::Hit, &[node]);
            if rng.random::<f64>() < chance {
                let time = match scenario.failures {
                    Failures::Correlated => event_time,
                    Failures::Independent => group.time.sample(&mut rng),
                };
                crashes.push(Crash { node, time, by_group: true });
            }
        }
    }

    /// The first failure of each node after a random moment, earliest first (docs/model.md, "Crashes from a trace").
    fn crashes_from_trace(self, trace: &Trace) -> Vec<Crash> {
        let start = self.start_in_trace(trace);
        let mut crashes = Vec::new();
        for node in 0..trace.outages.len() {
            if let Some(time) = trace.time_to_failure(node, start) {
                crashes.push(Crash { node, time, by_group: false });
            }
        }
        crashes.sort_by(|a, b| a.time.total_cmp(&b.time));
        crashes
    }

    /// A moment at which all nodes are up, or any moment where those are too rare to find.
    pub fn start_in_trace(self, trace: &Trace) -> Seconds {
        let mut rng = self.stream(Purpose::Window, &[]);
        for _ in 0..WINDOW_TRIES {
            let start = rng.random::<f64>() * trace.length;
            if trace.all_are_up(start) {
                return start;
            }
        }
        rng.random::<f64>() * trace.length
    }
}

/// Folds `word` into `key` with the finaliser of SplitMix64.
#[inline]
fn mix(key: u64, word: u64) -> u64 {
    let mut x = key.wrapping_add(word.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ (x >> 31)
}
