//! What the controller tells the nodes at set times: crashes, queue reports, reallocations and the deadline.
//!
//! Cues come in order of time. Of the first ones, at equal times, crashes come first, then the report, the reallocation
//! and the deadline. A later round goes before any cue that it ties with.

use cofail_model::draws::CrashSchedule;
use cofail_model::scenario::{Policy, Scenario};
use cofail_model::{NodeId, Seconds};

/// Rounds count from 0.
#[derive(Clone, Copy, Debug)]
pub enum Cue {
    Crash(NodeId),
    Report { round: u32 },
    Reallocate { round: u32 },
    Deadline,
}

pub struct Cues {
    /// With their times, latest first. Of the periodic ones, only the next round is here.
    pending: Vec<(Seconds, Cue)>,
}

impl Cues {
    pub fn new(scenario: &Scenario, schedule: &CrashSchedule, tolerance: Seconds) -> Self {
        let policy = &scenario.policy;
        let mut pending: Vec<_> = schedule.crashes.iter().map(|crash| (crash.time, Cue::Crash(crash.node))).collect();
        pending.extend(report(policy, 0));
        // A reallocation at time 0 comes with the Start.
        let first_round = if policy.at == 0.0 { 1 } else { 0 };
        pending.extend(reallocation(policy, first_round));
        // By then every daemon's clock is past the deadline too.
        pending.extend(scenario.deadline.map(|deadline| (deadline + tolerance, Cue::Deadline)));

        pending.sort_by(|(a, _), (b, _)| a.total_cmp(b));
        pending.reverse();
        Self { pending }
    }

    pub fn next_due(&self) -> Option<Seconds> {
        self.pending.last().map(|&(time, _)| time)
    }

    /// Takes the next cue. A periodic one makes way for its successor.
    pub fn pop(&mut self, policy: &Policy) -> Option<Cue> {
        let (_, cue) = self.pending.pop()?;
        let successor = match cue {
            Cue::Report { round } => report(policy, round + 1),
            Cue::Reallocate { round } => reallocation(policy, round + 1),
            Cue::Crash(_) | Cue::Deadline => None,
        };
        if let Some((time, successor)) = successor {
            let position = self.pending.partition_point(|&(other, _)| other > time);
            self.pending.insert(position, (time, successor));
        }
        Some(cue)
    }
}

fn report(policy: &Policy, round: u32) -> Option<(Seconds, Cue)> {
    Some((policy.report_number(round)?, Cue::Report { round }))
}

fn reallocation(policy: &Policy, round: u32) -> Option<(Seconds, Cue)> {
    Some((policy.trigger_number(round)?, Cue::Reallocate { round }))
}
