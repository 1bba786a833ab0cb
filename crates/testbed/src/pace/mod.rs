//! How fast model time runs and how many trials start, and how both give way when the testbed runs late.
//!
//! Trials start in cohorts, so that their messages share packets. A run starts at its `base` pace, which is level 0, and
//! each further level is slower. The pace reacts to lateness alone, never to an outcome, and an attempt counts only
//! towards the level that it started at. The rules are those of "Levels" in `docs/testbed.md`.

mod base;
#[cfg(test)]
mod tests;

use std::fmt;
use std::time::Duration;

use base::BasePace;
use cofail_node::clock::{ModelTime, Speedup};
use cofail_text::{count, significant};

use crate::fidelity::Fidelity;
use crate::profile::Profile;
use crate::sessions::Measured;
use crate::timing::Lateness;

/// Each level is this many times slower than the one before.
const STEP: f64 = 1.5;
/// The slowest level when the speed-up may fall, and when it is fixed.
const SLOWEST_LEVEL: i32 = 12;
const SLOWEST_LEVEL_AT_FIXED_SPEEDUP: i32 = 6;

/// A level is left when its invalid attempts are more than one cohort, which a single stall can spoil, and this share of
/// the rest.
const MAX_INVALID_SHARE: f64 = 0.1;
/// It is also left when one trial has been late this often.
const TIMES_LATE_TO_SLOW_DOWN: u32 = 3;
/// At the slowest level, the run stops when one trial has been late this often.
const TIMES_LATE_TO_STOP: u32 = 20;

/// A level is judged on this many valid attempts. It is left if on average they used more than `STRAINED` of the
/// tolerance, and the faster one is tried again if they used less than `CALM` and none was invalid.
const WINDOW: u64 = 500;
const STRAINED: f64 = 0.12;
const CALM: f64 = 0.03;

/// However cheap trials are, a Start names no more than this many.
const MAX_COHORT_SIZE: f64 = 200.0;
/// A tiny fixed speed-up would make the bound longer than any use for it.
const MAX_BOUND: Duration = Duration::from_secs(1_000_000);

pub struct Pace {
    base: BasePace,
    fixed_speedup: Option<Speedup>,
    level: i32,
    generation: u32,
    window: Window,
}

/// The attempts that the present level is being judged on.
#[derive(Default)]
struct Window {
    started: u64,
    valid: u64,
    invalid: u64,
    /// The sum of the shares of the tolerance that the valid ones used, over `WINDOW`. It only grows, and in a full window
    /// it is their mean.
    strain: f64,
}

/// Even the slowest level does not keep trials on time.
#[derive(Debug)]
pub struct Hopeless;

impl Pace {
    pub fn new(
        profile: &Profile,
        measured: Measured,
        fidelity: Fidelity,
        fixed_speedup: Option<Speedup>,
        trials: u64,
    ) -> Self {
        let base = BasePace::choose(profile, measured, fidelity, trials);
        Self { base, fixed_speedup, level: 0, generation: 0, window: Window::default() }
    }

    pub fn tolerance(&self) -> ModelTime {
        self.base.tolerance
    }

    /// Counts changes of level.
    pub fn generation(&self) -> u32 {
        self.generation
    }

    /// Equation (6) of `docs/testbed.md`.
    pub fn speedup(&self) -> Speedup {
        self.fixed_speedup.unwrap_or_else(|| {
            let exact = Speedup::fitting(self.tolerance(), self.wanted_bound());
            Speedup::new(significant(exact.factor(), 2))
        })
    }

    /// From the start of one cohort to that of the next.
    pub fn interval(&self) -> Duration {
        self.at_level(self.base.interval)
    }

    /// About how long a trial keeps the machine busy.
    pub fn trial_cost(&self) -> Duration {
        self.base.trial_cost
    }

    /// How long before its start a cohort is announced.
    pub fn lead(&self) -> Duration {
        self.wanted_bound() / 2
    }

    /// How often daemons do what is due, and report.
    pub fn tick(&self) -> Duration {
        self.bound().min(self.wanted_bound()) / self.base.ticks
    }

    /// The most trials in a cohort. A fixed speed-up gives it no more time at a slower level, so it shrinks instead.
    pub fn cohort_size(&self) -> usize {
        let share = match self.fixed_speedup {
            Some(_) => self.bound().div_duration_f64(self.wanted_bound()).min(1.0),
            None => 1.0,
        };
        (self.base.cohort_size * share).clamp(1.0, MAX_COHORT_SIZE) as usize
    }

    /// The wall time that the tolerance lasts.
    fn bound(&self) -> Duration {
        self.speedup().wall(self.tolerance()).min(MAX_BOUND)
    }

    /// The wall time that it would last if the speed-up were neither fixed nor rounded.
    fn wanted_bound(&self) -> Duration {
        self.at_level(self.base.bound)
    }

    fn at_level(&self, at_base: Duration) -> Duration {
        at_base.mul_f64(STEP.powi(self.level))
    }

    pub fn handle_start(&mut self) {
        self.window.started += 1;
    }

    /// Takes a valid attempt that started in `generation`.
    pub fn handle_valid(&mut self, generation: u32, lateness: Lateness) {
        if generation != self.generation {
            return;
        }
        let worst = if self.base.minds_messages { lateness.cues.max(lateness.messages) } else { lateness.cues };
        self.window.valid += 1;
        self.window.strain += worst / self.tolerance() / WINDOW as f64;

        if self.window.strain > STRAINED && !self.is_slowest() {
            self.slow_down();
        } else if self.window.valid == WINDOW {
            self.end_window();
        }
    }

    fn end_window(&mut self) {
        let Window { started, valid, invalid, strain } = self.window;
        if self.level > 0 && invalid == 0 && strain < CALM {
            self.go_to_level(self.level - 1);
        } else {
            let under_way = started - valid - invalid;
            self.window = Window { started: under_way, ..Window::default() };
        }
    }

    /// Takes an invalid attempt that started in `generation`. With it, its trial has been late `times_late` times.
    pub fn handle_invalid(&mut self, generation: u32, times_late: u32) -> Result<(), Hopeless> {
        if generation != self.generation {
            return Ok(());
        }
        self.window.invalid += 1;
        if self.is_slowest() && times_late >= TIMES_LATE_TO_STOP {
            return Err(Hopeless);
        }

        let most_invalid = 1.0 + self.cohort_size() as f64 + MAX_INVALID_SHARE * self.window.started as f64;
        if times_late >= TIMES_LATE_TO_SLOW_DOWN || self.window.invalid as f64 > most_invalid {
            self.slow_down();
        }
        Ok(())
    }

    /// Goes to the next level, if there is one.
    pub fn slow_down(&mut self) {
        if !self.is_slowest() {
            self.go_to_level(self.level + 1);
        }
    }

    fn is_slowest(&self) -> bool {
        match self.fixed_speedup {
            Some(_) => self.level == SLOWEST_LEVEL_AT_FIXED_SPEEDUP,
            None => self.level == SLOWEST_LEVEL,
        }
    }

    fn go_to_level(&mut self, level: i32) {
        self.level = level;
        self.generation += 1;
        self.window = Window::default();
        tracing::info!("pace: {self}");
    }
}

impl fmt::Display for Pace {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.base.is_logical {
            return write!(f, "a logical clock, with up to {} at once", count(self.base.cohort_size as u64, "trial"));
        }
        let rate = significant(self.cohort_size() as f64 / self.interval().as_secs_f64(), 2);
        write!(f, "{} speed, {rate} trials/s, lateness bound {:.1?}", self.speedup(), self.bound())
    }
}
