//! What a trial has cost, and when that is too much. It is counted and not timed, so a cut is the same on any machine.

use cofail_hazards::Strike;
use cofail_model::scenario::{MAX_STRIKES, Scenario};

/// A trial is stuck once it has served nothing for so many steps, which take about a second,
const STEPS_WHEN_STUCK: u64 = 2_000_000;
/// and has meanwhile lost each task that is left so many times on average.
const LOSSES_WHEN_STUCK: u64 = 100;
/// Going through so many nodes costs about as much as an event.
const NODES_TO_A_STEP: u64 = 16;

/// A strike counts once for each node that it hits, and once if it hits none.
#[derive(Clone, Copy, Default)]
pub struct StrikeCount(u64);

impl StrikeCount {
    pub fn add(&mut self, strike: &Strike) {
        self.0 += strike.nodes.len().max(1) as u64;
    }

    pub fn is_past_limit(self) -> bool {
        self.0 >= MAX_STRIKES
    }
}

/// How far a trial has come.
#[derive(Clone, Copy, Default)]
pub struct Progress {
    pub served: u32,
    pub reissued: u64,
}

pub struct Effort {
    pub strikes: StrikeCount,
    pub steps: u64,
    steps_of_event: u64,
    steps_of_reissue: u64,
    tasks: u32,
    /// As they were when a task was last seen to have been served.
    steps_at_mark: u64,
    progress_at_mark: Progress,
}

impl Effort {
    pub fn new(scenario: &Scenario) -> Self {
        let nodes = scenario.nodes.len() as u64;
        let through_all_nodes = 1 + nodes / NODES_TO_A_STEP;
        Self {
            strikes: StrikeCount::default(),
            steps: nodes,
            steps_of_event: if scenario.policy.repeats() { through_all_nodes } else { 1 },
            steps_of_reissue: through_all_nodes,
            tasks: scenario.tasks,
            steps_at_mark: 0,
            progress_at_mark: Progress::default(),
        }
    }

    #[inline]
    pub fn add_event(&mut self) {
        self.steps += self.steps_of_event;
    }

    pub fn add_reissue(&mut self) {
        self.steps += self.steps_of_reissue;
    }

    pub fn is_stuck(&mut self, progress: Progress) -> bool {
        if progress.served > self.progress_at_mark.served {
            self.steps_at_mark = self.steps;
            self.progress_at_mark = progress;
        }
        let losses = progress.reissued - self.progress_at_mark.reissued;
        let left = u64::from(self.tasks - progress.served);
        self.steps - self.steps_at_mark >= STEPS_WHEN_STUCK && losses >= LOSSES_WHEN_STUCK * left
    }
}
