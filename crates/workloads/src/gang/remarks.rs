//! Sentences on a gang's sampled means.

use cofail_model::scenario::Scenario;
use cofail_stats::{Estimate, Means, Z95};
use cofail_text::{self as text, count, grouped};

use super::tails::{self, Sample};

/// An interval of a mean takes that mean to be about normal, which needs about so many trials that differ from the rest.
const ENOUGH_INTERRUPTED: u64 = 30;

pub fn on(means: &Means) -> Vec<String> {
    quantiles(means).into_iter().chain(on_unfinished(means)).collect()
}

pub fn on_unfinished(means: &Means) -> Vec<String> {
    [cut(means), stranded(means)].into_iter().flatten().collect()
}

/// Whether some trial was cut while it could still have succeeded.
pub fn has_undecided_trials(means: &Means) -> bool {
    means.number("served").is_none()
}

pub fn on_few_interruptions(scenario: &Scenario, estimate: &Estimate<Means>) -> Option<String> {
    let interrupted = estimate.means.number("interrupted")? as u64;
    let are_few = interrupted < ENOUGH_INTERRUPTED && 2 * interrupted <= estimate.trials;
    if !are_few || has_undecided_trials(&estimate.means) || !scenario.fallible().contains(&true) {
        return None;
    }
    Some(format!(
        "a failure stopped the job in {} of {}, too few to trust the means' intervals: they leave out what rarer failures \
         cost. Raise --trials until there are at least {ENOUGH_INTERRUPTED}",
        if interrupted == 0 { "none".to_owned() } else { format!("only {}", grouped(interrupted)) },
        count(estimate.trials, "trial"),
    ))
}

pub fn on_long_repairs(scenario: &Scenario, estimate: &Estimate<Means>) -> Option<String> {
    let gang = scenario.gang()?;
    let mean = gang.work / estimate.means.number("goodput")?;
    let [least_goodput, _] = estimate.means.interval("goodput")?;
    let sample = Sample { trials: estimate.trials, mean, standard_error: (gang.work / least_goodput - mean) / Z95 };
    let (hazard, time) = tails::unseen(scenario, gang, sample)?;
    Some(format!(
        "the longest repairs of `{}` are too rare for {} to meet. They may add about {} to the makespan without a \
         deadline, which its interval and the goodput's leave out. `cofail predict` counts them",
        hazard.name,
        count(estimate.trials, "trial"),
        text::span(text::significant(time, 2)),
    ))
}

fn quantiles(means: &Means) -> Option<String> {
    let at = |key| means.number(&format!("makespan_quantiles.{key}")).map(text::span);
    Some(format!(
        "Half of the successful trials end by {}, 90% by {} and 99% by {}.",
        at("p50")?,
        at("p90")?,
        at("p99")?
    ))
}

fn cut(means: &Means) -> Option<String> {
    let trials = count(means.number("cut").filter(|&trials| trials > 0.0)? as u64, "trial");
    let horizon = text::span(means.number("horizon")?);
    let missing = if has_undecided_trials(means) { "mean, and the reliability is a lower bound" } else { "goodput" };
    Some(format!(
        "The job was not done in {trials} cut at the horizon of {horizon}, or at the limit on strikes, so there is no {missing}. \
         Checkpoint more often, add spares, or raise `horizon`."
    ))
}

fn stranded(means: &Means) -> Option<String> {
    let trials = count(means.number("stranded").filter(|&trials| trials > 0.0)? as u64, "trial");
    Some(format!("In {trials} the job can never finish, as too many nodes are down for good, so there is no goodput."))
}
