//! Finds what a scenario of tasks asks of the testbed, from pilot trials in the simulator.
//!
//! The pilots have draws of their own, and no outcome of a run comes from them. "Lateness and invalid attempts" in
//! `docs/testbed.md` defines the tolerance.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use cofail_analysis::simulator::{Lateness, Simulator, Trial, quick_trials};
use cofail_hazards::OwnedSource;
use cofail_model::draws::Draws;
use cofail_model::scenario::{Effect, Scenario};
use cofail_model::{NodeId, Seconds, TIE};
use cofail_node::{advisor, traffic_control};
use cofail_tasks::policy;
use cofail_testbed::{Load, ModelTime, PILOT_SEED, Profile, TESTBED_ERROR, Thinking};
use cofail_text::{self as text, refuse};
use rayon::prelude::*;

use crate::strike::MOST_HITS;

const FIRST_PILOTS: usize = 2;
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
/// Each cue has a lateness of its own, so ties between two of them break either way. A drift of this size does that too.
const TIE_DRIFT: f64 = 1000.0 * TIE;

/// Where failures recur, no more pilots are added once they have taken so many steps, which is a fraction of a second.
const MOST_STEPS: u64 = 1_000_000;
/// For each node of the fleet, a crash that is repaired brings a notice and word of the next life,
const SIGNALS_OF_AN_OUTAGE: usize = 2;
/// and with recovery a batch, and the records of its arrival and its end.
const MESSAGES_OF_A_SPLIT: usize = 3;
/// A partition brings two cues, and an answer.
const MESSAGES_OF_A_PARTITION: usize = 3;

/// Refuses a job that is plainly too long for daemons, before a run makes its files. It starts no program of the user's.
pub fn check(scenario: &Arc<Scenario>) -> Result<()> {
    if scenario.has_recurring_failures() && scenario.policy.external.is_none() {
        Pilots::first(scenario, &Simulator::new(scenario), &OwnedSource::new(scenario.clone()), FIRST_PILOTS)?;
    }
    Ok(())
}

pub fn profile(scenario: &Arc<Scenario>, simulator: &Simulator, source: &OwnedSource) -> Result<Profile> {
    let (exact, strikes) = Pilots::first(scenario, simulator, source, quick_trials(scenario).min(MAX_PILOTS) as usize)?;
    let greatest_length = exact.0.iter().map(|trial| trial.length).fold(0.0, f64::max);

    // The rest is judged against pilots that are barely late: no testbed can keep an exact tie, however slowly it runs.
    let started = Instant::now();
    let prompt = exact.again(simulator, steady(TIE_BREAKER * greatest_length));
    let time_a_pilot = started.elapsed() / prompt.count() as u32;

    let tolerance = tolerance(scenario, simulator, &prompt);
    let ends = || prompt.0.iter().map(|trial| end_on_daemons(scenario, trial));
    let tie = tie_warning(&exact, &prompt).or_else(|| tie_between_cues(scenario, simulator, &exact));
    let warnings = [cut_warning(scenario, &exact), tie];
    Ok(Profile {
        logical_clock: None,
        tolerance: ModelTime::from_seconds(tolerance),
        is_sensitive: tolerance < LOOSEST_TOLERANCE * prompt.mean_length(),
        warning: warnings.into_iter().flatten().reduce(|first, second| format!("{first} {second}")),
        mean_length: ModelTime::from_seconds(ends().sum::<Seconds>() / prompt.count() as f64),
        greatest_length: ModelTime::from_seconds(ends().fold(0.0, f64::max)),
        peers: peers(scenario),
        load: load(scenario, &prompt, strikes),
        thinking: thinking(scenario, time_a_pilot),
        reacts: scenario.policy.on_notice,
        has_real_work: scenario.has_real_work(),
        // Also where no repair follows: a notice that waits for its cue can matter after the last process has died.
        nodes_come_back: scenario.beyond_plain_tasks().is_some(),
    })
}

fn steady(lateness: Seconds) -> Lateness {
    Lateness { fixed: lateness, drift: 0.0 }
}

