//! What `--precision` covers: the reliability, and the makespan too where a job is judged by its length.

use cofail_stats::{Estimate, Means};
use cofail_store::Run;
use cofail_text as text;

/// While the makespan's interval cannot be trusted, a run goes on until it has at least so many trials.
const TRIALS_FOR_RARE_FAILURES: u64 = 20_000;

/// The half-width of the makespan's interval, as a share of it.
struct MakespanError {
    share: f64,
    is_trusted: bool,
}

/// How many trials `run` should have, given what it has.
pub fn goal(run: &Run, so_far: &Estimate<Means>) -> u64 {
    let error = makespan_error(run, so_far).map(|error| match run.settings.precision {
        // That asks for four times the trials.
        Some(precision) if !error.is_trusted && so_far.trials < TRIALS_FOR_RARE_FAILURES => 2.0 * precision,
        _ => error.share,
    });
    run.settings.goal(so_far, error)
}

/// None if the run has no precision.
pub fn in_words(run: &Run, estimate: &Estimate<Means>) -> Option<String> {
    let precision = run.settings.precision?;
    let makespan = match makespan_error(run, estimate) {
        Some(error) if error.is_trusted => {
            format!("and the makespan to ±{}% of itself", text::number(100.0 * precision))
        }
        Some(_) => "and has not reached that for the makespan, whose interval cannot be trusted".to_owned(),
        None => "and does not cover the makespan".to_owned(),
    };
    Some(format!("--precision asks for the reliability to ±{precision}, {makespan}."))
}

/// None unless the precision covers the makespan.
fn makespan_error(run: &Run, estimate: &Estimate<Means>) -> Option<MakespanError> {
    let workload = cofail_workloads::of(&run.scenario);
    if run.scenario.deadline.is_some() || workload.scoring().is_none() {
        return None;
    }
    let [_, high] = estimate.means.interval("makespan")?;
    let share = high / estimate.means.number("makespan")? - 1.0;
    Some(MakespanError { share, is_trusted: workload.findings(estimate, None, None).warning.is_none() })
}
