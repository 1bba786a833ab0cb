//! The strikes of one trial, up to its horizon.
//!
//! A stream of outages borrows its source, and an attempt can borrow nothing. So strikes are read ahead, and a trial that
//! uses them up reads its stream again, further.

use std::collections::VecDeque;
use std::sync::Arc;

use cofail_hazards::{Cause, Source};
use cofail_model::draws::Draws;
use cofail_model::scenario::{Effect, Scenario};
use cofail_model::{NodeId, Seconds, no_later};

/// Enough for most trials.
const FIRST_READING: usize = 64;

/// A trial on daemons is cut once its strikes have hit so many nodes, because the controller keeps every record of it. A
/// strike that hits nobody counts as one.
pub const MOST_HITS: usize = 50_000;

#[derive(Debug)]
pub struct Strike {
    /// Its position in the trial.
    pub number: u32,
    pub cause: Cause,
    pub effect: Effect,
    pub start: Seconds,
    pub detected: Seconds,
    pub end: Seconds,
    pub nodes: Vec<NodeId>,
}

pub struct Strikes {
    scenario: Arc<Scenario>,
    draws: Draws,
    /// Empty only when there are no more.
    ahead: VecDeque<Strike>,
    taken: usize,
    has_read_all: bool,
}

impl Strike {
    pub fn separates(&self, a: usize, b: usize) -> bool {
        self.nodes.contains(&a) != self.nodes.contains(&b)
    }

    pub fn is_for_good(&self) -> bool {
        self.end.is_infinite()
    }
}

impl Strikes {
    pub fn new(scenario: &Arc<Scenario>, source: &Source, draws: Draws) -> Self {
        let mut strikes =
            Self { scenario: scenario.clone(), draws, ahead: VecDeque::new(), taken: 0, has_read_all: false };
        strikes.read(source, FIRST_READING);
        strikes
    }

    pub fn next_start(&self) -> Option<Seconds> {
        self.ahead.front().map(|strike| strike.start)
    }

    pub fn pop(&mut self) -> Option<Strike> {
        let strike = self.ahead.pop_front()?;
        self.taken += 1;
        if self.ahead.is_empty() && !self.has_read_all {
            let scenario = self.scenario.clone();
            self.read(&Source::new(&scenario), 2 * self.taken);
        }
        Some(strike)
    }

    fn read(&mut self, source: &Source, count: usize) {
        let horizon = self.scenario.horizon();
        let mut outages = source.outages(self.draws);
        for number in 0..count {
            let Some(strike) = outages.next(|_| false).filter(|strike| no_later(strike.start, horizon)) else {
                self.has_read_all = true;
                return;
            };
            if number >= self.taken {
                let cofail_hazards::Strike { cause, effect, start, detected, end, nodes } = strike;
                let number = number as u32;
                self.ahead.push_back(Strike { number, cause, effect, start, detected, end, nodes: nodes.to_vec() });
            }
        }
    }
}
