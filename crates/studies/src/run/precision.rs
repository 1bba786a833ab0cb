//! What `--precision` covers: the reliability, and the makespan too where a job is judged by its length.

use cofail_stats::{Estimate, Means};
use cofail_store::Run;
use cofail_text as text;

/// How many trials `run` should have, given what it has.
pub fn goal(run: &Run, so_far: &Estimate<Means>) -> u64 {
    run.settings.goal(so_far, makespan_error(run, so_far))
}

/// None if the run has no precision.
pub fn in_words(run: &Run, estimate: &Estimate<Means>) -> Option<String> {
    let precision = run.settings.precision?;
    let makespan = match makespan_error(run, estimate) {
        Some(_) => format!("and the makespan to ±{}% of itself", text::number(100.0 * precision)),
        None => "and does not cover the makespan".to_owned(),
    };
    Some(format!("--precision asks for the reliability to ±{precision}, {makespan}."))
}

/// The half-width of the makespan's interval as a share of it, if the precision covers that.
fn makespan_error(run: &Run, estimate: &Estimate<Means>) -> Option<f64> {
    if run.scenario.deadline.is_some() || cofail_workloads::of(&run.scenario).scoring().is_none() {
        return None;
    }
    let [_, high] = estimate.means.interval("makespan")?;
    Some(high / estimate.means.number("makespan")? - 1.0)
}
