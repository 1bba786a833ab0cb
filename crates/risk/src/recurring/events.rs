//! A log's failures as strikes, by cause.

use std::collections::BTreeMap;

use cofail_model::Seconds;
use cofail_outages::{Fault, Interval, Node};
use cofail_text::significant;

use crate::history::History;

/// A restart takes about this long. Failures that are further apart interrupt a gang twice, whatever links them.
pub const LONGEST_WINDOW: Seconds = 300.0;
const WINDOWS_TRIED: i32 = 9;
/// Causes with fewer strikes are pooled, unless each is known to be a hazard.
const FEWEST_OF_A_CAUSE: usize = 30;
const MOST_CAUSES: usize = 12;
/// Differences of large times are not exact beyond this.
const DETECT_DIGITS: usize = 4;

/// Nodes that went down together.
#[derive(Clone)]
pub struct Event {
    pub start: Seconds,
    /// Positions among the nodes, ascending.
    pub nodes: Vec<usize>,
    /// The mean over its nodes. Infinite if they never come back.
    pub hold: Seconds,
    pub detect: Option<Seconds>,
    pub cause: Cause,
}

/// What tells strikes apart before their nodes do.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cause {
    /// None for the pool of rare kinds.
    pub kind: Option<u32>,
    pub is_partition: bool,
    pub is_permanent: bool,
    /// The bits of the time to detection, where that is a constant of each hazard.
    detect: Option<u64>,
}

#[derive(Clone, Copy)]
pub struct Failure {
    node: usize,
    fault: Fault,
}

/// Every row, in order of time. That is right only if the log also has the strikes on nodes that were down.
pub fn all_faults(nodes: &[&Node], knows_ends: bool) -> Vec<Failure> {
    in_order(nodes, |node| {
        let end = |fault: &Fault| if knows_ends { fault.end } else { fault.end.min(node.watched.end) };
        node.faults.iter().map(|fault| Fault { end: end(fault), ..*fault }).collect()
    })
}

/// One failure for each outage, in order of time. One that has not ended counts for as long as it was watched.
pub fn outages(nodes: &[&Node]) -> Vec<Failure> {
    in_order(nodes, |node| {
        let as_fault = |&Interval { start, end }: &Interval| {
            let first = node.faults.get(node.faults.partition_point(|fault| fault.start < start));
            let untold = Fault { start, end, kind: 0, detect: None, is_partition: false };
            Fault { start, end: end.min(node.watched.end), ..first.copied().unwrap_or(untold) }
        };
        node.outages.iter().map(as_fault).collect()
    })
}

fn in_order(nodes: &[&Node], faults_of: impl Fn(&Node) -> Vec<Fault>) -> Vec<Failure> {
    let mut failures = Vec::new();
    for (position, node) in nodes.iter().enumerate() {
        failures.extend(faults_of(node).into_iter().map(|fault| Failure { node: position, fault }));
    }
    failures.sort_by(|a, b| a.fault.start.total_cmp(&b.fault.start));
    failures
}

/// The widest of `widest` and its halves within which clearly more failures follow another than chance gives, or 0.
///
/// In a busy fleet, chance alone fills a wide window, and only a narrow one can show more.
pub fn window_of_near_ties(failures: &[Failure], widest: Seconds) -> Seconds {
    let mut times: Vec<Seconds> = failures.iter().map(|failure| failure.fault.start).collect();
    times.dedup();
    let mut windows = (0..WINDOWS_TRIED).map(|halvings| widest * 0.5f64.powi(halvings));
    windows.find(|&window| have_near_ties(&times, window)).unwrap_or(0.0)
}

fn have_near_ties(times: &[Seconds], window: Seconds) -> bool {
    let [first, .., last] = times[..] else { return false };
    let near = times.windows(2).filter(|pair| pair[1] - pair[0] <= window).count() as f64;
    let by_chance = times.len() as f64 * -(-window * times.len() as f64 / (last - first)).exp_m1();
    near > 2.0 * by_chance + 3.0 * by_chance.sqrt()
}

