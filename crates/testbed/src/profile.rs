//! What a scenario asks of a testbed: which links, how much traffic, and how much lateness it can bear.
//!
//! Pilot simulations set the pace only. No outcome comes from them.

use std::sync::Arc;

use cofail_analysis::simulator::{Trial, late_trial, quick_trials};
use cofail_model::draws::Draws;
use cofail_model::policy::{self, Kind};
use cofail_model::scenario::Scenario;
use cofail_model::{NodeId, Seconds, TIE};
use rayon::prelude::*;

/// The share of outcomes that lateness within the tolerance may change. Twins may be this far off.
pub const TESTBED_ERROR: f64 = 0.01;
const PILOT_SEED: u64 = u64::MAX / 3;
const MAX_PILOTS: u64 = 1000;
/// The tolerance is this share of a trial's mean length, halved up to `HALVINGS` times.
const LOOSEST: f64 = 0.025;
const HALVINGS: i32 = 6;
/// What a testbed that is always late by the whole tolerance may do to the trials' length.
const MAX_STRETCH: f64 = 0.02;
/// A lateness, as a share of the longest trial, that breaks an exact tie and changes nothing else.
const HAIR: f64 = 100.0 * TIE;

pub struct Profile {
    /// The lateness, in model time, above which an attempt is invalid.
    pub tolerance: Seconds,
    /// Whether that is less than usual, because outcomes or lengths would change otherwise.
    pub is_sensitive: bool,
    pub pilots: u64,
    /// The pilot trials whose outcome any lateness at all changes.
    pub decided_by_ties: usize,
    /// The mean length of the pilot trials, and the greatest.
    pub length: Seconds,
    pub longest: Seconds,
    /// For each node, the nodes that it may ever exchange a message with.
    pub peers: Vec<Vec<NodeId>>,
    /// Batches and queue reports in one reallocation. Trials that start together send these together.
    pub scheduled_messages: f64,
    /// How often a trial sends those.
    pub rounds: f64,
    /// Notices in a trial, on average. Each travels alone.
    pub notices: f64,
    /// Tasks that move in a trial, and the bytes of each.
    pub moved: f64,
    pub payload: u64,
    pub tasks: f64,
    /// The wall seconds that an external policy takes in a trial.
    pub thinking: f64,
    /// Nodes act when a held notice is due, so they must look more often.
    pub reacts: bool,
    pub has_real_work: bool,
}

impl Profile {
    pub fn of(scenario: &Arc<Scenario>) -> Self {
        let nodes = scenario.nodes.len();
        let count = quick_trials(scenario).min(MAX_PILOTS);
        let draws = |pilot| Draws::new(PILOT_SEED, pilot);
        let fly = |lateness| -> Vec<Trial> {
            (0..count).into_par_iter().map(|pilot| late_trial(scenario, draws(pilot), lateness)).collect()
        };
        let exact = fly(0.0);
        let longest = exact.iter().map(|trial| trial.length).fold(0.0, f64::max);
        // A hair late rather than on time: no testbed can keep an exact tie, however slowly it runs.
        let started = std::time::Instant::now();
        let prompt = fly(HAIR * longest);
        let thinking =
            if scenario.policy.external.is_some() { started.elapsed().as_secs_f64() / count as f64 } else { 0.0 };
        let crashes = (0..count).zip(&prompt).map(|(pilot, trial)| {
            draws(pilot).crash_schedule(scenario).crashes.iter().filter(|crash| crash.time <= trial.length).count()
        });
        let notices = (crashes.sum::<usize>() * nodes) as f64 / count as f64;

        let transfers = || (0..nodes).flat_map(|node| policy::opening(scenario, node));
        let length = mean_length(&prompt);
        let rounds = scenario.policy.every.map_or(0.0, |every| length / every);
        let reports = if scenario.policy.report_time().is_some() { nodes * (nodes - 1) } else { 0 };
        let moved: f64 = transfers().map(|transfer| f64::from(transfer.tasks)).sum();
        let tolerance = tolerance(scenario, &prompt, fly);
        Self {
            tolerance,
            is_sensitive: tolerance < LOOSEST * length,
            pilots: count,
            decided_by_ties: flipped(&exact, &prompt),
            length,
            longest,
            peers: peers(scenario),
            scheduled_messages: (transfers().count() + reports) as f64,
            rounds: rounds.max(1.0),
            notices,
            thinking,
            reacts: scenario.policy.on_notice,
            has_real_work: scenario.has_real_work(),
            moved,
            payload: scenario.payload,
            tasks: scenario.tasks.into(),
        }
    }

    pub fn tie_warning(&self) -> Option<String> {
        (self.decided_by_ties as f64 > TESTBED_ERROR * self.pilots as f64).then(|| {
            format!(
                "An exact tie decides {} of {} pilot trials. Daemons see a crash, a trigger or a message a moment after \
                 its time, so such trials end unlike their twins; move the fixed times apart.",
                self.decided_by_ties, self.pilots
            )
        })
    }
}

fn mean_length(trials: &[Trial]) -> Seconds {
    trials.iter().map(|trial| trial.length).sum::<f64>() / trials.len() as f64
}

fn flipped(before: &[Trial], after: &[Trial]) -> usize {
    before.iter().zip(after).filter(|(before, after)| before.outcome.success() != after.outcome.success()).count()
}

fn tolerance(scenario: &Scenario, prompt: &[Trial], fly: impl Fn(Seconds) -> Vec<Trial>) -> Seconds {
    let one_task = scenario.nodes.iter().map(|node| node.service.mean()).fold(scenario.horizon(), f64::min);
    let length = mean_length(prompt).max(one_task);
    let bearable = |&lateness: &Seconds| {
        let late = fly(lateness);
        // The spare flips keep chance from slowing a large scenario, which gets few pilots.
        flipped(prompt, &late) as f64 <= TESTBED_ERROR * prompt.len() as f64 + 1.5
            && (mean_length(&late) - mean_length(prompt)).abs() <= MAX_STRETCH * length
    };
    let candidate = |halvings| LOOSEST * length / 2f64.powi(halvings);
    (0..HALVINGS).map(candidate).find(bearable).unwrap_or(candidate(HALVINGS))
}

/// A node that can crash, or that decides on what it has heard, needs a link to every other.
fn peers(scenario: &Scenario) -> Vec<Vec<NodeId>> {
    let nodes = scenario.nodes.len();
    let fallible = scenario.fallible();
    let sends = |from, to| policy::opening(scenario, from).binary_search_by_key(&to, |transfer| transfer.to).is_ok();
    let linked = |a: NodeId, b: NodeId| {
        !scenario.policy.is_foreseeable() || fallible[a] || fallible[b] || sends(a, b) || sends(b, a)
    };
    (0..nodes).map(|a| (0..nodes).filter(|&b| a != b && linked(a, b)).collect()).collect()
}

/// The nodes that `sender` may ever send a batch to.
pub fn receivers(scenario: &Scenario, sender: NodeId) -> Vec<NodeId> {
    if scenario.policy.kind == Kind::Plan || scenario.policy.is_foreseeable() {
        policy::opening(scenario, sender).iter().map(|transfer| transfer.to).collect()
    } else {
        (0..scenario.nodes.len()).filter(|&node| node != sender).collect()
    }
}
