//! The built-in link shaper. It sits at the receiver, so a batch outlives its sender.
//!
//! Messages leave in order of due time, and in order of arrival at equal times. Their delays overlap: links do not contend.
//! None leaves before it is due or before it came. Each attempt has a shaper of its own, which knows only model time.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use cofail_model::Seconds;
use cofail_tasks::node::Envelope;

#[derive(Default)]
pub struct Shaper {
    held: BinaryHeap<Held>,
    /// How many messages have come, which numbers them.
    arrivals: u32,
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

    /// The first message, if it is due.
    pub fn release(&mut self, now: Seconds) -> Option<Envelope> {
        if self.next_due()? > now {
            return None;
        }
        let first = self.held.pop()?;

        // Most of an attempt's life comes after its batches, and a daemon has many attempts.
        if self.held.is_empty() {
            self.held.shrink_to_fit();
        }
        Some(first.envelope)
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

    #[test]
    fn early_messages_wait_and_late_ones_keep_their_real_time() {
        let report =
            |from, due| Envelope { from, to: 0, lives: Lives::FIRST, due, message: Message::Report { queue: 0 } };
        let mut shaper = Shaper::default();
        assert_eq!(shaper.hold(1.0, report(1, 9.0)), 9.0);
        assert_eq!(shaper.hold(1.0, report(2, 5.0)), 5.0);
        assert_eq!(shaper.hold(3.0, report(3, 2.0)), 3.0);
        assert_eq!(shaper.hold(3.0, report(4, 5.0)), 5.0);
        let released: Vec<_> = std::iter::from_fn(|| shaper.release(6.0)).collect();
        assert_eq!(released, [report(3, 3.0), report(2, 5.0), report(4, 5.0)]);
        assert_eq!(shaper.next_due(), Some(9.0));
    }
}
