//! The queue of events to come.
//!
//! Events leave in order of time. Where times tie, to within `TIE`, they leave in order of [`Event::rank`]. Between equal
//! ranks at the very same time the lower slot goes first, which is arbitrary but the same in every run.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use cofail_model::{NodeId, Seconds, TIE};
use cofail_tasks::node::{Envelope, Message};

const LAST_RANK: u8 = 3;

pub enum Event {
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
            Self::Crash(_) => 0,
            Self::Arrival(_) => 1,
            Self::Report { .. } => 2,
            Self::Trigger { .. } => LAST_RANK,
        }
    }

    /// A notice can, by making its receiver take a batch back.
    fn can_bring_work(&self) -> bool {
        matches!(self, Self::Arrival(Envelope { message: Message::Batch { .. } | Message::Notice { .. }, .. }))
    }
}

pub struct EventQueue {
    /// The events themselves are large, so they stay in `slots` while the heap moves their keys.
    heap: BinaryHeap<Reverse<Key>>,
    slots: Vec<Option<(Seconds, Event)>>,
    free_slots: Vec<u32>,
    /// How many of the events can bring a node work.
    bringing_work: usize,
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
            bringing_work: 0,
        }
    }

    pub fn can_bring_work(&self) -> bool {
        self.bringing_work > 0
    }

    #[inline]
    pub fn push(&mut self, time: Seconds, event: Event) {
        if event.can_bring_work() {
            self.bringing_work += 1;
        }
        let slot = self.free_slots.pop().unwrap_or_else(|| {
            self.slots.push(None);
            self.slots.len() as u32 - 1
        });

        // A lower rank sorts as a little earlier, so that the ranks also hold where only rounding has put two times apart.
        let rank = event.rank();
        let head_start = TIE * f64::from(LAST_RANK - rank) / f64::from(LAST_RANK);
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
        if event.can_bring_work() {
            self.bringing_work -= 1;
        }
        Some((time, event))
    }
}
