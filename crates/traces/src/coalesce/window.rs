//! Which windows to try on a log, and which of them is best.

use cofail_model::Seconds;

use super::entry::{Entry, gaps, span};

const WINDOWS_A_DECADE: f64 = 8.0;
/// The windows start at the gap that is longer than one in this many, so that a few near-ties do not set the scale.
const SHORT_GAP_RANK: usize = 20;
/// They end at this many mean gaps, where nearly everything is one burst.
const LONGEST_IN_MEAN_GAPS: f64 = 30.0;
/// They span nine decades at most.
const LEAST_SHARE_OF_LONGEST: f64 = 1e-9;
/// Past this chance that a window catches the next unrelated burst, no knee is looked for.
const MOST_COLLISIONS: f64 = 0.5;

/// Windows worth trying, from the shortest usual gap between entries to several times the mean one. Never empty.
pub fn windows(entries: &[Entry]) -> Vec<Seconds> {
    let mut gaps: Vec<Seconds> = gaps(entries).filter(|&gap| gap > 0.0).collect();
    if gaps.is_empty() {
        return vec![1.0];
    }
    let longest = LONGEST_IN_MEAN_GAPS * span(entries) / gaps.len() as f64;
    let rank = gaps.len() / SHORT_GAP_RANK;
    let (_, short_gap, _) = gaps.select_nth_unstable_by(rank, f64::total_cmp);
    let shortest = short_gap.max(LEAST_SHARE_OF_LONGEST * longest);
    (step_below(shortest)..=step_below(longest)).map(window_at).collect()
}

/// The step of the logarithmic scale at or below `window`.
fn step_below(window: Seconds) -> i32 {
    (window.log10() * WINDOWS_A_DECADE).floor() as i32
}

/// The window at a step of that scale, to two digits.
fn window_at(step: i32) -> Seconds {
    let window = 10f64.powf(f64::from(step) / WINDOWS_A_DECADE);
    format!("{window:.1e}").parse().unwrap_or(window)
}

/// The knee of the sliding technique's curve: where a wider window stops merging more than chance would.
///
/// An unrelated failure is swallowed if it begins within a window of some entry. Dividing the count of bursts by the share
/// of time that is not so covered gives the true count plus the truncations, and dividing again adds the collisions. That
/// sum is least at the knee. See "`coalesce`" in `docs/fitting.md`.
pub fn knee(entries: &[Entry]) -> Seconds {
    let windows = windows(entries);
    let candidates = windows.iter().map(|&window| Candidate::of(entries, window));
    let plausible = candidates.take_while(|candidate| candidate.covered < MOST_COLLISIONS);
    let best = plausible.min_by(|a, b| a.failures_and_faults.total_cmp(&b.failures_and_faults));
    best.map_or(windows[0], |best| best.window)
}

struct Candidate {
    window: Seconds,
    /// The true count of failures, plus the truncations and the collisions.
    failures_and_faults: f64,
    /// The share of the time that lies within a window of some entry.
    covered: f64,
}

impl Candidate {
    fn of(entries: &[Entry], window: Seconds) -> Self {
        let mut bursts = 1.0;
        let mut free_time = 0.0;
        for gap in gaps(entries).filter(|&gap| gap > window) {
            bursts += 1.0;
            free_time = free_time + gap - window;
        }
        let uncovered = free_time / span(entries).max(window);
        Self { window, failures_and_faults: bursts / (uncovered * uncovered), covered: 1.0 - uncovered }
    }
}
