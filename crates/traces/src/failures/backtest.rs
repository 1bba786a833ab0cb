//! Learns from the first two thirds of a log, and checks the predictions against the last third.
//!
//! A job takes nodes that are neighbours in the log's order, as a scheduler would give them, and needs them all for its
//! whole length. It starts at a moment when they are all up.

use cofail_model::Seconds;
use rayon::prelude::*;

use super::groups::bursts;
use super::learn::{learn, learn_independent};
use super::{Grouping, Log, Node};

const PLACEMENTS: usize = 24;
const STARTS: usize = 500;
/// A node is used if the log covers it for this share of its span on each side of the split.
const LEAST_COVER: f64 = 0.05;

/// Shares are over all windows of all placements.
#[derive(Clone, Copy, Debug, Default)]
pub struct Comparison {
    pub nodes: usize,
    pub length: Seconds,
    pub windows: u64,
    pub survived: f64,
    pub with_groups: f64,
    pub independent: f64,
    /// The share of windows with two or more bursts that each hit several of the job's nodes. The model allows one.
    pub several_events: f64,
}

/// Leaves out the sizes and lengths for which the log has no window.
pub fn backtest(
    log: &Log,
    grouping: Grouping,
    window: Seconds,
    sizes: &[usize],
    lengths: &[Seconds],
) -> Vec<Comparison> {
    let (start, end) = log.span();
    let (split, cover) = (start + (end - start) * 2.0 / 3.0, LEAST_COVER * (end - start));
    let usable: Vec<&Node> =
        log.nodes.iter().filter(|node| node.watched.0 < split - cover && node.watched.1 > split + cover).collect();
    let mut all = Vec::new();
    for &size in sizes.iter().filter(|&size| (1..=usable.len()).contains(size)) {
        let placements = PLACEMENTS.min(usable.len() - size + 1);
        let job = |placement: usize| &usable[placement * (usable.len() - size + 1) / placements..][..size];
        let sums: Vec<Vec<Comparison>> = (0..placements)
            .into_par_iter()
            .map(|index| place(job(index), grouping, window, (split, end), lengths))
            .collect();
        for (index, &length) in lengths.iter().enumerate() {
            let windows: u64 = sums.iter().map(|sums| sums[index].windows).sum();
            let share =
                |part: fn(&Comparison) -> f64| sums.iter().map(|sums| part(&sums[index])).sum::<f64>() / windows as f64;
            all.extend((windows > 0).then(|| Comparison {
                nodes: size,
                length,
                windows,
                survived: share(|sums| sums.survived),
                with_groups: share(|sums| sums.with_groups),
                independent: share(|sums| sums.independent),
                several_events: share(|sums| sums.several_events),
            }));
        }
    }
    all
}

/// For each length, sums over the windows of one placement.
fn place(
    job: &[&Node],
    grouping: Grouping,
    window: Seconds,
    (split, end): (Seconds, Seconds),
    lengths: &[Seconds],
) -> Vec<Comparison> {
    let past: Vec<Node> = job.iter().map(|node| node.until(split)).collect();
    let past: Vec<&Node> = past.iter().collect();
    let (with_groups, independent) = (learn(&past, grouping, window), learn_independent(&past));
    let bursts = bursts(job, &(0..job.len()).collect::<Vec<_>>(), window);
    let events: Vec<Seconds> = bursts.into_iter().filter(|(_, hit)| hit.len() > 1).map(|(time, _)| time).collect();
    let watched_until = job.iter().map(|node| node.watched.1).fold(end, f64::min);
    let first_failure =
        |time: Seconds| job.iter().try_fold(f64::INFINITY, |first, node| Some(first.min(node.next_failure(time)?)));
    let starts = (0..STARTS).map(|index| split + (end - split) * index as f64 / STARTS as f64);
    let starts: Vec<(Seconds, Seconds)> = starts.filter_map(|time| Some((time, first_failure(time)?))).collect();
    let sums = |&length: &Seconds| {
        let windows = || starts.iter().filter(|(time, _)| time + length <= watched_until);
        let events_in = |time: Seconds| {
            events.partition_point(|&event| event <= time + length) - events.partition_point(|&event| event <= time)
        };
        let count = windows().count();
        Comparison {
            windows: count as u64,
            survived: windows().filter(|(_, failure)| *failure >= length).count() as f64,
            with_groups: count as f64 * with_groups.survival(length),
            independent: count as f64 * independent.survival(length),
            several_events: windows().filter(|(time, _)| events_in(*time) > 1).count() as f64,
            ..Comparison::default()
        }
    };
    lengths.iter().map(sums).collect()
}
