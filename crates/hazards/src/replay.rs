//! Recorded outages with their ends, from a moment of the record on. The record wraps round at its end.

use cofail_model::scenario::Trace;
use cofail_model::{NodeId, Seconds};

#[derive(Clone, Copy)]
pub struct Outage {
    pub node: NodeId,
    pub start: Seconds,
    pub end: Seconds,
}

/// What all trials share of a trace.
pub struct Record<'a> {
    pub trace: &'a Trace,
    /// In order of start.
    outages: Vec<Outage>,
    /// The latest end among the outages up to each.
    latest_ends: Vec<Seconds>,
}

impl<'a> Record<'a> {
    pub fn new(trace: &'a Trace) -> Self {
        let by_node = trace.outages.iter().enumerate();
        let mut outages: Vec<Outage> = by_node
            .flat_map(|(node, list)| list.iter().map(move |&[start, end]| Outage { node, start, end }))
            .collect();
        outages.sort_by(|a, b| a.start.total_cmp(&b.start));
        let mut latest = 0.0;
        let latest_ends = outages.iter().map(|outage| {
            latest = outage.end.max(latest);
            latest
        });
        Self { trace, latest_ends: latest_ends.collect(), outages }
    }

    /// In order of start, with `origin` as time 0. An outage that is under way then starts at 0.
    pub fn replay(&self, origin: Seconds) -> impl Iterator<Item = Outage> {
        let first = self.latest_ends.partition_point(|&end| end <= origin);
        let rest_of_first_lap = self.outages[first..].iter().filter(move |outage| outage.end > origin);
        let rest_of_first_lap = rest_of_first_lap.map(move |outage| outage.shifted(-origin));

        let laps = if self.outages.is_empty() { 0..0 } else { 1..u64::MAX };
        let later_laps = laps.flat_map(move |lap| {
            let shift = lap as f64 * self.trace.length - origin;
            self.outages.iter().map(move |outage| outage.shifted(shift))
        });
        rest_of_first_lap.chain(later_laps)
    }
}

impl Outage {
    fn shifted(self, shift: Seconds) -> Self {
        Self { start: (self.start + shift).max(0.0), end: self.end + shift, ..self }
    }
}
