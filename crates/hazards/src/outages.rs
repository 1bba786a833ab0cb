//! Merges what can take nodes down into one stream of strikes.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::iter::{self, Peekable};

use cofail_model::draws::{CrashSchedule, Draws, Purpose};
use cofail_model::scenario::{Effect, Scenario, WorkloadKind};
use cofail_model::{NodeId, Seconds};
use rand::RngExt;

use crate::moment::Moment;
use crate::process::{Prepared, Processes};
use crate::replay::{Outage, Record};
use crate::strike::{Cause, Strike};

/// What the trials of a scenario share.
pub struct Source<'a> {
    scenario: &'a Scenario,
    /// Empty if there is a trace, which replaces them.
    hazards: Vec<Prepared<'a>>,
    /// If its outages count with their ends.
    record: Option<Record<'a>>,
    has_own_failures: bool,
}

/// The strikes of one trial, in order of start. They have no end, unless nothing recurs.
pub struct Outages<'a> {
    processes: Processes<'a>,
    /// Permanent crashes, or recorded outages.
    singles: Peekable<Box<dyn Iterator<Item = Single> + Send + 'a>>,
    /// How long those go unnoticed.
    detect: Seconds,
    nodes: Vec<NodeId>,
}

/// An outage of one node that does not depend on what the workload does.
type Single = (Cause, Outage);

impl<'a> Source<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        let hazards = if scenario.trace.is_some() { &[][..] } else { &scenario.hazards };
        Self {
            scenario,
            hazards: hazards.iter().map(Prepared::new).collect(),
            record: scenario.trace.as_ref().filter(|_| scenario.has_recurring_failures()).map(Record::new),
            has_own_failures: scenario.nodes.iter().any(|node| node.failure.is_some()),
        }
    }

    pub fn outages(&self, draws: Draws) -> Outages<'_> {
        Outages {
            processes: Processes::new(&self.hazards, draws),
            singles: self.singles(draws).peekable(),
            detect: self.scenario.trace.as_ref().map_or(0.0, |trace| trace.detect),
            nodes: Vec::new(),
        }
    }

    fn singles(&self, draws: Draws) -> Box<dyn Iterator<Item = Single> + Send + '_> {
        let scenario = self.scenario;
        match &self.record {
            Some(record) => Box::new(record.replay(self.origin(record, draws)).map(|outage| (Cause::Trace, outage))),
            None if scenario.trace.is_some() => Box::new(for_good(draws.crash_schedule(scenario), Cause::Trace)),
            None if self.has_own_failures || !scenario.groups.is_empty() => {
                Box::new(for_good(draws.permanent_crashes(scenario), Cause::Own))
            }
            None => Box::new(iter::empty()),
        }
    }

    /// The moment of the record at which a trial begins.
    fn origin(&self, record: &Record, draws: Draws) -> Seconds {
        match self.scenario.workload {
            WorkloadKind::Tasks => draws.start_in_trace(record.trace),
            // To ask that all nodes are up would pick the few calm days of a large fleet.
            WorkloadKind::Gang(_) => draws.stream(Purpose::Window, &[]).random::<f64>() * record.trace.length,
        }
    }
}

/// The crashes, earliest first. They are sorted only as far as they are asked for.
fn for_good(CrashSchedule { group, crashes }: CrashSchedule, otherwise: Cause) -> impl Iterator<Item = Single> {
    let mut agenda: BinaryHeap<_> =
        crashes.iter().map(|crash| Reverse((Moment::at(crash.time), crash.node, crash.by_group))).collect();
    iter::from_fn(move || {
        let Reverse((start, node, by_group)) = agenda.pop()?;
        let cause = group.filter(|_| by_group).map_or(otherwise, Cause::Group);
        Some((cause, Outage { node, start: start.time(), end: f64::INFINITY }))
    })
}

impl Outages<'_> {
    /// When the next strike starts. Infinite if there is none.
    #[inline]
    pub fn next_start(&mut self) -> Seconds {
        self.processes.next_start().min(self.next_single_start())
    }

    /// The next strike. `is_spare` tells who is one at that moment, and is asked only for a hazard with an `idle`.
    #[inline]
    pub fn next(&mut self, is_spare: impl Fn(NodeId) -> bool) -> Option<Strike<'_>> {
        self.nodes.clear();
        if self.processes.next_start() < self.next_single_start() {
            return self.processes.next(is_spare, &mut self.nodes);
        }
        let (cause, Outage { node, start, end }) = self.singles.next()?;
        self.nodes.push(node);
        Some(Strike { cause, effect: Effect::Crash, start, detected: start + self.detect, end, nodes: &self.nodes })
    }

    #[inline]
    fn next_single_start(&mut self) -> Seconds {
        self.singles.peek().map_or(f64::INFINITY, |(_, outage)| outage.start)
    }
}
