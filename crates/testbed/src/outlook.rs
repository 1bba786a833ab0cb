//! How long trials will take at a pace, and what holds them back.

use std::time::Duration;

use cofail_text as text;
use cofail_text::{count, significant};

use crate::experiment::Experiment;
use crate::fidelity::Crash;
use crate::pace::Pace;
use crate::profile::{LogicalClock, Profile};

/// About what it takes to start a killed daemon again, and to link it to each peer.
const TIME_TO_START: Duration = Duration::from_millis(5);
const TIME_TO_LINK: Duration = Duration::from_micros(500);

pub struct Outlook {
    /// The fleet's load allows one cohort in each interval.
    by_load: Limit,
    /// Only so many trials can be under way at once, and each takes its time.
    by_length: Limit,
    /// How long a run waits for its last trials.
    tail: Duration,
}

/// Why something takes long.
#[derive(Clone)]
pub struct Reason {
    /// Follows "because".
    pub why: String,
    /// Follows "To shorten it,".
    pub remedy: String,
}

/// At most so many `trials` start in each `period`.
struct Limit {
    trials: usize,
    period: Duration,
    reason: Reason,
}

impl Outlook {
    /// There is memory for `most_attempts` at once.
    pub(crate) fn of(experiment: &Experiment, profile: &Profile, pace: &Pace, most_attempts: usize) -> Self {
        if let Some(clock) = profile.logical_clock {
            let limit = || logical_limit(experiment, profile, pace, clock);
            return Self { by_load: limit(), by_length: limit(), tail: Duration::ZERO };
        }
        let between_trials = pace.interval() / pace.cohort_size() as u32;
        let at_once = match experiment.fidelity.lanes(profile) {
            Some(lanes) => lanes as usize * pace.cohort_size(),
            None => most_attempts,
        };
        Self {
            by_load: Limit {
                trials: pace.cohort_size(),
                period: pace.interval(),
                reason: why_loaded(profile, between_trials),
            },
            by_length: Limit {
                trials: at_once,
                period: pace.speedup().wall(profile.mean_length),
                reason: why_long(experiment, profile, pace, at_once),
            },
            tail: pace.speedup().wall(profile.greatest_length),
        }
    }

    /// The time for `trials` in all, in `runs` that each wait for their last trials. `fewer` says how to ask for fewer.
    pub fn forecast(&self, trials: u64, runs: u64, fewer: &str) -> (Duration, Reason) {
        let by_load = self.by_load.time_for(trials);
        let by_length = self.by_length.time_for(trials);
        let tails = saturating_mul(self.tail, runs as f64);

        let limit = if by_load >= by_length.max(tails) { &self.by_load } else { &self.by_length };
        let verb = if trials == 1 { "is" } else { "are" };
        let reason = Reason {
            why: format!("there {verb} {} to run, and {}", count(trials, "trial"), limit.reason.why),
            remedy: format!("{fewer}, or {}", limit.reason.remedy),
        };
        (by_load.max(by_length).saturating_add(tails), reason)
    }
}

impl Limit {
    fn time_for(&self, trials: u64) -> Duration {
        saturating_mul(self.period, trials as f64 / self.trials as f64)
    }
}

fn saturating_mul(time: Duration, factor: f64) -> Duration {
    Duration::try_from_secs_f64(time.as_secs_f64() * factor).unwrap_or(Duration::MAX)
}

fn logical_limit(experiment: &Experiment, profile: &Profile, pace: &Pace, clock: LogicalClock) -> Limit {
    let kills = if experiment.fidelity.crash == Crash::Kill { clock.crashes } else { 0.0 };
    let restarts = saturating_mul(TIME_TO_START + TIME_TO_LINK * profile.nodes() as u32, kills);
    let reason = if restarts > pace.trial_cost() {
        let why = format!("each waits for {} to start again", count(kills.ceil() as u64, "killed daemon"));
        Reason { why, remedy: "leave out --crash kill".to_owned() }
    } else {
        why_loaded(profile, pace.trial_cost())
    };
    Limit { trials: 1, period: pace.trial_cost().saturating_add(restarts), reason }
}

fn why_loaded(profile: &Profile, between_trials: Duration) -> Reason {
    let load = &profile.load;
    let messages = load.rounds * load.round_messages + load.lone_messages;
    let mut why = format!(
        "the fleet can start {} a second, each with {} and about {} between {}",
        significant(1.0 / between_trials.as_secs_f64(), 2),
        count(load.steps, load.step_noun),
        count(significant(messages, 2) as u64, "message"),
        count(profile.nodes() as u64, "node"),
    );
    let mut remedy = "use `cofail simulate`, which needs no daemons".to_owned();

    let megabytes = load.payload_bytes / 1e6;
    if megabytes >= 1.0 {
        why += &format!(", which carry {} MB", significant(megabytes, 2));
        let key = if profile.logical_clock.is_some() { "gang.state" } else { "payload" };
        remedy = format!("lower `{key}`, or {remedy}");
    }
    Reason { why, remedy }
}

fn why_long(experiment: &Experiment, profile: &Profile, pace: &Pace, at_once: usize) -> Reason {
    let Reason { why, remedy } = why_no_faster(experiment, profile, pace);
    let length = text::time(significant(profile.mean_length.seconds(), 3));
    let why = format!("a trial of {length} runs at {} speed, at most {at_once} at a time: {why}", pace.speedup());
    Reason { why, remedy }
}

fn why_no_faster(experiment: &Experiment, profile: &Profile, pace: &Pace) -> Reason {
    let tolerance = text::time(significant(pace.tolerance().seconds(), 2));
    let (why, remedy) = if profile.has_real_work {
        ("real tasks cannot be sped up".to_owned(), "raise --at-once, or use shorter tasks")
    } else if experiment.speedup.is_some() {
        ("--speedup sets that pace".to_owned(), "raise --speedup or leave it out")
    } else if experiment.fidelity.crash == Crash::Kill {
        ("a real kill ends all that a process does".to_owned(), "leave out --crash kill")
    } else if profile.is_sensitive {
        let why = format!("outcomes change if events are over {tolerance} late");
        (why, "move the deadline and fixed times further apart, or use `cofail simulate`")
    } else {
        (format!("the fleet must keep events within {tolerance} of their time"), "use `cofail simulate`")
    };
    Reason { why, remedy: remedy.to_owned() }
}
