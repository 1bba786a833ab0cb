//! How fast model time runs and how many trials start, and how both give way when the testbed runs late.
//!
//! Trials start in waves, so that their batches share packets. The pace reacts to lateness alone, never to an outcome.

use std::time::Duration;

use cofail_model::Seconds;
use cofail_node::traffic_control;
use cofail_text::significant;

use super::fidelity::{Crash, Fidelity, Shaping};
use super::flight::Lateness;
use super::profile::Profile;
use super::sessions::Measured;

/// The least wall time that the tolerance is stretched over, in seconds. Timers alone run 1 to 4 ms late.
const LEAST_BOUND: f64 = 0.04;
/// With real kills one trial runs at a time, on a machine that is otherwise quiet.
const LEAST_BOUND_ALONE: f64 = 0.015;
/// A fleet whose waves take longer than this to send gets twice the tolerance, and so waves of twice the size. Otherwise
/// its packets alone would fill the machine.
const HEAVY_WAVE: f64 = 0.1;
/// A run of more trials has a tighter interval, so it slows down, by up to a level, to keep the testbed's error well below
/// it. Its waves come more slowly too, so that it has no more trials in flight, and no more memory, than a short one.
const SHORT_RUN: f64 = 1500.0;
/// The share of the machine that the trials are meant to use.
const LOAD: f64 = 0.6;
/// A wave's messages are through within this share of the time to the next.
const BURST: f64 = 0.6;
/// What a message costs inside a shared packet, as a share of one that travels alone.
const SHARED_COST: f64 = 0.2;
const SECONDS_A_BYTE: f64 = 4e-9;
const SECONDS_A_SHAPED_BYTE: f64 = 5e-8;
const SECONDS_A_TASK: f64 = 4e-8;

/// Each level is this much slower than the one before.
const STEP: f64 = 1.5;
/// The deepest level when the speed-up may fall, and when the user has fixed it.
const LEVELS: i32 = 12;
const LEVELS_AT_FIXED_SPEEDUP: i32 = 6;
/// A level is left when a wave and this share of its attempts are invalid, or one trial has been `STUBBORN` times.
const TOO_MANY_INVALID: f64 = 0.1;
const STUBBORN: u32 = 3;
/// A level is judged on this many valid attempts. It is left if on average they used more than `STRAINED` of the
/// tolerance, and the faster one is tried again if they used less than `CALM` and none was invalid.
const WINDOW: u64 = 500;
const STRAINED: f64 = 0.12;
const CALM: f64 = 0.03;
/// At the deepest level, the run stops when one trial has been invalid this often.
const HOPELESS: u32 = 20;

#[derive(Default)]
pub struct Pace {
    pub tolerance: Seconds,
    fixed_speedup: Option<f64>,
    /// Whether late messages are a sign of strain. With real kills or kernel shaping they also carry the time to detect
    /// a death or the kernel's packet size, and the last of a heavy wave's thousands is meant to use much of the tolerance.
    minds_messages: bool,
    /// At level 0: the wall seconds that the tolerance should last, those from wave to wave, and the trials in a wave.
    bound: f64,
    interval: f64,
    wave: f64,
    /// How often in one bound the daemons look what is due.
    ticks: u32,
    level: i32,
    /// Counts changes of level. Attempts that began before a change say nothing about the level after it.
    pub generation: u32,
    started: u64,
    valid: u64,
    invalid: u64,
    strain: f64,
}

