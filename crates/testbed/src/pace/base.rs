//! The pace that a run starts at, from what its trials ask and how quick the fleet is.
//!
//! The equations are those of "The base pace" in `docs/testbed.md`.

use std::time::Duration;

use cofail_node::clock::{ModelTime, Speedup};

use crate::fidelity::{Crash, Fidelity, Shaping};
use crate::profile::Profile;
use crate::sessions::Measured;

/// The least wall time that the tolerance is stretched over. Timers alone run 1 to 4 ms late.
const LEAST_BOUND: Duration = Duration::from_millis(40);
/// The same when one trial runs at a time, on a machine that is otherwise quiet.
const LEAST_BOUND_ALONE: Duration = Duration::from_millis(15);
/// The bound is at least this many times the fleet's response to a ping, which is about how late a cue is.
const RESPONSES_IN_A_BOUND: u32 = 4;

/// The share of the machine that the trials are meant to use.
const LOAD: f64 = 0.6;
/// What a cohort costs whatever its size is at most one part in this many of that share.
const OVERHEAD_PARTS: f64 = 3.0;
/// A round's messages are through within this share of the time to the next.
const BURST: f64 = 0.6;
/// Of a trial's bursts of lone messages, so many may have to get through within one bound.
const BURSTS_AT_ONCE: f64 = 5.0;

/// In each round a daemon also has about this many messages to or from the controller, such as Start, Progress and Close.
const CONTROL_MESSAGES: f64 = 3.0;
/// What a message costs inside a shared packet, as a share of one that travels alone.
const SHARED_COST: f64 = 0.2;
const BYTE_COST: Duration = Duration::from_nanos(4);
const SHAPED_BYTE_COST: Duration = Duration::from_nanos(50);
const STEP_COST: Duration = Duration::from_nanos(40);
/// A trial's shaped bytes may keep the machine busy for this many bounds.
const BOUNDS_OF_SHAPING: u32 = 4;

/// A fleet whose rounds take longer than this to send is heavy. It gets `HEAVY_LEEWAY` times the tolerance, and so
/// cohorts of that many times the size. Otherwise its packets alone would fill the machine.
const HEAVY_ROUND: Duration = Duration::from_millis(100);
const HEAVY_LEEWAY: f64 = 2.0;
/// A run of more trials has a tighter confidence interval, so it slows down, by up to `MAX_CARE` times, to keep the
/// testbed's error well below it. Its cohorts come more slowly too, so that it has no more trials under way, and no more
/// memory, than a short one.
const SHORT_RUN_TRIALS: f64 = 1500.0;
const MAX_CARE: f64 = 1.5;

/// How often in one bound a daemon looks what is due: when it has real work, and when it reacts to messages.
const TICKS_WITH_REAL_WORK: u32 = 15;
const TICKS_WHEN_REACTING: u32 = 6;

/// On a logical clock, trials start this often if there is room for them.
const LOGICAL_INTERVAL: Duration = Duration::from_millis(20);
/// It bounds nothing there but the error of the daemons' clocks, which are not used.
const LOGICAL_BOUND: Duration = Duration::from_secs(1);

pub struct BasePace {
    pub tolerance: ModelTime,
    /// The wall time that the tolerance should last.
    pub bound: Duration,
    /// From the start of one cohort to that of the next.
    pub interval: Duration,
    /// In trials, and not yet rounded.
    pub cohort_size: f64,
    /// How often in one bound the daemons look what is due.
    pub ticks: u32,
    /// Whether late messages are a sign of strain. With real kills or kernel shaping they also carry the time to detect
    /// a death or the kernel's packet size, and the last of a heavy round's thousands is meant to use much of the
    /// tolerance.
    pub minds_messages: bool,
    /// About how long a trial keeps the machine busy.
    pub trial_cost: Duration,
    pub is_logical: bool,
}

impl BasePace {
    pub fn choose(profile: &Profile, measured: Measured, fidelity: Fidelity, trials: u64) -> Self {
        let cost = Cost::of(profile, measured);
        let interval = cost.least_interval(cost.trial);
        let unadjusted = Self {
            tolerance: profile.tolerance,
            bound: least_bound(cost.least_interval(cost.at_once), profile, measured),
            interval,
            cohort_size: 1.0,
            ticks: ticks(profile),
            minds_messages: fidelity.is_plain() && !cost.is_heavy,
            trial_cost: cost.trial,
            is_logical: profile.logical_clock.is_some(),
        };

        if let Some(clock) = profile.logical_clock {
            unadjusted.for_logical_clock(if fidelity.crash == Crash::Kill { 1 } else { clock.most_attempts })
        } else if profile.has_real_work {
            unadjusted.for_real_work()
        } else if fidelity.crash == Crash::Kill {
            unadjusted.for_real_kills(profile, measured)
        } else if fidelity.shaping == Shaping::Tc {
            unadjusted.for_kernel_shaping(profile)
        } else {
            unadjusted.for_cohorts(&cost, trials)
        }
    }

