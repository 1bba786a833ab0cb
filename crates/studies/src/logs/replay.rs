//! A log's outages, as a scenario's `[trace]`.

use anyhow::Result;
use cofail_model::Seconds;
use cofail_model::scenario::Trace;
use cofail_report::Account;
use cofail_text::refuse;
use cofail_traces::failures::Node;

/// The record of the time in which all of `nodes` were watched.
pub fn trace(nodes: &[&Node], _account: &mut Account) -> Result<Trace> {
    let start = nodes.iter().map(|node| node.watched.start).fold(f64::MIN, f64::max);
    let end = nodes.iter().map(|node| node.watched.end).fold(f64::MAX, f64::min);
    if start >= end {
        refuse!("the log never covers all these nodes at once, so it has no window to replay; take fewer with --into");
    }
    Ok(Trace { length: end - start, outages: nodes.iter().map(|node| outages_between(node, start, end)).collect() })
}

/// Cut to fit, and counted from `start`.
fn outages_between(node: &Node, start: Seconds, end: Seconds) -> Vec<[Seconds; 2]> {
    let inside = node.outages.iter().filter(|outage| outage.end >= start && outage.start < end);
    inside.map(|outage| [outage.start.max(start) - start, outage.end.min(end) - start]).collect()
}
