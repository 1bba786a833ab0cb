//! Finds what a scenario of tasks asks of the testbed, from pilot trials in the simulator.
//!
//! The pilots have draws of their own, and no outcome of a run comes from them. "Lateness and invalid attempts" in
//! `docs/testbed.md` defines the tolerance.

use std::sync::Arc;
use std::time::{Duration, Instant};

use cofail_analysis::simulator::{Trial, late_trial, quick_trials};
use cofail_model::draws::Draws;
use cofail_model::scenario::Scenario;
use cofail_model::{NodeId, Seconds, TIE};
use cofail_node::{advisor, traffic_control};
use cofail_tasks::policy;
use cofail_testbed::{Load, ModelTime, Profile, TESTBED_ERROR, Thinking};
use rayon::prelude::*;

/// Far from any seed that a user would choose.
const PILOT_SEED: u64 = u64::MAX / 3;
const MAX_PILOTS: u64 = 1000;
/// The tolerance is this share of a trial's mean length, halved up to `MAX_HALVINGS` times.
const LOOSEST_TOLERANCE: f64 = 0.025;
const MAX_HALVINGS: i32 = 6;
/// The share by which a testbed that is always late by the whole tolerance may change the trials' mean length.
const MAX_STRETCH: f64 = 0.02;
/// So many more outcomes may change, or chance would slow a large scenario, which gets few pilots.
const SPARE_FLIPS: f64 = 1.5;
/// A lateness, as a share of the longest trial, that breaks an exact tie and changes nothing else.
const TIE_BREAKER: f64 = 100.0 * TIE;

pub fn profile(scenario: &Arc<Scenario>) -> Profile {
    let exact = Pilots::simulate(scenario, 0.0);
    let greatest_length = exact.greatest_length();

    // The rest is judged against pilots that are barely late: no testbed can keep an exact tie, however slowly it runs.
    let started = Instant::now();
    let prompt = Pilots::simulate(scenario, TIE_BREAKER * greatest_length);
    let time_a_pilot = started.elapsed() / prompt.count() as u32;

    let tolerance = tolerance(scenario, &prompt);
    Profile {
        logical_clock: None,
        tolerance: ModelTime::from_seconds(tolerance),
        is_sensitive: tolerance < LOOSEST_TOLERANCE * prompt.mean_length(),
        warning: tie_warning(&exact, &prompt),
        mean_length: ModelTime::from_seconds(prompt.mean_length()),
        greatest_length: ModelTime::from_seconds(greatest_length),
        peers: peers(scenario),
        load: load(scenario, &prompt),
        thinking: thinking(scenario, time_a_pilot),
        reacts: scenario.policy.on_notice,
        has_real_work: scenario.has_real_work(),
        nodes_come_back: false,
    }
}

/// The same trials every time, on a testbed that is always late by some amount.
struct Pilots(Vec<Trial>);

impl Pilots {
    fn simulate(scenario: &Arc<Scenario>, lateness: Seconds) -> Self {
        let count = quick_trials(scenario).min(MAX_PILOTS) as usize;
        Self((0..count).into_par_iter().map(|pilot| late_trial(scenario, Self::draws(pilot), lateness)).collect())
    }

    fn draws(pilot: usize) -> Draws {
        Draws::new(PILOT_SEED, pilot as u64)
    }

    fn count(&self) -> usize {
        self.0.len()
    }

    fn mean_length(&self) -> Seconds {
        self.0.iter().map(|trial| trial.length).sum::<Seconds>() / self.count() as f64
    }

    fn greatest_length(&self) -> Seconds {
        self.0.iter().map(|trial| trial.length).fold(0.0, f64::max)
    }

    /// How many succeed here and fail in `other`, or the reverse.
    fn flips(&self, other: &Self) -> usize {
        self.0.iter().zip(&other.0).filter(|(ours, theirs)| ours.outcome.success() != theirs.outcome.success()).count()
    }

