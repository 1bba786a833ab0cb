//! Learns from the first two thirds of a log, and checks the predictions against the last third.
//!
//! A job takes nodes that are neighbours in the log's order, as a scheduler would give them, and needs them all for its
//! whole length. It starts at a moment when they are all up.

use cofail_fit::Sample;
use cofail_model::Seconds;
use cofail_outages::{Interval, Log, Node};
use rayon::prelude::*;

use crate::groups::GroupSearch;
use crate::history::{learn, learn_independent};
use crate::onsets::Onsets;
use crate::rivals::{Rival, Rivals};

/// A job of each size is tried on this many sets of nodes, and on each from this many moments.
const PLACEMENTS: usize = 24;
const STARTS: usize = 500;
/// The rivals learn from this many moments.
const PAST_STARTS: usize = 2000;
/// A node is used if the log covers it for this share of its span on each side of the split.
const LEAST_COVER: f64 = 0.05;

/// Shares are over all windows of all placements.
#[derive(Clone, Copy, Debug)]
pub struct Comparison {
    pub nodes: usize,
    pub length: Seconds,
    pub windows: u64,
    pub survived: f64,
    pub with_groups: f64,
    pub independent: f64,
    /// In the order of `Rival::ALL`.
    rivals: [f64; 3],
    /// The share of windows with two or more bursts that each hit several of the job's nodes. The model allows one.
    pub several_events: f64,
}

impl Comparison {
    pub fn rival(&self, rival: Rival) -> f64 {
        self.rivals[rival as usize]
    }
}

/// What a `Comparison` has as shares, here as counts of the windows of one placement.
struct Counts {
    windows: usize,
    survived: f64,
    with_groups: f64,
    independent: f64,
    rivals: [f64; 3],
    several_events: f64,
}

/// A moment at which all the nodes of a job are up.
struct Start {
    time: Seconds,
    until_failure: Seconds,
}

/// Leaves out the sizes and lengths for which the log has no window.
pub fn backtest(log: &Log, search: GroupSearch, sizes: &[usize], lengths: &[Seconds]) -> Vec<Comparison> {
    let split = Split::of(log);
    let mut comparisons = Vec::new();
    for &size in sizes.iter().filter(|&size| (1..=split.usable.len()).contains(size)) {
        let by_placement: Vec<Vec<Counts>> = split
            .placements(size, PLACEMENTS)
            .into_par_iter()
            .map(|job| count_windows(job, search, split.tested, lengths))
            .collect();
        for (index, &length) in lengths.iter().enumerate() {
            let counts: Vec<&Counts> = by_placement.iter().map(|by_length| &by_length[index]).collect();
            comparisons.extend(compare(size, length, &counts));
        }
    }
    comparisons
}

/// A log's last third, and the nodes that it covers on both sides of where that begins.
pub struct Split<'a> {
    pub tested: Interval,
    usable: Vec<&'a Node>,
}

impl<'a> Split<'a> {
    pub fn of(log: &'a Log) -> Self {
        let span = log.span();
        let split = span.start + span.length() * 2.0 / 3.0;
        let cover = LEAST_COVER * span.length();
        let usable =
            log.nodes.iter().filter(|node| node.watched.start < split - cover && node.watched.end > split + cover);
        Self { tested: Interval { start: split, end: span.end }, usable: usable.collect() }
    }

    /// Up to `most` runs of `size` neighbours, spread evenly.
    pub fn placements(&self, size: usize, most: usize) -> Vec<&[&'a Node]> {
        let possible = (self.usable.len() + 1).saturating_sub(size);
        let count = most.min(possible);
        (0..count).map(|placement| &self.usable[placement * possible / count..][..size]).collect()
    }
}

fn compare(nodes: usize, length: Seconds, counts: &[&Counts]) -> Option<Comparison> {
    let windows: usize = counts.iter().map(|counts| counts.windows).sum();
    if windows == 0 {
        return None;
    }
    let share = |part: &dyn Fn(&Counts) -> f64| counts.iter().copied().map(part).sum::<f64>() / windows as f64;
    Some(Comparison {
        nodes,
        length,
        windows: windows as u64,
        survived: share(&|counts| counts.survived),
        with_groups: share(&|counts| counts.with_groups),
        independent: share(&|counts| counts.independent),
        rivals: std::array::from_fn(|rival| share(&|counts| counts.rivals[rival])),
        several_events: share(&|counts| counts.several_events),
    })
}

/// Learns from what `job` did before `tested`, and counts its windows of each length in `tested`.
fn count_windows(job: &[&Node], search: GroupSearch, tested: Interval, lengths: &[Seconds]) -> Vec<Counts> {
    let past: Vec<Node> = job.iter().map(|node| node.until(tested.start)).collect();
    let past: Vec<&Node> = past.iter().collect();
    let with_groups = learn(&past, search).laws(&(0..job.len()).collect::<Vec<_>>());
    let independent = learn_independent(&past).all_laws();
    let rivals = rivals(&past, search.window, tested.start);

    let bursts = Onsets::of(job, search.window).bursts(search.window);
    let events: Vec<Seconds> = bursts.iter().filter(|burst| burst.size() > 1).map(|burst| burst.first().time).collect();
    let events_by = |time: Seconds| events.partition_point(|&event| event <= time);
    let watched_until = job.iter().map(|node| node.watched.end).fold(tested.end, f64::min);
    let starts = starts(job, tested, STARTS);

    let mut by_length = Vec::new();
    for &length in lengths {
        let windows: Vec<&Start> = starts.iter().filter(|start| start.time + length <= watched_until).collect();
        let survived = windows.iter().filter(|start| start.until_failure >= length);
        let several_events = windows.iter().filter(|start| events_by(start.time + length) - events_by(start.time) > 1);
        by_length.push(Counts {
            windows: windows.len(),
            survived: survived.count() as f64,
            with_groups: windows.len() as f64 * with_groups.survival(length),
            independent: windows.len() as f64 * independent.survival(length),
            rivals: Rival::ALL.map(|rival| windows.len() as f64 * rivals.survival(rival, length)),
            several_events: several_events.count() as f64,
        });
    }
    by_length
}

/// From the `past` of a job's nodes, which ends at `end`.
fn rivals(past: &[&Node], window: Seconds, end: Seconds) -> Rivals {
    let all_watched = Interval { start: past.iter().map(|node| node.watched.start).fold(f64::MIN, f64::max), end };
    let bursts = Onsets::of(past, window).bursts(window);
    let bursts = bursts.iter().filter(|burst| burst.first().time >= all_watched.start).count();
    let (ended, running): (Vec<Start>, Vec<Start>) =
        starts(past, all_watched, PAST_STARTS).into_iter().partition(|start| start.until_failure.is_finite());
    let waits = Sample::new(
        ended.iter().map(|start| start.until_failure).collect(),
        running.iter().map(|start| end - start.time).collect(),
    );
    Rivals::new(bursts as f64 / all_watched.length(), waits)
}

fn starts(job: &[&Node], during: Interval, count: usize) -> Vec<Start> {
    let moments = (0..count).map(|index| during.start + during.length() * index as f64 / count as f64);
    moments.filter_map(|time| start_at(job, time)).collect()
}

fn start_at(job: &[&Node], time: Seconds) -> Option<Start> {
    let mut until_failure = f64::INFINITY;
    for node in job {
        until_failure = until_failure.min(node.next_failure(time)?);
    }
    Some(Start { time, until_failure })
}
