//! A finished trial: the audited outcome, and its simulated twin for comparison.

use anyhow::{Context, Result};
use cofail_analysis::outcome::Outcome;
use cofail_analysis::simulator;
use cofail_model::draws::Draws;
use cofail_model::{NodeId, Seconds};

use super::fidelity::Crash;
use super::flight::{Flight, Lateness};
use super::{Event, Experiment, Timeline};

#[derive(Clone, Debug, PartialEq)]
pub struct Trial {
    pub index: u64,
    pub outcome: Outcome,
    pub twin: Outcome,
    /// Why it was lost, if it was.
    pub cause: Option<Cause>,
    /// The dead nodes that hold tasks, and how many.
    pub lost: Vec<(NodeId, u32)>,
    pub timing: Timing,
}

/// How well a trial kept time.
#[derive(Clone, Debug, PartialEq)]
pub struct Timing {
    pub speedup: f64,
    pub tolerance: Seconds,
    pub lateness: Lateness,
    /// With real kills: the wall seconds that each live node took to find each dead one.
    pub detections: Vec<f32>,
}

/// What crashed the first node that lost a task, or else the deadline.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cause {
    Group(usize),
    OwnFailure,
    Trace,
    Deadline,
}

impl Cause {
    /// Its kind as the store and the CSV spell it, and the group if it is one.
    pub fn parts(self) -> (&'static str, Option<usize>) {
        match self {
            Self::Group(group) => ("risk group", Some(group)),
            Self::OwnFailure => ("own failure", None),
            Self::Trace => ("trace", None),
            Self::Deadline => ("deadline", None),
        }
    }

    pub fn from_parts(kind: &str, group: Option<usize>) -> Option<Self> {
        let all = group.map(Self::Group).into_iter().chain([Self::OwnFailure, Self::Trace, Self::Deadline]);
        all.into_iter().find(|cause| cause.parts().0 == kind)
    }
}

pub fn assess(flight: &Flight, Experiment { scenario, seed, fidelity, .. }: &Experiment) -> Result<Event> {
    let audit = flight.ledger.audit(scenario, flight.closed_at.unwrap_or(0.0));
    let audit = audit.with_context(|| format!("the ledger of trial {} does not balance", flight.trial))?;
    let fatal = flight
        .fate
        .crashes
        .iter()
        .find(|crash| audit.lost.contains_key(&crash.node) && crash.time <= scenario.horizon());
    let cause = match fatal {
        Some(_) if scenario.trace.is_some() => Cause::Trace,
        Some(crash) => flight.fate.group.filter(|_| crash.by_group).map_or(Cause::OwnFailure, Cause::Group),
        None => Cause::Deadline,
    };
    let detections = flight.notice_lateness(scenario).filter(|_| fidelity.crash == Crash::Kill);
    let trial = Trial {
        index: flight.trial,
        outcome: audit.outcome,
        twin: simulator::trial(scenario, Draws::new(*seed, flight.trial)).outcome,
        cause: (!audit.outcome.success()).then_some(cause),
        lost: audit.lost.into_iter().collect(),
        timing: Timing {
            speedup: flight.time.speedup.factor(),
            tolerance: flight.tolerance,
            lateness: flight.lateness,
            detections: detections.map(|lateness| (lateness / flight.time.speedup.factor()) as f32).collect(),
        },
    };
    scenario.check_policy()?;
    Ok(Event::Trial(trial, Timeline::of(&flight.ledger.records, scenario.nodes.len())))
}