/// Daemons wait for the horizon, even where the simulator gives up sooner.
fn end_on_daemons(scenario: &Scenario, trial: &Trial) -> Seconds {
    if trial.outcome.is_cut { scenario.horizon() } else { trial.length }
}

/// The same trials every time, on a testbed that is always late by some amount.
struct Pilots(Vec<Trial>);

impl Pilots {
    /// Pilots that are on time, and their strikes. They come in doubling numbers, so that a hopeless job is refused soon.
    fn first(
        scenario: &Scenario,
        simulator: &Simulator,
        source: &OwnedSource,
        most: usize,
    ) -> Result<(Self, StrikeCounts)> {
        let mut trials: Vec<Trial> = Vec::new();
        let mut strikes = StrikeCounts::default();
        while trials.len() < most
            && (!scenario.has_recurring_failures() || trials.iter().map(|trial| trial.steps).sum::<u64>() < MOST_STEPS)
        {
            let next = trials.len()..(2 * trials.len()).max(FIRST_PILOTS).min(most);
            trials.par_extend(next.clone().into_par_iter().map(|pilot| simulator.trial(Self::draws(pilot))));
            for pilot in next {
                strikes.add(scenario, source, Self::draws(pilot), &trials[pilot])?;
            }
        }
        Ok((Self(trials), strikes))
    }

    fn again(&self, simulator: &Simulator, lateness: Lateness) -> Self {
        Self(
            (0..self.count()).into_par_iter().map(|pilot| simulator.late_trial(Self::draws(pilot), lateness)).collect(),
        )
    }

    fn draws(pilot: usize) -> Draws {
        Draws::new(PILOT_SEED, pilot as u64)
    }

    fn count(&self) -> usize {
        self.0.len()
    }

    fn cut(&self) -> usize {
        self.0.iter().filter(|trial| trial.outcome.is_cut).count()
    }

    fn mean_length(&self) -> Seconds {
        self.0.iter().map(|trial| trial.length).sum::<Seconds>() / self.count() as f64
    }

    fn served(&self) -> f64 {
        self.0.iter().map(|trial| f64::from(trial.outcome.served)).sum()
    }

    /// How many succeed here and fail in `other`, or the reverse.
    fn flips(&self, other: &Self) -> usize {
        self.0.iter().zip(&other.0).filter(|(ours, theirs)| ours.outcome.success() != theirs.outcome.success()).count()
    }
}

/// Of the strikes that come before their pilot has ended, in all.
#[derive(Clone, Copy, Default)]
struct StrikeCounts {
    all: usize,
    crashes: usize,
    partitions: usize,
}

impl StrikeCounts {
    /// Refuses a trial that daemons would have to cut at their limit on strikes.
    fn add(&mut self, scenario: &Scenario, source: &OwnedSource, draws: Draws, trial: &Trial) -> Result<()> {
        let end = end_on_daemons(scenario, trial);
        let mut outages = source.outages(draws);
        let mut hits = 0;
        while let Some(strike) = outages.next(|_| false).filter(|strike| strike.start <= end) {
            hits += strike.nodes.len().max(1);
            if hits > MOST_HITS {
                refuse!(
                    "the job is not done after {} strikes in a pilot trial, which is the most that daemons run; make the \
                     tasks shorter, set an earlier `deadline`, or use `cofail simulate`",
                    text::number(MOST_HITS as f64)
                );
            }
            self.all += 1;
            match strike.effect {
                Effect::Crash => self.crashes += strike.nodes.len(),
                Effect::Partition => self.partitions += 1,
            }
        }
        Ok(())
    }
}

