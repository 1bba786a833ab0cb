//! A scenario by simulation.

use std::sync::Arc;

use anyhow::Result;
use cofail_model::scenario::Scenario;
use cofail_text::{count, table};
use cofail_workloads::Simulation;
use serde_json::json;

use crate::answer::Answer;
use crate::progress::{Extent, Progress, Reason};
use crate::wording::{self, warn};

pub struct SimulateOptions {
    pub seed: u64,
    pub trials: u64,
    /// None for all cores.
    pub threads: Option<usize>,
}

/// An external policy must have been connected.
pub fn simulate(scenario: &Arc<Scenario>, options: SimulateOptions, progress: &dyn Progress) -> Result<Answer> {
    let SimulateOptions { seed, trials, threads } = options;
    let workload = cofail_workloads::of(scenario);
    warn(&*workload);

    let trials_in_words = count(trials, "trial");
    let reason = Reason {
        why: format!("it simulates {trials_in_words} of {}", workload.size()),
        remedy: "lower --trials: a quarter of them gives an interval twice as wide".to_owned(),
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).build()?;
    let bar = progress.begin(Extent::counted("trials", trials), Some(reason));
    let estimate = pool.install(|| {
        workload.simulate(Simulation { seed, trials, progress: &|done| bar.advance(done), on_outcome: &mut |_| {} })
    })?;

    let measures = workload.measures();
    let table = table(&[wording::heading(measures), wording::estimate_row("simulated", &estimate, measures)]);
    let remarks = workload.remarks(&estimate.means, None).join("\n");
    let text = format!("{}\n\n{table}\n{trials_in_words}, seed {seed}.\n{remarks}", wording::title(scenario));
    Ok(Answer { json: json!({ "simulated": estimate }), text })
}
