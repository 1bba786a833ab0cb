//! When a message gets through the partitions of a trial (docs/model.md, "Tasks with repair").
//!
//! Tasks have no spares, so a trial's outages do not depend on what the nodes do. They are read ahead here, and a message
//! knows its arrival as it leaves.

use cofail_hazards::{Outages, Strike};
use cofail_model::scenario::{Effect, Scenario};
use cofail_model::{PartyNumber, Seconds, no_later};

use super::effort::StrikeCount;
use super::events::Lateness;

pub struct Partitions<'a> {
    /// The trial's outages once more.
    outages: Outages<'a>,
    read: StrikeCount,
    horizon: Seconds,
    /// Of every start and end.
    lateness: Lateness,
    /// Those that have been read, in order of start.
    spans: Vec<Span>,
    /// For each party, those that hold it. None holds the scheduler.
    holds: Vec<Vec<Hold>>,
}

/// What becomes of a message, and when.
pub enum Passage {
    Arrives(Seconds),
    /// By a partition that never ends.
    Stopped(Seconds),
}

#[derive(Clone, Copy)]
struct Span {
    start: Seconds,
    end: Seconds,
}

#[derive(Clone, Copy)]
struct Hold {
    /// Its position in `spans`.
    span: usize,
    /// Among the party's holds up to this one.
    latest_end: Seconds,
}

impl<'a> Partitions<'a> {
    pub fn can_occur(scenario: &Scenario) -> bool {
        scenario.trace.is_none() && scenario.hazards.iter().any(|hazard| hazard.effect == Effect::Partition)
    }

    pub fn new(scenario: &Scenario, outages: Outages<'a>, lateness: Lateness) -> Self {
        Self {
            outages,
            read: StrikeCount::default(),
            horizon: scenario.horizon(),
            lateness,
            spans: Vec::new(),
            holds: vec![Vec::new(); scenario.nodes.len() + 1],
        }
    }

    pub fn passage(&mut self, from: PartyNumber, to: PartyNumber, due: Seconds) -> Passage {
        let mut time = due;
        // When one partition ends, another may stand in the way.
        while no_later(time, self.horizon) {
            self.read_until(time);
            match self.end_of_separation(from, to, time).or_else(|| self.end_of_separation(to, from, time)) {
                Some(end) if end.is_finite() => time = end,
                Some(_) => return Passage::Stopped(time),
                None => break,
            }
        }
        Passage::Arrives(time)
    }

    /// It stops where the trial would be cut.
    fn read_until(&mut self, time: Seconds) {
        while no_later(self.outages.next_start(), time)
            && !self.read.is_past_limit()
            && let Some(strike) = self.outages.next(|_| false)
        {
            self.read.add(&strike);
            let Strike { effect, start, end, nodes, .. } = strike;
            if effect != Effect::Partition || nodes.is_empty() {
                continue;
            }
            let [start, end] = [start, end].map(|time| self.lateness.cued(time));
            for &node in nodes {
                let latest_end = self.holds[node].last().map_or(end, |last| last.latest_end.max(end));
                self.holds[node].push(Hold { span: self.spans.len(), latest_end });
            }
            self.spans.push(Span { start, end });
        }
    }

    /// The end of some partition that holds `inside` at `time`, and not `outside`.
    fn end_of_separation(&self, inside: PartyNumber, outside: PartyNumber, time: Seconds) -> Option<Seconds> {
        let holds = &self.holds[inside];
        let started = holds.partition_point(|hold| no_later(self.spans[hold.span].start, time));
        holds[..started]
            .iter()
            .rev()
            .take_while(|hold| !no_later(hold.latest_end, time))
            .filter(|hold| self.holds[outside].binary_search_by_key(&hold.span, |other| other.span).is_err())
            .map(|hold| self.spans[hold.span].end)
            .find(|&end| !no_later(end, time))
    }
}
