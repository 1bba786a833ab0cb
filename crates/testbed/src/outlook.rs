//! How long trials will take at a pace, and what holds them back.

use cofail_text as text;
use cofail_text::{count, significant};

use super::Experiment;
use super::fidelity::Crash;
use super::pace::Pace;
use super::profile::Profile;

/// Times are wall seconds.
pub struct Outlook {
    /// From the start of one trial to that of the next, as the fleet's load allows.
    spacing: f64,
    /// The same, as the room for trials in flight allows.
    turnover: f64,
    /// How long a run waits for its last trials.
    tail: f64,
    load: Reason,
    slowness: Reason,
}

impl Outlook {
    pub(super) fn of(experiment: &Experiment, profile: &Profile, pace: &Pace, room: usize) -> Self {
        let lanes = experiment.fidelity.lanes(&experiment.scenario);
        let at_once = lanes.map_or(room, |lanes| lanes as usize * pace.wave());
        let spacing = pace.interval().as_secs_f64() / pace.wave() as f64;
        Self {
            spacing,
            turnover: profile.length / pace.speedup() / at_once as f64,
            tail: profile.longest / pace.speedup(),
            load: load(profile, spacing),
            slowness: slowness(experiment, profile, pace, at_once),
        }
    }

    /// The time for `trials` in all, in `runs` that each wait for their last trials. `fewer` says how to ask for fewer.
    pub fn forecast(&self, trials: u64, runs: u64, fewer: &str) -> (f64, Reason) {
        let (loaded, waiting) = (trials as f64 * self.spacing, trials as f64 * self.turnover);
        let tails = runs as f64 * self.tail;
        let Reason { why, remedy } = if loaded >= waiting.max(tails) { &self.load } else { &self.slowness };
        let why =
            format!("there {} {} to run, and {why}", if trials == 1 { "is" } else { "are" }, count(trials, "trial"));
        (loaded.max(waiting) + tails, Reason { why, remedy: format!("{fewer}, or {remedy}") })
    }
}

fn load(profile: &Profile, spacing: f64) -> Reason {
    let messages = profile.rounds * profile.scheduled_messages + profile.notices;
    let mut why = format!(
        "the fleet can start {} a second, each with {} and about {} between {}",
        significant(1.0 / spacing, 2),
        count(profile.tasks as u64, "task"),
        count(significant(messages, 2) as u64, "message"),
        count(profile.peers.len() as u64, "node"),
    );
    let mut remedy = "use `cofail simulate`, which needs no daemons".to_owned();
    let megabytes = profile.moved * profile.payload as f64 / 1e6;
    if megabytes >= 1.0 {
        why += &format!(", which carry {} MB", significant(megabytes, 2));
        remedy = format!("lower `payload`, or {remedy}");
    }
    Reason { why, remedy }
}

fn slowness(experiment: &Experiment, profile: &Profile, pace: &Pace, at_once: usize) -> Reason {
    let tolerance = text::time(significant(pace.tolerance, 2));
    let (cause, remedy) = if profile.has_real_work {
        ("real tasks cannot be sped up".to_owned(), "raise --at-once, or use shorter tasks")
    } else if experiment.speedup.is_some() {
        ("--speedup sets that pace".to_owned(), "raise --speedup or leave it out")
    } else if experiment.fidelity.crash == Crash::Kill {
        ("a real kill ends all that a process does".to_owned(), "leave out --crash kill")
    } else if profile.is_sensitive {
        let cause = format!("outcomes change if events are over {tolerance} late");
        (cause, "move the deadline and fixed times further apart, or use `cofail simulate`")
    } else {
        (format!("the fleet must keep events within {tolerance} of their time"), "use `cofail simulate`")
    };
    let length = text::time(significant(profile.length, 3));
    let why = format!("a trial of {length} runs at {}× speed, at most {at_once} at a time: {cause}", pace.speedup());
    Reason { why, remedy: remedy.to_owned() }
}

/// Why something takes long.
#[derive(Clone)]
pub struct Reason {
    /// Follows "because".
    pub why: String,
    /// Follows "To shorten it,".
    pub remedy: String,
}
