//! Recorded outages, as a source of crashes (docs/model.md, "Crashes from a trace").

use crate::party::NodeId;
use crate::time::Seconds;

/// A trial takes its crashes from a random moment on, and the record wraps round at its end.
#[derive(Debug)]
pub struct Trace {
    pub length: Seconds,
    /// For each node, the start and end of each outage, in order and without overlap.
    pub outages: Vec<Vec<[Seconds; 2]>>,
    /// How long an outage goes unnoticed.
    pub detect: Seconds,
    /// Whether tasks take the ends of the outages too. A gang always does.
    pub repairs: bool,
}

impl Trace {
    /// Outages a second, over all nodes.
    pub fn rate(&self) -> f64 {
        self.outages.iter().map(Vec::len).sum::<usize>() as f64 / self.length
    }

    /// Over all nodes. It is 0 if there is none.
    pub fn mean_outage(&self) -> Seconds {
        let all = self.outages.iter().flatten();
        all.clone().map(|[start, end]| end - start).sum::<f64>() / all.count().max(1) as f64
    }

    /// How long after `time` the node's next outage starts. None if it has no outage at all.
    pub fn time_to_failure(&self, node: NodeId, time: Seconds) -> Option<Seconds> {
        let outages = &self.outages[node];
        let &[first_start, _] = outages.first()?;
        let next_start = match outages.get(started_by(outages, time)) {
            Some(&[start, _]) => start,
            None => first_start + self.length,
        };
        Some(next_start - time)
    }

    pub fn all_are_up(&self, time: Seconds) -> bool {
        self.outages.iter().all(|outages| {
            let latest = outages[..started_by(outages, time)].last();
            latest.is_none_or(|&[_, end]| end <= time)
        })
    }
}

/// How many of the outages start at `time` or before.
fn started_by(outages: &[[Seconds; 2]], time: Seconds) -> usize {
    outages.partition_point(|&[start, _]| start <= time)
}
