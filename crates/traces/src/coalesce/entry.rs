//! One line of an event log.

use cofail_model::Seconds;

/// Its numbers stand for names that the log keeps.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub time: Seconds,
    pub node: u32,
    pub location: u32,
    pub kind: u32,
}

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
