//! Sentences on a gang's sampled means.

use cofail_gang::simulator::Parts;
use cofail_stats::Means;
use cofail_text::{self as text, count};

pub fn on(means: &Means) -> Vec<String> {
    [where_the_time_goes(means), quantiles(means), cut(means), stranded(means)].into_iter().flatten().collect()
}

fn where_the_time_goes(means: &Means) -> Option<String> {
    let makespan = means.number("makespan")?;
    let share = |name| Some(format!("{} {name}", text::percent(means.number(&format!("time.{name}"))? / makespan)));
    let shares: Vec<String> = Parts::<()>::NAMES.into_iter().map(share).collect::<Option<_>>()?;
    Some(format!("The makespan is {}.", shares.join(", ")))
}

fn quantiles(means: &Means) -> Option<String> {
    let at = |key| means.number(&format!("makespan_quantiles.{key}")).map(text::time);
    Some(format!(
        "Half of the successful trials end by {}, 90% by {} and 99% by {}.",
        at("p50")?,
        at("p90")?,
        at("p99")?
    ))
}

fn cut(means: &Means) -> Option<String> {
    let trials = count(means.number("cut").filter(|&trials| trials > 0.0)? as u64, "trial");
    let horizon = text::time(means.number("horizon")?);
    let missing =
        if means.number("served").is_some() { "goodput" } else { "mean, and the reliability is a lower bound" };
    Some(format!(
        "The job was not done in {trials} cut at the horizon of {horizon}, or at the limit on strikes, so there is no {missing}. \
         Checkpoint more often, add spares, or raise `horizon`."
    ))
}

fn stranded(means: &Means) -> Option<String> {
    let trials = count(means.number("stranded").filter(|&trials| trials > 0.0)? as u64, "trial");
    Some(format!("In {trials} the job can never finish, as too many nodes are down for good, so there is no goodput."))
}
