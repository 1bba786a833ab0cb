//! Finds what a gang asks of the testbed, from pilot trials in the simulator. No outcome of a run comes from them.

use std::time::Duration;

use cofail_gang::simulator::{Observer, Outcome, Simulator};
use cofail_hazards::Strike;
use cofail_model::draws::Draws;
use cofail_model::scenario::{Effect, Gang, Scenario};
use cofail_testbed::{Load, LogicalClock, ModelTime, PILOT_SEED, Profile};

use crate::attempt::gang_of;

const MAX_PILOTS: u64 = 200;
const WATCHED_PILOTS: u64 = 10;

/// For each rank. A strike is taken to bring a restart.
const MESSAGES_FOR_A_CHECKPOINT: f64 = 3.0;
const MESSAGES_FOR_A_STRIKE: f64 = 9.0;

/// Trials run side by side so that their messages share packets. Up to here, a ping does not wait long behind them.
const RANKS_AT_ONCE: u64 = 4096;
const STATE_BYTES_AT_ONCE: u64 = 16 << 20;

/// As over one link of 1 Gbit/s, which all parts of a central checkpoint may have to cross.
const TIME_FOR_A_BYTE: Duration = Duration::from_nanos(8);

pub fn profile(scenario: &Scenario) -> Profile {
    let gang = gang_of(scenario);
    let simulator = Simulator::new(scenario, gang);
    let pilots: Vec<Outcome> =
        simulator.outcomes(PILOT_SEED, simulator.quick_trials().min(MAX_PILOTS), |_| {}).collect();
    let mean = |of: &dyn Fn(&Outcome) -> f64| pilots.iter().map(of).sum::<f64>() / pilots.len() as f64;

    let written = (simulator.timeline.central_count() + simulator.timeline.peer_count()) as f64;
    let checkpoints = written * mean(&|pilot| pilot.time.useful + pilot.time.lost) / gang.work;
    let strikes = mean(&|pilot| pilot.strikes as f64);
    let messages = MESSAGES_FOR_A_CHECKPOINT * checkpoints + MESSAGES_FOR_A_STRIKE * strikes;

    let nodes = scenario.nodes.len();
    Profile {
        logical_clock: Some(clock(gang, crashes_in_a_strike(&simulator) * strikes)),
        nodes_come_back: true,
        mean_length: ModelTime::from_seconds(mean(&|pilot| pilot.length)),
        // Any node may come to have any rank.
        peers: (0..nodes).map(|node| (0..nodes).filter(|&peer| peer != node).collect()).collect(),
        load: Load {
            rounds: 1.0,
            round_messages: gang.size as f64 * messages,
            payload_bytes: (checkpoints + strikes * written.min(1.0)) * gang.size as f64 * gang.state as f64,
            steps: checkpoints.round() as u64,
            step_noun: "checkpoint",
            ..Load::default()
        },
        ..Profile::default()
    }
}

fn clock(gang: &Gang, crashes: f64) -> LogicalClock {
    let ranks = RANKS_AT_ONCE.min(STATE_BYTES_AT_ONCE / gang.state.max(1));
    let most_attempts = (ranks as usize / gang.size).max(1);
    let bytes = (most_attempts * gang.size) as f64 * gang.state as f64;
    LogicalClock { most_attempts, step: TIME_FOR_A_BYTE.mul_f64(bytes), crashes }
}

/// On average, over a few pilots that go no further than a job without failures.
fn crashes_in_a_strike(simulator: &Simulator) -> f64 {
    let mut counts = StrikeCounts::default();
    for pilot in 0..WATCHED_PILOTS {
        simulator.watch_endless(Draws::new(PILOT_SEED, pilot), simulator.timeline.length(), &mut counts);
    }
    counts.crashes as f64 / counts.strikes.max(1) as f64
}

#[derive(Default)]
struct StrikeCounts {
    strikes: usize,
    crashes: usize,
}

impl Observer for StrikeCounts {
    fn strike(&mut self, strike: &Strike) {
        self.strikes += 1;
        self.crashes += if strike.effect == Effect::Crash { strike.nodes.len() } else { 0 };
    }
}