impl Pace {
    pub fn new(
        profile: &Profile,
        measured: Measured,
        fidelity: Fidelity,
        fixed_speedup: Option<f64>,
        trials: u64,
    ) -> Self {
        let (nodes, message) = (profile.peers.len() as f64, measured.message.as_secs_f64());
        let packets = profile.rounds * (profile.scheduled_messages + 3.0 * nodes);
        let wave_cost = message * packets;
        let trial_cost = message * (profile.notices + SHARED_COST * packets)
            + SECONDS_A_BYTE * profile.moved * profile.payload as f64
            + SECONDS_A_TASK * profile.tasks
            + 2.0 * profile.thinking;
        // A third of the load goes on what a wave costs whatever its size.
        let interval = 3.0 * wave_cost.max(trial_cost) / LOAD;
        let bound = (BURST * interval / profile.rounds).max(4.0 * measured.response.as_secs_f64());
        let (mut tolerance, is_heavy) = (profile.tolerance, wave_cost / profile.rounds > HEAVY_WAVE);
        let (bound, interval, wave) = if profile.has_real_work {
            // Time runs at 1×, so the tolerance cannot be less than a machine can keep.
            tolerance = tolerance.max(LEAST_BOUND);
            (LEAST_BOUND_ALONE, LEAST_BOUND_ALONE, 1.0)
        } else if fidelity.crash == Crash::Kill {
            let bound = bound.max(message * nodes * nodes).max(LEAST_BOUND_ALONE);
            (bound, bound, 1.0)
        } else if fidelity.shaping == Shaping::Tc {
            let shaped_cost =
                SECONDS_A_SHAPED_BYTE * profile.moved * traffic_control::task_bytes(profile.payload) as f64;
            let bound = bound.max(shaped_cost / 4.0).max(LEAST_BOUND);
            (bound, bound.max(shaped_cost / LOAD), 1.0)
        } else {
            let leeway = if is_heavy { 2.0 } else { 1.0 };
            let care = (trials as f64 / SHORT_RUN).sqrt().clamp(1.0, STEP);
            let interval = leeway * interval.max(LEAST_BOUND);
            tolerance *= leeway;
            (care * leeway * bound.max(LEAST_BOUND), care * interval, (LOAD * interval - wave_cost) / trial_cost)
        };
        let ticks = if profile.has_real_work {
            15
        } else if profile.reacts {
            6
        } else {
            1
        };
        let minds_messages = fidelity.is_plain() && !is_heavy;
        Self { tolerance, ticks, fixed_speedup, minds_messages, bound, interval, wave, ..Self::default() }
    }

    pub fn speedup(&self) -> f64 {
        self.fixed_speedup.unwrap_or_else(|| significant(self.tolerance / (self.bound * STEP.powi(self.level)), 2))
    }

    /// The tolerance in wall time.
    pub fn bound(&self) -> Duration {
        Duration::from_secs_f64((self.tolerance / self.speedup()).min(1e6))
    }

    pub fn interval(&self) -> Duration {
        Duration::from_secs_f64(self.interval * STEP.powi(self.level))
    }

    /// How long before its start a wave is announced.
    pub fn lead(&self) -> Duration {
        Duration::from_secs_f64(self.bound * STEP.powi(self.level) / 2.0)
    }

    /// How often daemons serve and report.
    pub fn tick(&self) -> Duration {
        self.bound().min(Duration::from_secs_f64(self.bound * STEP.powi(self.level))) / self.ticks
    }

    /// The most trials in a wave. A fixed speed-up gives a wave no more time at a deeper level, so the wave shrinks.
    pub fn wave(&self) -> usize {
        let wanted = self.bound * STEP.powi(self.level);
        let room = if self.fixed_speedup.is_some() { (self.bound().as_secs_f64() / wanted).min(1.0) } else { 1.0 };
        (self.wave * room).clamp(1.0, 200.0) as usize
    }

    pub fn handle_start(&mut self) {
        self.started += 1;
    }

    pub fn handle_valid(&mut self, generation: u32, Lateness { cues, messages, .. }: Lateness) {
        if generation != self.generation {
            return;
        }
        self.valid += 1;
        let lateness = if self.minds_messages { cues.max(messages) } else { cues };
        self.strain += lateness / self.tolerance / WINDOW as f64;
        if self.strain > STRAINED && !self.is_slowest() {
            self.change_level(1);
        } else if self.valid == WINDOW && self.level > 0 && self.invalid == 0 && self.strain < CALM {
            self.change_level(-1);
        } else if self.valid == WINDOW {
            self.judge_afresh(self.started - self.valid - self.invalid);
        }
    }

    pub fn slow_down(&mut self) {
        if !self.is_slowest() {
            self.change_level(1);
        }
    }

    fn is_slowest(&self) -> bool {
        self.level == if self.fixed_speedup.is_some() { LEVELS_AT_FIXED_SPEEDUP } else { LEVELS }
    }

    fn judge_afresh(&mut self, in_flight: u64) {
        (self.started, self.valid, self.invalid, self.strain) = (in_flight, 0, 0, 0.0);
    }

