//! One line of an event log.

use cofail_model::Seconds;
pub use cofail_outages::Entry;

/// The time from the first of `entries` to the last.
pub fn span(entries: &[Entry]) -> Seconds {
    match (entries.first(), entries.last()) {
        (Some(first), Some(last)) => last.time - first.time,
        _ => 0.0,
    }
}

/// The times between neighbours.
pub fn gaps(entries: &[Entry]) -> impl Iterator<Item = Seconds> {
    entries.windows(2).map(|pair| pair[1].time - pair[0].time)
}
