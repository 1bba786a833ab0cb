//! The built-in link shaper. It sits at the receiver, so a batch outlives its sender.
//!
//! Messages leave in order of due time, and in order of arrival at equal times. Their delays overlap: links do not contend.
//! None leaves before it is due or before it came. Each attempt has a shaper of its own, which knows only model time.
//!
//! A message that falls due while a partition stands between its ends is stopped. When none does any more, it leaves, after
//! the stopped ones that were due earlier (docs/model.md, "Tasks with repair", rule 5).

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use cofail_model::{NodeId, PartyNumber, Seconds};
use cofail_tasks::node::Envelope;

#[derive(Default)]
pub struct Shaper {
    held: BinaryHeap<Held>,
    /// How many messages have come, which numbers them.
    arrivals: u32,
    /// Those that have begun and not ended.
    partitions: Vec<Partition>,
    /// In the order in which they fell due.
    stopped: Vec<Envelope>,
}

struct Partition {
    number: u32,
    /// Sorted.
    inside: Vec<NodeId>,
}

struct Held {
    envelope: Envelope,
    arrival: u32,
}

impl Shaper {
    /// Takes a message off the wire, and returns when it will leave: when it is due, or now if that is past.
    pub fn hold(&mut self, now: Seconds, envelope: Envelope) -> Seconds {
        let due = envelope.due.max(now);
        self.arrivals += 1;
        self.held.push(Held { envelope: Envelope { due, ..envelope }, arrival: self.arrivals });
        due
    }

    pub fn next_due(&self) -> Option<Seconds> {
        self.held.peek().map(|held| held.envelope.due)
    }

    /// The first message that is due, and that no partition stops.
    pub fn release(&mut self, now: Seconds) -> Option<Envelope> {
        while self.next_due()? <= now {
            let first = self.held.pop()?.envelope;

            // Most of an attempt's life comes after its batches, and a daemon has many attempts.
            if self.held.is_empty() {
                self.held.shrink_to_fit();
            }
            if !self.separates(first.from, first.to) {
                return Some(first);
            }
            self.stopped.push(first);
        }
        None
    }

    /// What was due before it must have been released.
    pub fn begin_partition(&mut self, number: u32, mut inside: Vec<NodeId>) {
        inside.sort_unstable();
        self.partitions.push(Partition { number, inside });
    }

    /// What only this partition still stopped is due `now`.
    pub fn end_partition(&mut self, number: u32, now: Seconds) {
        self.partitions.retain(|partition| partition.number != number);
        for envelope in std::mem::take(&mut self.stopped) {
            if self.separates(envelope.from, envelope.to) {
                self.stopped.push(envelope);
            } else {
                self.hold(now, envelope);
            }
        }
    }

    fn separates(&self, a: PartyNumber, b: PartyNumber) -> bool {
        let mut insides = self.partitions.iter().map(|partition| &partition.inside);
        insides.any(|inside| inside.binary_search(&a).is_ok() != inside.binary_search(&b).is_ok())
    }
}

/// The first to leave is the greatest.
impl Ord for Held {
    fn cmp(&self, other: &Self) -> Ordering {
        other.envelope.due.total_cmp(&self.envelope.due).then(other.arrival.cmp(&self.arrival))
    }
}

impl PartialOrd for Held {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Held {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Held {}

#[cfg(test)]
mod tests {
    use cofail_tasks::node::{Lives, Message};

    use super::*;

    fn report(from: NodeId, due: Seconds) -> Envelope {
        Envelope { from, to: 0, lives: Lives::FIRST, due, message: Message::Report { queue: 0 } }
    }

    fn released(shaper: &mut Shaper, now: Seconds) -> Vec<Envelope> {
        std::iter::from_fn(|| shaper.release(now)).collect()
    }

    #[test]
    fn a_message_waits_for_every_partition_between_its_ends_and_keeps_its_turn() {
        let mut shaper = Shaper::default();
        for (from, due) in [(1, 3.0), (2, 2.0), (3, 1.0), (4, 4.0)] {
            shaper.hold(0.0, report(from, due));
        }
        shaper.begin_partition(0, vec![4, 0]);
        shaper.begin_partition(1, vec![3]);
        assert_eq!(released(&mut shaper, 5.0), [report(4, 4.0)]);
        shaper.end_partition(0, 6.0);
        assert_eq!(released(&mut shaper, 7.0), [report(2, 6.0), report(1, 6.0)]);
        shaper.end_partition(1, 8.0);
        assert_eq!(released(&mut shaper, 8.0), [report(3, 8.0)]);
    }

    #[test]
    fn early_messages_wait_and_late_ones_keep_their_real_time() {
        let mut shaper = Shaper::default();
        assert_eq!(shaper.hold(1.0, report(1, 9.0)), 9.0);
        assert_eq!(shaper.hold(1.0, report(2, 5.0)), 5.0);
        assert_eq!(shaper.hold(3.0, report(3, 2.0)), 3.0);
        assert_eq!(shaper.hold(3.0, report(4, 5.0)), 5.0);
        assert_eq!(released(&mut shaper, 6.0), [report(3, 3.0), report(2, 5.0), report(4, 5.0)]);
        assert_eq!(shaper.next_due(), Some(9.0));
    }
}
