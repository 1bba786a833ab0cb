//! What stays the same throughout a run, and what follows from that alone.

use cofail_model::NodeId;
use cofail_model::draws::Draws;
use cofail_node::clock::Speedup;
use cofail_text as text;

use super::attempt::Cohort;
use crate::emulation::{AttemptState, Terms};
use crate::experiment::Experiment;
use crate::pace::Pace;
use crate::profile::Profile;
use crate::sessions::Measured;

/// Bounds on memory: on the attempts that are under way or wait for the recorder, and on their messages.
const MAX_ATTEMPTS: f64 = 1200.0;
const MAX_MESSAGES: f64 = 4e6;
/// There is room for this many attempts, however many messages they have.
const MIN_ATTEMPTS: f64 = 64.0;

#[derive(Clone, Copy)]
pub struct Run<'a> {
    pub experiment: &'a Experiment,
    pub profile: &'a Profile,
    /// With kernel shaping: for each node, the receivers of its payloads.
    pub shaped_links: &'a [Vec<NodeId>],
    pub begin: &'a dyn Fn(Terms) -> Box<dyn AttemptState>,
}

impl Run<'_> {
    pub fn most_attempts(self) -> usize {
        if let Some(clock) = self.profile.logical_clock {
            return clock.most_attempts;
        }
        let load = &self.profile.load;
        let messages = load.round_messages + load.lone_messages + self.profile.nodes() as f64;
        (MAX_MESSAGES / messages).clamp(MIN_ATTEMPTS, MAX_ATTEMPTS) as usize
    }

    pub fn first_pace(self, measured: Measured, trials: u64) -> Pace {
        let Self { experiment, profile, .. } = self;
        let has_no_speedup = profile.has_real_work || profile.logical_clock.is_some();
        let fixed_speedup = if has_no_speedup { Some(Speedup::REAL_TIME) } else { experiment.speedup };
        let pace = Pace::new(profile, measured, experiment.fidelity, fixed_speedup, trials);
        tracing::info!("{measured:?}, tolerance {}; pace: {pace}", text::time(pace.tolerance().seconds()));
        pace
    }

    pub fn begin_attempt(self, attempt: u64, trial: u64, cohort: Cohort) -> Box<dyn AttemptState> {
        (self.begin)(Terms {
            scenario: self.experiment.scenario.clone(),
            attempt,
            trial,
            draws: Draws::new(self.experiment.seed, trial),
            time: cohort.time,
            tolerance: cohort.tolerance,
        })
    }

    /// For the user, when no pace keeps trials on time.
    pub fn advice_on_lateness(self) -> &'static str {
        if self.profile.has_real_work {
            "real tasks run at 1×, so use longer ones or a quieter machine"
        } else if self.experiment.speedup.is_some() {
            "lower --speedup, or leave it out"
        } else {
            "the machines or the network are too busy"
        }
    }
}
