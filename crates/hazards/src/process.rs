//! The strikes of a scenario's hazards in one trial (docs/outages.md, "Hazards", rules 1 to 5).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use cofail_model::draws::{Draws, Purpose};
use cofail_model::scenario::Hazard;
use cofail_model::{NodeId, Seconds};

use crate::first_strikes::FirstStrikes;
use crate::first_wait::FirstWait;
use crate::hits::Hits;
use crate::moment::Moment;
use crate::strike::{Cause, Strike};

/// What all trials share of a hazard.
pub struct Prepared<'a> {
    hazard: &'a Hazard,
    /// Stands for it in the keys of draws.
    key: usize,
    first_wait: FirstWait<'a>,
    hits: Hits,
}

impl<'a> Prepared<'a> {
    pub fn new(hazard: &'a Hazard) -> Self {
        Self { hazard, key: key_of(&hazard.name), first_wait: FirstWait::of(&hazard.every), hits: Hits::of(hazard) }
    }
}

/// The 64-bit FNV-1a hash. Seeded results depend on it.
fn key_of(name: &str) -> usize {
    name.bytes().fold(0xcbf2_9ce4_8422_2325_u64, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
        as usize
}

pub struct Processes<'a> {
    prepared: &'a [Prepared<'a>],
    draws: Draws,
    states: Vec<State>,
    /// The next first strike of each hazard. Most strikes on a large fleet are such, and this heap stays small.
    first: BinaryHeap<Reverse<Due>>,
    /// The next strike of each unit that has had one.
    later: BinaryHeap<Reverse<Due>>,
}

struct State {
    first_strikes: FirstStrikes,
    /// When each crew that has had work is free again.
    crews: BinaryHeap<Reverse<Moment>>,
}

/// At one instant, strikes go by hazard and then by unit.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Due {
    start: Moment,
    hazard: u32,
    unit: u32,
    earlier_strikes: u32,
}

impl<'a> Processes<'a> {
    pub fn new(prepared: &'a [Prepared<'a>], draws: Draws) -> Self {
        let states = prepared.iter().map(|Prepared { hazard, key, .. }| State {
            first_strikes: FirstStrikes::new(draws, *key, hazard.units().len()),
            crews: BinaryHeap::new(),
        });
        let mut processes =
            Self { prepared, draws, states: states.collect(), first: BinaryHeap::new(), later: BinaryHeap::new() };
        for hazard in 0..prepared.len() {
            processes.plan_first_strike(hazard, 0.0);
        }
        processes
    }

    #[inline]
    pub fn next_start(&self) -> Seconds {
        start_of(&self.first).min(start_of(&self.later))
    }

    #[inline]
    pub fn next<'n>(&mut self, is_spare: impl Fn(NodeId) -> bool, nodes: &'n mut Vec<NodeId>) -> Option<Strike<'n>> {
        // Reversed, the earlier one is the greater.
        let Reverse(due) = if self.first.peek() > self.later.peek() { self.first.pop() } else { self.later.pop() }?;
        let start = due.start.time();
        let position = due.hazard as usize;
        let Prepared { hazard, key, ref hits, .. } = self.prepared[position];
        if due.earlier_strikes == 0 {
            self.plan_first_strike(position, start);
        }

        // The times are drawn first and always, so that a change of `hit` leaves them as they are.
        let mut rng = self.draws.stream(Purpose::Strike, &[key, due.unit as usize, due.earlier_strikes as usize]);
        let wait = hazard.every.sample(&mut rng);
        let repair = hazard.repair.as_ref().map(|law| law.sample(&mut rng));
        hits.draw(hazard.unit(due.unit as usize), &mut rng, is_spare, nodes);

        let detected = start + hazard.detect;
        let repaired = match repair {
            Some(length) if !nodes.is_empty() => Some(self.states[position].repair(hazard.crews, detected, length)),
            _ => None,
        };
        let next_start = Moment::at(repaired.unwrap_or(start) + wait);
        self.later.push(Reverse(Due { start: next_start, earlier_strikes: due.earlier_strikes + 1, ..due }));

        let end = if nodes.is_empty() { start } else { repaired.unwrap_or(f64::INFINITY) };
        Some(Strike { cause: Cause::Hazard(position), effect: hazard.effect, start, detected, end, nodes })
    }

    #[inline]
    fn plan_first_strike(&mut self, hazard: usize, now: Seconds) {
        if let Some((unit, exposure)) = self.states[hazard].first_strikes.next() {
            // A time that was solved for is not exact, and must not fall before the last.
            let start = Moment::at(self.prepared[hazard].first_wait.time_at(exposure).max(now));
            self.first.push(Reverse(Due { start, hazard: hazard as u32, unit: unit as u32, earlier_strikes: 0 }));
        }
    }
}

#[inline]
fn start_of(heap: &BinaryHeap<Reverse<Due>>) -> Seconds {
    heap.peek().map_or(f64::INFINITY, |Reverse(due)| due.start.time())
}

impl State {
    /// Books the crew that is free first, and returns when it is done.
    #[inline]
    fn repair(&mut self, crews: Option<usize>, detected: Seconds, length: Seconds) -> Seconds {
        let Some(crews) = crews else { return detected + length };
        let busy_until = if self.crews.len() == crews { self.crews.pop() } else { None };
        let end = busy_until.map_or(detected, |Reverse(free)| free.time().max(detected)) + length;
        self.crews.push(Reverse(Moment::at(end)));
        end
    }
}
