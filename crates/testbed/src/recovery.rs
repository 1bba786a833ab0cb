//! Keeps a run going through faults of the fleet: "Faults" in `docs/testbed.md`.
//!
//! There is one way to recover. Every session and every attempt under way is dropped before the fleet is repaired, so
//! nothing from before a fault reaches an attempt after it. Finished trials stay.

use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use cofail_fleet::Fleet;

use crate::conductor::{Conductor, Stop};
use crate::event::Ending;
use crate::fault::{Fault, FaultKind};
use crate::interrupts::Interrupts;

/// A run stops after more faults than this with no trial finished between them, if they also took `PATIENCE`. A fleet
/// that has never worked gets no such time.
const MAX_FAULTS: u32 = 3;
const PATIENCE: Duration = Duration::from_secs(30);
/// The wait before a repair, in which a supervisor can bring a daemon back. It doubles with each fault of a streak.
const FIRST_BACKOFF: Duration = Duration::from_millis(100);
const MAX_DOUBLINGS: u32 = 4;

/// Faults with no trial finished between them.
#[derive(Clone, Copy)]
struct Streak {
    began: Instant,
    faults: u32,
    /// How many trials had finished before it.
    finished: u64,
}

impl Streak {
    /// The streak of a fault that comes now, with so many trials `finished`.
    fn after(previous: Option<Self>, finished: u64) -> Self {
        match previous {
            Some(streak) if streak.finished == finished => Self { faults: streak.faults + 1, ..streak },
            _ => Self { began: Instant::now(), faults: 1, finished },
        }
    }

    fn backoff(self) -> Duration {
        FIRST_BACKOFF * 2u32.pow((self.faults - 1).min(MAX_DOUBLINGS))
    }
}

/// Opens sessions with the fleet, and opens them afresh after each fault or kill.
pub async fn conduct_through_faults(
    mut conductor: Conductor<'_>,
    fleet: &mut Fleet,
    interrupts: &mut Interrupts,
) -> Result<Ending> {
    let mut last_streak = None;
    let mut has_worked = false;
    loop {
        let opened = tokio::select! {
            opened = conductor.open(fleet) => opened,
            () = interrupts.next() => return Ok(Ending::Interrupted),
        };
        has_worked |= opened.is_ok();
        let stop = match opened {
            Ok(stage) => conductor.conduct(stage, interrupts).await,
            Err(fault) => Stop::Fault(fault),
        };
        let fault = match stop {
            Stop::Ended(ending) => return Ok(ending),
            Stop::Failed(error) => return Err(error),
            _ if conductor.is_interrupted() => return Ok(Ending::Interrupted),
            Stop::Relink => continue,
            Stop::Fault(fault) => fault,
        };

        let description = fault.describe(conductor.scenario(), fleet);
        let streak = Streak::after(last_streak, conductor.finished());
        last_streak = Some(streak);
        let is_hopeless = streak.faults > MAX_FAULTS && (!has_worked || streak.began.elapsed() > PATIENCE);
        if is_hopeless || fault.kind == FaultKind::Refused {
            return Err(cannot_go_on(&description));
        }

        conductor.abandon_attempts(&description);
        tokio::select! {
            () = repair(fleet, &fault, streak.backoff()) => {}
            () = interrupts.next() => return Ok(Ending::Interrupted),
        }
    }
}

/// A repair that fails shows as the next fault.
async fn repair(fleet: &mut Fleet, fault: &Fault, backoff: Duration) {
    tokio::time::sleep(backoff).await;
    if let Err(error) = fleet.repair(fault.hung_nodes()).await {
        tracing::warn!("{error:#}");
    }
}

/// The controller has read the scenario, so a daemon that finds an error in it or does not run it is older. What it says
/// after its first line is advice on a typing error, and would mislead.
const SIGNS_OF_AGE: [&str; 2] = [" says: scenario:", " says: this daemon does not run"];

fn cannot_go_on(fault: &str) -> anyhow::Error {
    let first_line = fault.lines().next().unwrap_or_default();
    if SIGNS_OF_AGE.iter().any(|sign| first_line.contains(sign)) {
        let advice = "That daemon is older than this controller, and must be upgraded for this scenario.";
        return anyhow!("the fleet cannot go on: {first_line}\n{advice}");
    }
    anyhow!("the fleet cannot go on: {fault}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_daemon_that_does_not_know_the_scenario_is_to_be_upgraded() {
        let error = |says: &str| cannot_go_on(&format!("node a at h1:7070 says: {says}")).to_string();
        let advice = "That daemon is older than this controller, and must be upgraded for this scenario.";
        for refusal in ["scenario:8: unknown key `hazards` in `scenario`", "this daemon does not run a gang"] {
            assert_eq!(
                error(&format!("{refusal}\n  8 | [[hazards]]\n  help: use one of name, tasks")),
                format!("the fleet cannot go on: node a at h1:7070 says: {refusal}\n{advice}")
            );
        }
        for refusal in ["the daemon is serving another controller", "the policy failed: unknown key `rate`"] {
            assert!(!error(refusal).contains("upgraded"), "{refusal}");
        }
    }
}