fn tolerance(scenario: &Scenario, simulator: &Simulator, prompt: &Pilots) -> Seconds {
    // Trials that crashes end at once would otherwise leave no tolerance at all.
    let one_task = scenario.nodes.iter().map(|node| node.service().mean()).fold(scenario.horizon(), f64::min);
    // A few trials that last to the horizon must not loosen it for the rest.
    let length =
        if 2 * prompt.cut() > prompt.count() { scenario.horizon() } else { prompt.mean_length().max(one_task) };
    let most_flips = TESTBED_ERROR * prompt.count() as f64 + SPARE_FLIPS;

    let mut tolerance = LOOSEST_TOLERANCE * length;
    for _ in 0..MAX_HALVINGS {
        let late = prompt.again(simulator, steady(tolerance));
        let stretch = (late.mean_length() - prompt.mean_length()).abs();
        if prompt.flips(&late) as f64 <= most_flips && stretch <= MAX_STRETCH * length {
            break;
        }
        tolerance /= 2.0;
    }
    tolerance
}

fn cut_warning(scenario: &Scenario, pilots: &Pilots) -> Option<String> {
    let cut = pilots.cut();
    (cut > 0).then(|| {
        format!(
            "{cut} of {} pilot trials are cut at the horizon of {}. A run with such a trial has no means.",
            pilots.count(),
            text::time(scenario.horizon())
        )
    })
}

/// Such as a task that a repair has started, and that ends just as the next crash comes.
fn tie_between_cues(scenario: &Scenario, simulator: &Simulator, exact: &Pilots) -> Option<String> {
    // Cues that grow earlier start late enough to stay late for twice a usual trial.
    let earlier = Lateness { fixed: 2.0 * TIE_DRIFT * exact.mean_length(), drift: -TIE_DRIFT };
    let later = Lateness { fixed: 0.0, drift: TIE_DRIFT };
    let drifts = [earlier, later].into_iter().filter(|_| scenario.has_recurring_failures());
    drifts.map(|drift| exact.again(simulator, drift)).find_map(|drifting| tie_warning(exact, &drifting))
}

fn tie_warning(exact: &Pilots, prompt: &Pilots) -> Option<String> {
    let ties = exact.flips(prompt);
    let pilots = exact.count();
    let stretch = (prompt.mean_length() / exact.mean_length() - 1.0).abs();
    let shortfall = (prompt.served() / exact.served() - 1.0).abs();
    let effect = if ties == pilots || ties as f64 > TESTBED_ERROR * pilots as f64 + SPARE_FLIPS {
        format!("decides {ties} of {pilots} pilot trials")
    } else if stretch.is_finite() && stretch > MAX_STRETCH {
        format!("changes the mean length of the pilot trials by {}", text::percent(stretch))
    } else if shortfall.is_finite() && shortfall > MAX_STRETCH {
        format!("changes the tasks that the pilot trials serve by {}", text::percent(shortfall))
    } else {
        return None;
    };
    Some(format!(
        "An exact tie {effect}. Daemons see a crash, a trigger or a message a moment after its time, so such trials end \
         unlike their twins; move the fixed times apart."
    ))
}

/// Every round is taken to be like the opening one.
fn load(scenario: &Scenario, pilots: &Pilots, strikes: StrikeCounts) -> Load {
    let nodes = scenario.nodes.len();
    let batches: Vec<_> = (0..nodes).flat_map(|node| policy::opening(scenario, node)).collect();
    let moved_tasks: f64 = batches.iter().map(|batch| f64::from(batch.tasks)).sum();
    let reports = if scenario.policy.report_time().is_some() { nodes * (nodes - 1) } else { 0 };
    let messages_of_a_crash = match (scenario.has_recurring_failures(), scenario.resubmits) {
        (false, _) => 1,
        (true, false) => SIGNALS_OF_AN_OUTAGE,
        (true, true) => SIGNALS_OF_AN_OUTAGE + MESSAGES_OF_A_SPLIT,
    };
    let lone_messages = (strikes.crashes * messages_of_a_crash + strikes.partitions * MESSAGES_OF_A_PARTITION) * nodes;
    let rounds = match scenario.policy.every {
        Some(every) => (pilots.mean_length() / every).max(1.0),
        None => 1.0,
    };
    Load {
        rounds,
        round_messages: (batches.len() + reports) as f64,
        lone_messages: lone_messages as f64 / pilots.count() as f64,
        bursts: if scenario.has_recurring_failures() { strikes.all as f64 / pilots.count() as f64 } else { 0.0 },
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
