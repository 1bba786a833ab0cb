//! Computes what a measurement is compared with: theory, or the simulator where theory does not reach.

use anyhow::Result;
use cofail_stats::{Baseline, Prediction, Theory};
use cofail_text::refuse;
use cofail_workloads::{Simulation, Workload};

use crate::progress::{Extent, Progress, Reason};

/// Not a seed that anyone types, so that the comparison is on other draws than the twins have.
const SEED: u64 = u64::MAX / 7;
/// A simulated baseline has the trials of this many quick estimates, which take about a second.
const QUICK_ESTIMATES: u64 = 3;

pub fn of(workload: &dyn Workload) -> Result<Baseline> {
    let reason = match workload.beyond_theory() {
        Some(reason) => reason,
        None => match workload.predict().prediction() {
            Some(prediction) => return Ok(Baseline::new(prediction, None)),
            None => "the chance of meeting the deadline".to_owned(),
        },
    };
    let trials = QUICK_ESTIMATES * workload.quick_trials();
    let estimate = workload.simulate(Simulation { seed: SEED, trials, progress: &|_| {}, on_outcome: &mut |_| {} })?;
    let reliability = estimate.reliability.unwrap_or(0.0);
    let [low, high] = estimate.ci95;
    let error = (high - reliability).max(reliability - low);
    Ok(Baseline::new(Prediction { reliability, error }, Some(reason)))
}

/// Like `of`, with theory's means. Says so if it takes a while.
pub fn for_run(workload: &dyn Workload, progress: &dyn Progress) -> Result<Baseline> {
    let method = if workload.beyond_theory().is_none() { "theory" } else { "the simulator" };
    announcing(method, workload, progress, || {
        let has_means = workload.scoring().is_some() && workload.beyond_theory().is_none();
        Ok(Baseline {
            theory_of_means: has_means.then(|| workload.predict()),
            exact_makespan: workload.on_daemons()?.exact_makespan(SEED),
            ..of(workload)?
        })
    })
}

/// All that theory says of a workload that it covers. Says so if it takes a while.
pub fn announced_theory(workload: &dyn Workload, progress: &dyn Progress) -> Theory {
    announcing("theory", workload, progress, || workload.predict())
}

fn announcing<T>(method: &str, workload: &dyn Workload, progress: &dyn Progress, compute: impl FnOnce() -> T) -> T {
    let reason = Reason {
        why: format!("{method} has to follow {}", workload.size()),
        remedy: "model a part of the fleet or of the job".to_owned(),
    };
    let _bar = progress.begin(Extent::Unknown { label: method }, Some(reason));
    compute()
}

/// Refuses a workload for a command that has only theory to go on.
pub fn need_theory(workload: &dyn Workload, advice: &str) -> Result<()> {
    match workload.beyond_theory() {
        Some(reason) => refuse!("theory does not cover {reason}; {advice}"),
        None => Ok(()),
    }
}
