//! How a trial of independent tasks ends, and the means over many.

use cofail_model::Seconds;
use cofail_stats::Estimate;
use serde::Serialize;

/// How one trial ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Outcome {
    /// Tasks served by the deadline.
    pub served: u32,
    /// When the last task was served, if all were.
    pub makespan: Option<Seconds>,
    /// How often a lost task was issued again.
    pub reissued: u64,
    /// It was stopped with neither the job done nor a deadline passed, while tasks might still have been served.
    pub is_cut: bool,
}

impl Outcome {
    pub fn new(tasks: u32, served: u32, last_completion: Seconds) -> Self {
        Self { served, makespan: (served == tasks).then_some(last_completion), reissued: 0, is_cut: false }
    }

    pub fn success(self) -> bool {
        self.makespan.is_some()
    }

    /// Of the job's `tasks`. None if the trial was cut.
    pub fn share_served(self, tasks: u32) -> Option<f64> {
        (!self.is_cut).then(|| f64::from(self.served) / f64::from(tasks))
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub trials: u64,
    pub successes: u64,
    pub cut: u64,
    served: u64,
    makespans: Seconds,
    reissued: u64,
}

/// Each is None without a trial to take it from, and if any trial was cut.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, serde::Deserialize)]
pub struct TaskMeans {
    /// The share of tasks served.
    pub served: Option<f64>,
    /// Over the successful trials.
    pub makespan: Option<Seconds>,
    /// How many tasks were issued again.
    pub reissued: Option<f64>,
}

impl Tally {
    pub fn add(&mut self, outcome: Outcome) {
        self.trials += 1;
        self.successes += u64::from(outcome.success());
        self.cut += u64::from(outcome.is_cut);
        self.served += u64::from(outcome.served);
        self.reissued += outcome.reissued;
        self.makespans += outcome.makespan.unwrap_or(0.0);
    }

    /// The estimate for a job of `tasks`. A cut trial is no success.
    pub fn estimate(self, tasks: u32) -> Estimate<TaskMeans> {
        let mean = |sum: f64, count: u64| (count > 0 && self.cut == 0).then(|| sum / count as f64);
        Estimate::new(self.successes, self.trials).with_undecided(self.cut).with_means(TaskMeans {
            served: mean(self.served as f64 / f64::from(tasks), self.trials),
            makespan: mean(self.makespans, self.successes),
            reissued: mean(self.reissued as f64, self.trials),
        })
    }
}

impl FromIterator<Outcome> for Tally {
    fn from_iter<I: IntoIterator<Item = Outcome>>(outcomes: I) -> Self {
        let mut tally = Self::default();
        outcomes.into_iter().for_each(|outcome| tally.add(outcome));
        tally
    }
}