    fn for_logical_clock(self, at_once: usize) -> Self {
        let tolerance = Speedup::REAL_TIME.model(LOGICAL_BOUND);
        Self { tolerance, bound: LOGICAL_BOUND, interval: LOGICAL_INTERVAL, cohort_size: at_once as f64, ..self }
    }

    /// Time runs at 1×, so the tolerance cannot be less than a machine can keep.
    fn for_real_work(self) -> Self {
        let tolerance = self.tolerance.max(Speedup::REAL_TIME.model(LEAST_BOUND));
        Self { tolerance, bound: LEAST_BOUND_ALONE, interval: LEAST_BOUND_ALONE, ..self }
    }

    /// The bound leaves time for every node to hear of every other's death.
    fn for_real_kills(self, profile: &Profile, measured: Measured) -> Self {
        let nodes = profile.nodes() as f64;
        let bound = self.bound.max(measured.message.mul_f64(nodes * nodes)).max(LEAST_BOUND_ALONE);
        Self { bound, interval: bound, ..self }
    }

    fn for_kernel_shaping(self, profile: &Profile) -> Self {
        let shaping_cost = SHAPED_BYTE_COST.mul_f64(profile.load.shaped_bytes);
        let bound = self.bound.max(shaping_cost / BOUNDS_OF_SHAPING).max(LEAST_BOUND);
        Self { bound, interval: bound.max(shaping_cost.div_f64(LOAD)), ..self }
    }

    /// The usual case, and the only one in which trials start together. The size is equation (5).
    fn for_cohorts(self, cost: &Cost, trials: u64) -> Self {
        let leeway = if cost.is_heavy { HEAVY_LEEWAY } else { 1.0 };
        let care = (trials as f64 / SHORT_RUN_TRIALS).sqrt().clamp(1.0, MAX_CARE);
        let interval = self.interval.max(LEAST_BOUND).mul_f64(leeway);
        let time_for_trials = interval.mul_f64(LOAD).saturating_sub(cost.cohort);
        Self {
            tolerance: self.tolerance * leeway,
            bound: self.bound.max(LEAST_BOUND).mul_f64(care * leeway),
            interval: interval.mul_f64(care),
            cohort_size: time_for_trials.div_duration_f64(cost.trial),
            ..self
        }
    }
}

/// How long trials keep the machine busy.
struct Cost {
    /// What a cohort costs whatever its size.
    cohort: Duration,
    /// What each of its trials adds.
    trial: Duration,
    /// The part of that which can fall due together.
    at_once: Duration,
    is_heavy: bool,
}

impl Cost {
    /// Equations (1) and (2).
    fn of(profile: &Profile, measured: Measured) -> Self {
        let load = &profile.load;
        let packets = load.rounds * (load.round_messages + CONTROL_MESSAGES * profile.nodes() as f64);
        let cohort = measured.message.mul_f64(packets);

        let lone = measured.message.mul_f64(load.lone_messages);
        let shared = measured.message.mul_f64(SHARED_COST * packets);
        let bytes = BYTE_COST.mul_f64(load.payload_bytes);
        let steps = STEP_COST.mul_f64(load.steps as f64);
        // The program thinks for the daemons, and again for the twin.
        let thinking = 2 * profile.thinking.per_trial;

        let rest = shared + bytes + steps + thinking;
        let at_once = rest + lone.div_f64((load.bursts / BURSTS_AT_ONCE).max(1.0));
        Self { cohort, trial: rest + lone, at_once, is_heavy: cohort.div_f64(load.rounds) > HEAVY_ROUND }
    }

    /// Equation (3).
    fn least_interval(&self, trial: Duration) -> Duration {
        self.cohort.max(trial).mul_f64(OVERHEAD_PARTS / LOAD)
    }
}

/// Equation (4).
fn least_bound(interval: Duration, profile: &Profile, measured: Measured) -> Duration {
    let burst = interval.mul_f64(BURST / profile.load.rounds);
    burst.max(measured.response * RESPONSES_IN_A_BOUND)
}

fn ticks(profile: &Profile) -> u32 {
    if profile.has_real_work {
        TICKS_WITH_REAL_WORK
    } else if profile.reacts {
        TICKS_WHEN_REACTING
    } else {
        1
    }
}