    /// Takes an attempt that was its trial's `failures`-th invalid one. Returns whether there is any hope left.
    pub fn handle_invalid(&mut self, generation: u32, failures: u32) -> bool {
        if generation != self.generation {
            return true;
        }
        self.invalid += 1;
        if self.is_slowest() {
            return failures < HOPELESS;
        }
        if failures >= STUBBORN
            || self.invalid as f64 > 1.0 + self.wave() as f64 + TOO_MANY_INVALID * self.started as f64
        {
            self.change_level(1);
        }
        true
    }

    fn change_level(&mut self, by: i32) {
        self.level += by;
        self.generation += 1;
        self.judge_afresh(0);
        tracing::info!("pace: {self}");
    }
}

impl std::fmt::Display for Pace {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let rate = significant(self.wave() as f64 / self.interval().as_secs_f64(), 2);
        write!(f, "{}× speed, {rate} trials/s, lateness bound {:.1?}", self.speedup(), self.bound())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pace(fixed_speedup: Option<f64>) -> Pace {
        pace_for(500, 50.0, fixed_speedup)
    }

    fn pace_for(trials: u64, batches: f64, fixed_speedup: Option<f64>) -> Pace {
        let peers = vec![Vec::new(); 20];
        let profile = Profile {
            tolerance: 16.0,
            is_sensitive: false,
            pilots: 100,
            decided_by_ties: 0,
            length: 640.0,
            longest: 640.0,
            peers,
            scheduled_messages: batches,
            rounds: 1.0,
            notices: 10.0,
            moved: 0.0,
            payload: 0,
            thinking: 0.0,
            reacts: false,
            has_real_work: false,
            tasks: 2e3,
        };
        Pace::new(
            &profile,
            Measured { response: Duration::from_millis(2), message: Duration::from_micros(20) },
            Fidelity::default(),
            fixed_speedup,
            trials,
        )
    }

    fn fly(pace: &mut Pace, valid: u64, invalid: u64) {
        let generation = pace.generation;
        (0..valid + invalid).for_each(|_| pace.handle_start());
        (0..invalid).for_each(|_| assert!(pace.handle_invalid(generation, 1)));
        (0..valid).for_each(|_| pace.handle_valid(generation, Lateness { cues: 0.16, ..Lateness::default() }));
    }

    #[test]
    fn a_long_run_is_slower_and_has_no_more_trials_in_flight() {
        let (short, long) = (pace_for(1000, 50.0, None), pace_for(100_000, 50.0, None));
        let starts_in_a_model_second =
            |pace: &Pace| pace.wave() as f64 / pace.interval().as_secs_f64() / pace.speedup();
        assert!(long.speedup() < short.speedup());
        assert!(starts_in_a_model_second(&long) <= 1.05 * starts_in_a_model_second(&short));
    }

    #[test]
    fn a_stall_costs_one_level_and_a_calm_spell_wins_it_back() {
        let mut pace = pace(None);
        fly(&mut pace, 490, 10);
        assert_eq!(pace.speedup(), 400.0);
        fly(&mut pace, 0, 500);
        assert_eq!(pace.speedup(), 270.0);
        fly(&mut pace, WINDOW, 0);
        assert_eq!(pace.speedup(), 400.0);
    }

    #[test]
    fn lateness_near_the_bound_slows_the_pace_unless_it_is_the_end_of_a_heavy_wave() {
        let slows = |batches, lateness| {
            let mut pace = pace_for(500, batches, None);
            for _ in 0..WINDOW {
                pace.handle_start();
                pace.handle_valid(0, lateness);
            }
            pace.level == 1
        };
        let cues = Lateness { cues: 8.0, ..Lateness::default() };
        let messages = Lateness { messages: 8.0, ..Lateness::default() };
        assert!(slows(50.0, cues) && slows(50.0, messages));
        assert!(slows(8000.0, cues) && !slows(8000.0, messages));
    }

    #[test]
    fn a_fixed_speedup_stays_while_the_rate_falls_until_hope_is_gone() {
        let mut pace = pace(Some(400.0));
        let (wave, interval) = (pace.wave(), pace.interval());
        let last = (1..100).find(|&failures| {
            pace.handle_start();
            !pace.handle_invalid(pace.generation, failures)
        });
        assert_eq!((last, pace.speedup()), (Some(HOPELESS), 400.0));
        assert!(pace.wave() < wave && pace.interval() > interval);
    }
}