    /// The crashes, in all, that come before their trial has ended.
    fn crashes(&self, scenario: &Scenario) -> usize {
        let mut crashes = 0;
        for (pilot, trial) in self.0.iter().enumerate() {
            let schedule = Self::draws(pilot).crash_schedule(scenario);
            crashes += schedule.crashes.iter().filter(|crash| crash.time <= trial.length).count();
        }
        crashes
    }
}

fn tolerance(scenario: &Arc<Scenario>, prompt: &Pilots) -> Seconds {
    // Trials that crashes end at once would otherwise leave no tolerance at all.
    let one_task = scenario.nodes.iter().map(|node| node.service().mean()).fold(scenario.horizon(), f64::min);
    let length = prompt.mean_length().max(one_task);
    let most_flips = TESTBED_ERROR * prompt.count() as f64 + SPARE_FLIPS;

    let mut tolerance = LOOSEST_TOLERANCE * length;
    for _ in 0..MAX_HALVINGS {
        let late = Pilots::simulate(scenario, tolerance);
        let stretch = (late.mean_length() - prompt.mean_length()).abs();
        if prompt.flips(&late) as f64 <= most_flips && stretch <= MAX_STRETCH * length {
            break;
        }
        tolerance /= 2.0;
    }
    tolerance
}

fn tie_warning(exact: &Pilots, prompt: &Pilots) -> Option<String> {
    let ties = exact.flips(prompt);
    let pilots = exact.count();
    (ties as f64 > TESTBED_ERROR * pilots as f64).then(|| {
        format!(
            "An exact tie decides {ties} of {pilots} pilot trials. Daemons see a crash, a trigger or a message a moment \
             after its time, so such trials end unlike their twins; move the fixed times apart."
        )
    })
}

/// Every round is taken to be like the opening one.
fn load(scenario: &Scenario, pilots: &Pilots) -> Load {
    let nodes = scenario.nodes.len();
    let batches: Vec<_> = (0..nodes).flat_map(|node| policy::opening(scenario, node)).collect();
    let moved_tasks: f64 = batches.iter().map(|batch| f64::from(batch.tasks)).sum();
    let reports = if scenario.policy.report_time().is_some() { nodes * (nodes - 1) } else { 0 };
    let notices = pilots.crashes(scenario) * nodes;
    let rounds = match scenario.policy.every {
        Some(every) => (pilots.mean_length() / every).max(1.0),
        None => 1.0,
    };
    Load {
        rounds,
        round_messages: (batches.len() + reports) as f64,
        lone_messages: notices as f64 / pilots.count() as f64,
        payload_bytes: moved_tasks * scenario.payload as f64,
        shaped_bytes: moved_tasks * traffic_control::task_bytes(scenario.payload) as f64,
        steps: scenario.tasks.into(),
        step_noun: "task",
    }
}

/// With an external policy, nearly all of a pilot's time is the policy's.
fn thinking(scenario: &Scenario, time_a_pilot: Duration) -> Thinking {
    match &scenario.policy.external {
        Some(policy) => Thinking {
            start_timeout: advisor::START_TIMEOUT,
            answer_timeout: Duration::from_secs_f64(policy.timeout),
            per_trial: time_a_pilot,
        },
        None => Thinking::default(),
    }
}

/// A node that can crash, or that decides on what it has heard, needs a link to every other.
fn peers(scenario: &Scenario) -> Vec<Vec<NodeId>> {
    let nodes = scenario.nodes.len();
    let talks_to_all = if scenario.policy.is_foreseeable() { scenario.fallible() } else { vec![true; nodes] };
    let peers_of = |a: NodeId| (0..nodes).filter(|&b| are_linked(scenario, &talks_to_all, a, b)).collect();
    (0..nodes).map(peers_of).collect()
}

fn are_linked(scenario: &Scenario, talks_to_all: &[bool], a: NodeId, b: NodeId) -> bool {
    a != b
        && (talks_to_all[a] || talks_to_all[b] || opens_with_batch(scenario, a, b) || opens_with_batch(scenario, b, a))
}

fn opens_with_batch(scenario: &Scenario, from: NodeId, to: NodeId) -> bool {
    policy::opening(scenario, from).binary_search_by_key(&to, |transfer| transfer.to).is_ok()
}
