//! A log's outages, as a scenario's `[trace]`.

use anyhow::Result;
use cofail_model::Seconds;
use cofail_model::scenario::Trace;
use cofail_outages::{Interval, Node};
use cofail_report::Account;
use cofail_text::{list, refuse, time};

use crate::input::note;

/// Trials that start in less than this share of the log no longer stand for it.
const ENOUGH: f64 = 0.5;
const NAMES_SHOWN: usize = 5;

/// What becomes of a node whose last outage never ends.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Lost {
    StaysDown,
    /// It fails, and is up again at once.
    IsReplaced,
}

/// When a trial may begin.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Starts {
    WhenAllAreUp,
    /// As a gang's does.
    AtAnyMoment,
}

/// The record of the time in which all of `nodes` were watched, which ends by `until`.
pub fn trace(nodes: &[&Node], until: Seconds, starts: Starts, account: &mut Account) -> Result<Trace> {
    let mut whole = nodes.iter().map(|node| node.watched).reduce(Interval::hull).unwrap_or_default();
    whole.end = whole.end.min(until);
    let window = shared_watch(nodes, whole);
    if window.length() <= 0.0 {
        refuse!(
            "the log never covers all these nodes at once, so it has no window to replay; take fewer with --into, \
             leaving out `{}`",
            least_watched(nodes, whole)
        );
    }
    if window.length() < ENOUGH * whole.length() {
        let (shared, whole_length, name) = (time(window.length()), time(whole.length()), least_watched(nodes, whole));
        note(
            account,
            &format!(
                "The replay has only the {shared} of {whole_length} in which all its nodes were watched. `{name}` was \
                 watched least; leave such nodes out with --into."
            ),
        );
    }

    let mut trace = record(nodes, window, Lost::StaysDown);
    if starts == Starts::AtAnyMoment {
        return Ok(trace);
    }
    let lost: Vec<&str> = nodes.iter().filter(|node| is_lost_in(node, window)).map(|node| &*node.name).collect();
    if !lost.is_empty() && time_all_up(&trace) < ENOUGH * trace.length {
        trace = record(nodes, window, Lost::IsReplaced);
        note(
            account,
            &format!(
                "A trial starts when all nodes are up, and {} never came back. The replay takes each as replaced at \
                 once by one that does not fail, or most of the log would go unused.",
                list(&lost, NAMES_SHOWN)
            ),
        );
    }
    let all_up = time_all_up(&trace);
    if all_up < ENOUGH * trace.length {
        let (all_up, length) = (time(all_up), time(trace.length));
        note(account, &format!("A trial starts when all nodes are up, which they are for only {all_up} of {length}."));
    }
    Ok(trace)
}

/// The record of the part of `period` in which all of `nodes` were watched, if there is one.
pub fn within(nodes: &[&Node], period: Interval) -> Option<Trace> {
    let window = shared_watch(nodes, period);
    (window.length() > 0.0).then(|| record(nodes, window, Lost::StaysDown))
}

/// A node that failed for good is known to be down to the end of the `whole` log, even if it has no more rows.
fn known(node: &Node, whole: Interval) -> Interval {
    Interval { start: node.watched.start, end: if node.last_down.is_some() { whole.end } else { node.watched.end } }
}

/// Its length is negative if there is none.
fn shared_watch(nodes: &[&Node], whole: Interval) -> Interval {
    let watches = nodes.iter().map(|node| known(node, whole));
    watches.fold(whole, |a, b| Interval { start: a.start.max(b.start), end: a.end.min(b.end) })
}

fn least_watched<'a>(nodes: &[&'a Node], whole: Interval) -> &'a str {
    let least = nodes.iter().min_by(|a, b| known(a, whole).length().total_cmp(&known(b, whole).length()));
    least.map_or("", |node| &node.name)
}

fn is_lost_in(node: &Node, window: Interval) -> bool {
    node.last_down.is_some() && node.outages.last().is_some_and(|outage| outage.start < window.end)
}

fn record(nodes: &[&Node], window: Interval, lost: Lost) -> Trace {
    Trace {
        length: window.length(),
        outages: nodes.iter().map(|node| outages_in(node, window, lost)).collect(),
        detect: 0.0,
        repairs: false,
    }
}

/// Cut to fit, and counted from the window's start.
fn outages_in(node: &Node, window: Interval, lost: Lost) -> Vec<[Seconds; 2]> {
    let mut outages = node.outages.clone();
    if let Some(last) = outages.last_mut().filter(|_| node.last_down.is_some()) {
        last.end = if lost == Lost::IsReplaced { last.start } else { f64::INFINITY };
    }
    let inside = outages.into_iter().filter_map(|outage| outage.overlap(window));
    inside.map(|outage| [outage.start - window.start, outage.end - window.start]).collect()
}

fn time_all_up(trace: &Trace) -> Seconds {
    let mut outages = trace.outages.concat();
    outages.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let (mut all_up, mut last_repair) = (0.0, 0.0);
    for [start, end] in outages {
        all_up += f64::max(start - last_repair, 0.0);
        last_repair = end.max(last_repair);
    }
    all_up + trace.length - last_repair
}
