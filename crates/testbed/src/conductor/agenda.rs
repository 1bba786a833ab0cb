//! The attempts that are under way, and when each next has an order to send.
//!
//! Attempts fall due in order of time, and at equal times in the order in which they began.

use std::collections::{BTreeMap, BTreeSet};

use cofail_model::NodeId;
use cofail_node::clock::WallTime;

use super::attempt::Attempt;

/// A stuck link holds up the oldest attempts first, so only this many are searched for one.
const ATTEMPTS_SEARCHED: usize = 8;

#[derive(Default)]
pub struct Agenda {
    /// By id, and so oldest first.
    entries: BTreeMap<u64, Box<Entry>>,
    /// The `due` of each entry that has one, with its id.
    timers: BTreeSet<(WallTime, u64)>,
}

struct Entry {
    attempt: Attempt,
    due: Option<WallTime>,
}

impl Agenda {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn insert(&mut self, id: u64, attempt: Attempt) {
        self.entries.insert(id, Box::new(Entry { attempt, due: None }));
        self.reschedule(id);
    }

    /// Whoever changes the attempt must then `reschedule` or `remove` it.
    pub fn get_mut(&mut self, id: u64) -> Option<&mut Attempt> {
        self.entries.get_mut(&id).map(|entry| &mut entry.attempt)
    }

    /// The oldest attempt that is open, with its id. With real kills there is no other. It must be rescheduled too.
    pub fn first_open(&mut self) -> Option<(u64, &mut Attempt)> {
        self.entries.iter_mut().map(|(&id, entry)| (id, &mut entry.attempt)).find(|(_, attempt)| attempt.is_open())
    }

    pub fn next_due(&self) -> Option<WallTime> {
        self.timers.first().map(|&(due, _)| due)
    }

    /// An attempt that is due by `now`, with its id. It is not due again until it is rescheduled.
    pub fn pop_due(&mut self, now: WallTime) -> Option<(u64, &mut Attempt)> {
        if self.next_due()? > now {
            return None;
        }
        let (_, id) = self.timers.pop_first()?;
        let entry = self.entries.get_mut(&id)?;
        entry.due = None;
        Some((id, &mut entry.attempt))
    }

    pub fn reschedule(&mut self, id: u64) {
        let Some(entry) = self.entries.get_mut(&id) else { return };
        let due = entry.attempt.next_due();
        if due == entry.due {
            return;
        }
        if let Some(old) = entry.due {
            self.timers.remove(&(old, id));
        }
        if let Some(new) = due {
            self.timers.insert((new, id));
        }
        entry.due = due;
    }

    pub fn remove(&mut self, id: u64) -> Option<Attempt> {
        let entry = self.entries.remove(&id)?;
        if let Some(due) = entry.due {
            self.timers.remove(&(due, id));
        }
        Some(entry.attempt)
    }

    pub fn uses_lane(&self, lane: u32) -> bool {
        self.attempts().any(|attempt| attempt.cohort.lane == lane)
    }

    /// The ends of a link on which some attempt waits for a message that was due before `long_ago`.
    pub fn stuck_link(&self, long_ago: WallTime) -> Option<Vec<NodeId>> {
        self.attempts()
            .take_while(|attempt| attempt.cohort.time.epoch < long_ago)
            .take(ATTEMPTS_SEARCHED)
            .find_map(|attempt| attempt.stuck_link(long_ago))
    }

    pub fn into_attempts(self) -> impl Iterator<Item = Attempt> {
        self.entries.into_values().map(|entry| entry.attempt)
    }

    fn attempts(&self) -> impl Iterator<Item = &Attempt> {
        self.entries.values().map(|entry| &entry.attempt)
    }
}
