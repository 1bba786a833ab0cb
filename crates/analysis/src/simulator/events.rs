//! The queue of events to come.
//!
//! Events leave in order of time. Where times tie, to within `TIE`, they leave in order of [`Event::rank`]. Between equal
//! ranks at the very same time the lower slot goes first, which is arbitrary but the same in every run.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use cofail_model::{NodeId, Seconds, TIE};
use cofail_tasks::node::{Envelope, Message};

const LAST_RANK: u8 = 4;
/// A crash comes before a reallocation that is up to `TIE` earlier, and they are so many ranks apart.
const RANKS_TO_A_TIE: f64 = 3.0;

/// How late a testbed is.
#[derive(Clone, Copy, Default)]
pub struct Lateness {
    /// Of a cue at first. Messages take at least this long.
    pub fixed: Seconds,
    /// How much later each second makes a cue.
    pub drift: f64,
}

impl Lateness {
    /// When something happens that is meant for `time`. What is for time 0 is announced ahead with the trial, so it is
    /// never late.
    #[inline]
    pub fn cued(self, time: Seconds) -> Seconds {
        if time > 0.0 { time * (1.0 + self.drift) + self.fixed } else { time }
    }
}

pub enum Event {
    /// What held the node when this was scheduled has ended.
    Repair(NodeId),
    /// The next of the trial's outages.
    Strike,
    /// For good, in a trial without strikes.
    Crash(NodeId),
    Arrival(Envelope),
    /// Every node makes its queue report. Rounds count from 0.
    Report {
        round: u32,
    },
    /// Every node runs the policy.
    Trigger {
        round: u32,
    },
}

impl Event {
    fn rank(&self) -> u8 {
        match self {
            Self::Repair(_) => 0,
            Self::Strike | Self::Crash(_) => 1,
            Self::Arrival(_) => 2,
            Self::Report { .. } => 3,
            Self::Trigger { .. } => LAST_RANK,
        }
    }
}

pub struct EventQueue {
    /// The events themselves are large, so they stay in `slots` while the heap moves their keys.
    heap: BinaryHeap<Reverse<Key>>,
    slots: Vec<Option<(Seconds, Event)>>,
    free_slots: Vec<u32>,
    /// How many of the events are arrivals of each.
    batches: usize,
    notices: usize,
}

/// Sorts by its fields, in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Key {
    /// The bits of a non-negative float sort as the float does.
    time_bits: u64,
    rank: u8,
    slot: u32,
}

impl EventQueue {
    pub fn with_capacity(events: usize) -> Self {
        Self {
            heap: BinaryHeap::with_capacity(events),
            slots: Vec::with_capacity(events),
            free_slots: Vec::with_capacity(events),
            batches: 0,
            notices: 0,
        }
    }

    pub fn has_batches(&self) -> bool {
        self.batches > 0
    }

    pub fn has_notices(&self) -> bool {
        self.notices > 0
    }

    #[inline]
    pub fn push(&mut self, time: Seconds, event: Event) {
        if let Some(count) = self.count_of(&event) {
            *count += 1;
        }
        let slot = self.free_slots.pop().unwrap_or_else(|| {
            self.slots.push(None);
            self.slots.len() as u32 - 1
        });

        // A lower rank sorts as a little earlier, so that the ranks also hold where only rounding has put two times apart.
        let rank = event.rank();
        let head_start = TIE * f64::from(LAST_RANK - rank) / RANKS_TO_A_TIE;
        self.heap.push(Reverse(Key { time_bits: (time * (1.0 - head_start)).to_bits(), rank, slot }));
        self.slots[slot as usize] = Some((time, event));
    }

    /// The next event and its time, if that is no later than `limit`.
    #[inline]
    pub fn pop_until(&mut self, limit: Seconds) -> Option<(Seconds, Event)> {
        let &Reverse(next) = self.heap.peek()?;
        if next.time_bits > limit.to_bits() {
            return None;
        }
        self.heap.pop();
        self.free_slots.push(next.slot);

        let (time, event) = self.slots[next.slot as usize].take()?;
        if let Some(count) = self.count_of(&event) {
            *count -= 1;
        }
        Some((time, event))
    }

    /// The next event, if that is an arrival at exactly `time`.
    pub fn pop_arrival_at(&mut self, time: Seconds) -> Option<Envelope> {
        let Reverse(next) = self.heap.peek()?;
        if !matches!(self.slots[next.slot as usize], Some((at, Event::Arrival(_))) if at == time) {
            return None;
        }
        let (_, Event::Arrival(envelope)) = self.pop_until(time)? else { return None };
        Some(envelope)
    }

    #[inline]
    fn count_of(&mut self, event: &Event) -> Option<&mut usize> {
        match event {
            Event::Arrival(Envelope { message: Message::Batch { .. }, .. }) => Some(&mut self.batches),
            Event::Arrival(Envelope { message: Message::Notice { .. }, .. }) => Some(&mut self.notices),
            _ => None,
        }
    }
}
