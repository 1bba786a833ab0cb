//! A gang's mean makespan and interruptions, without a draw (docs/gang-theory.md).
//!
//! A job is *active* while it runs or restarts, and *stalled* otherwise. `progress` gives the active time from the rate of
//! strikes on ranks (`drift`) and the chance of losing a peer checkpoint (`copies`), and `stalls` the rest. Each part that
//! is not exact comes with a doubt, and where these add up to too much there is no answer.

mod clustering;
mod copies;
mod down;
mod drift;
mod estimate;
mod fleet;
mod holds;
mod progress;
mod stalls;

use cofail_model::scenario::{Gang, Scenario};
use cofail_model::{Seconds, no_later};
use cofail_stats::{Means, Theory};
use serde::Serialize;

use self::copies::Ring;
use self::estimate::{Doubt, Estimate, Job};
use self::fleet::{Fleet, Threat, is_exponential, some_is_hit};
use self::progress::Course;
use crate::timeline::Timeline;

/// The most that the doubts may add up to, as shares of each mean.
const MAKESPAN_DOUBT: f64 = 0.02;
const INTERRUPTIONS_DOUBT: f64 = 0.06;
/// Where the interruptions are in more doubt than that, so are the doubts themselves, and the makespan must hardly depend on them.
const LONE_MAKESPAN_DOUBT: f64 = 0.005;
const BEYOND_HORIZON: &str = "a job whose mean makespan is beyond its `horizon`";
/// With spares or peer checkpoints, the cost grows with the square of the hazards.
const MOST_HAZARDS: usize = 1000;

#[derive(Serialize)]
struct GangMeans {
    makespan: Seconds,
    goodput: f64,
    /// None if only it is in too much doubt.
    interruptions: Option<f64>,
}

/// The means are those without a deadline. An error completes "theory does not cover …".
pub fn predict(scenario: &Scenario, gang: &Gang) -> Result<Theory, String> {
    let fleet = Fleet::of(scenario, gang)?;
    let timeline = Timeline::of(gang);
    let calm = timeline.length();
    let (estimate, assumptions) = if fleet.threats.is_empty() {
        (Estimate { active: calm, makespan: calm, interruptions: 0.0, doubts: Vec::new() }, Vec::new())
    } else if fleet.threats.len() > MOST_HAZARDS {
        return Err(format!("more than {MOST_HAZARDS} hazards"));
    } else {
        let course = Course::of(gang, &timeline);
        let ring = course.peer.map(|_| Ring::of(&fleet, gang));
        let job = Job { gang, fleet: &fleet, course: &course, ring, calm };
        (job.estimate()?, assumptions(&job))
    };

    let Estimate { active, makespan, interruptions, doubts } = estimate;
    let doubts = if assumptions.is_empty() { &[][..] } else { &doubts };
    let against_interruptions = excess(doubts, |doubt| doubt.interruptions, INTERRUPTIONS_DOUBT);
    let most_doubt = if against_interruptions.is_some() { LONE_MAKESPAN_DOUBT } else { MAKESPAN_DOUBT };
    // Waiting that is in doubt says nothing of the horizon.
    let refusal = match excess(doubts, |doubt| doubt.makespan, most_doubt) {
        _ if !(active + interruptions).is_finite() => Some("a job that would all but never finish"),
        _ if !no_later(active, scenario.cutoff) => Some(BEYOND_HORIZON),
        None if !no_later(makespan, scenario.cutoff) => Some(BEYOND_HORIZON),
        cause => cause,
    };
    if let Some(refusal) = refusal {
        return Err(refusal.to_owned());
    }
    let interruptions = against_interruptions.is_none().then_some(interruptions);

    let reliability = match scenario.deadline {
        Some(deadline) if !no_later(calm, deadline) => Some(0.0),
        Some(_) if !fleet.threats.is_empty() => None,
        _ => Some(1.0),
    };
    let mut assumes = sentence(&assumptions, reliability != Some(1.0));
    if let (Some(assumes), Some(cause)) = (&mut assumes, against_interruptions) {
        *assumes += &format!(" It gives no `interruptions` for {cause}.");
    }
    Ok(Theory {
        reliability,
        error: reliability.map(|_| 0.0),
        exact: assumes.is_none(),
        assumes,
        means: Means::of(GangMeans { makespan, goodput: gang.work / makespan, interruptions }),
    })
}

/// The cause of the greatest doubt, if together they are over the `most`.
fn excess(doubts: &[Doubt], weight: fn(&Doubt) -> f64, most: f64) -> Option<&'static str> {
    let total = doubts.iter().map(|doubt| weight(doubt).powi(2)).sum::<f64>();
    let greatest = doubts.iter().max_by(|a, b| weight(a).abs().total_cmp(&weight(b).abs()))?;
    (total.sqrt() > most || total.is_nan()).then_some(greatest.cause)
}

/// All that keeps the answer from being exact. Each completes "It assumes that …".
fn assumptions(job: &Job) -> Vec<&'static str> {
    let Fleet { threats, spares, .. } = job.fleet;
    let any = |test: fn(&Threat) -> bool| threats.iter().any(test);
    let cases = [
        (
            any(|threat| !is_exponential(&threat.hazard.every)),
            "failures come at their long-run rate, with a correction for bursts",
        ),
        (*spares > 0, "the ranks' places and the nodes in repair are at their means over the job"),
        (
            any(|threat| threat.scarce_crews().is_some() && !is_exponential(threat.repair)),
            "the queue for a crew depends only on the mean and spread of a repair",
        ),
        (any(has_unlike_units), "the units of a hazard fail alike"),
        (any(has_idle_outages), "`idle` does not spare a node that is already down"),
        (
            job.ring.as_ref().is_some_and(|ring| !ring.is_always_lost()),
            "every recovery has the same estimated chance of finding the peer checkpoint lost",
        ),
        (!job.course.is_complete, "a sample of the central intervals stands for all"),
    ];
    cases.into_iter().filter(|&(applies, _)| applies).map(|(_, assumption)| assumption).collect()
}

fn has_unlike_units(threat: &Threat) -> bool {
    let first = some_is_hit(&threat.units[0]);
    !threat.is_instant() && threat.units.iter().any(|unit| some_is_hit(unit) != first)
}

/// A node that is down is a spare, so `idle` bears on whether a second outage holds it too.
fn has_idle_outages(threat: &Threat) -> bool {
    threat.hazard.idle != 1.0 && !threat.is_instant()
}

fn sentence(assumptions: &[&str], has_deadline: bool) -> Option<String> {
    let assumed = assumptions.join("; that ");
    match (has_deadline, assumptions.is_empty()) {
        (false, true) => None,
        (false, false) => Some(format!("It assumes that {assumed}.")),
        (true, true) => Some("The means are those without the deadline, for which they are exact.".to_owned()),
        (true, false) => Some(format!("The means are those without the deadline, and assume that {assumed}.")),
    }
}