/// Failures that start at the very same time for the same cause are one strike. Unless causes `are_named`, their times to
/// detection tell them apart.
pub fn of_ties(failures: &[Failure], are_named: bool) -> Vec<Event> {
    let mut events = Vec::new();
    for tie in failures.chunk_by(|a, b| a.fault.start == b.fault.start) {
        let detect = |failure: &Failure| {
            let time = failure.fault.detect.filter(|_| !are_named)?;
            Some(significant(time, DETECT_DIGITS).to_bits())
        };
        for (key, strike) in grouped(tie, |failure| Cause { detect: detect(failure), ..cause(failure) }) {
            events.push(Event { cause: key, ..event(&strike) });
        }
    }
    events
}

pub fn of_bursts(failures: &[Failure], window: Seconds) -> Vec<Event> {
    bursts(failures, |failure| failure.fault.start, window).map(event).collect()
}

/// Cuts `failures`, which are in order of `time`, into strikes. A strike goes on while each failure is within `window` of
/// the last, as at the knee, but for no longer than that or `LONGEST_WINDOW`.
pub fn bursts<T>(failures: &[T], time: fn(&T) -> Seconds, window: Seconds) -> impl Iterator<Item = &[T]> {
    let mut rest = failures;
    std::iter::from_fn(move || {
        let latest = time(rest.first()?) + window.max(LONGEST_WINDOW);
        let goes_on = |pair: &&[T]| time(&pair[1]) <= latest.min(time(&pair[0]) + window);
        let length = 1 + rest.windows(2).take_while(goes_on).count();
        rest.split_off(..length)
    })
}

/// In a log of coarse times, the failures of one step are a strike only if a risk group explains them.
pub fn of_groups(failures: &[Failure], history: &History) -> Vec<Event> {
    let mut events = Vec::new();
    for tie in failures.chunk_by(|a, b| a.fault.start == b.fault.start) {
        for (group, together) in grouped(tie, |failure| history.group_of_failure(failure.node, failure.fault.start)) {
            match group {
                Some(_) => events.push(event(&together)),
                None => events.extend(each_alone(&together)),
            }
        }
    }
    events
}

pub fn each_alone(failures: &[Failure]) -> Vec<Event> {
    failures.chunks(1).map(event).collect()
}

fn grouped<Key: Ord>(failures: &[Failure], key: impl Fn(&Failure) -> Key) -> BTreeMap<Key, Vec<Failure>> {
    let mut groups: BTreeMap<Key, Vec<Failure>> = BTreeMap::new();
    for failure in failures {
        groups.entry(key(failure)).or_default().push(*failure);
    }
    groups
}

fn cause(Failure { fault, .. }: &Failure) -> Cause {
    let is_permanent = fault.end == f64::INFINITY;
    Cause { kind: Some(fault.kind), is_partition: fault.is_partition, is_permanent, detect: None }
}

/// The first failure gives it its cause.
fn event(failures: &[Failure]) -> Event {
    let mut nodes: Vec<usize> = failures.iter().map(|failure| failure.node).collect();
    nodes.sort_unstable();
    nodes.dedup();
    let down: Seconds = failures.iter().map(|failure| failure.fault.end - failure.fault.start).sum();
    let first = &failures[0];
    let cause = Cause { is_permanent: down == f64::INFINITY, ..cause(first) };
    Event { start: first.fault.start, hold: down / nodes.len() as f64, nodes, detect: first.fault.detect, cause }
}

/// Each cause's strikes, in order of time.
pub fn by_cause(events: Vec<Event>, pools_rare_kinds: bool) -> BTreeMap<Cause, Vec<Event>> {
    let mut counts: BTreeMap<Option<u32>, usize> = BTreeMap::new();
    events.iter().for_each(|event| *counts.entry(event.cause.kind).or_default() += 1);
    let mut ranked: Vec<usize> = counts.values().copied().collect();
    ranked.sort_unstable_by(|a, b| b.cmp(a));
    let fewest = ranked.get(MOST_CAUSES).map_or(0, |count| count + 1).max(FEWEST_OF_A_CAUSE);
    let has_pool = pools_rare_kinds && ranked.iter().filter(|&&count| count < fewest).count() > 1;

    let mut causes: BTreeMap<Cause, Vec<Event>> = BTreeMap::new();
    for event in events {
        let is_pooled = has_pool && counts[&event.cause.kind] < fewest;
        let kind = event.cause.kind.filter(|_| !is_pooled);
        causes.entry(Cause { kind, ..event.cause }).or_default().push(event);
    }
    causes
}
