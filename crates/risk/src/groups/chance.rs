//! How large a burst must be to be more than unrelated failures that coincide.

use cofail_model::Seconds;
use statrs::distribution::{DiscreteCDF, Poisson};

use crate::bursts::{Burst, Bursts};
use crate::onsets::Onsets;

/// Failures are denser at some times, such as working hours, so chance is granted this many times their rate.
pub const DENSER: f64 = 2.0;
/// Chance must give as many large bursts less often than this. A candidate's merit guards against there being many.
const SIGNIFICANCE: f64 = 0.05;
/// The rate at busy times comes from the gaps of up to this many windows.
const NEARBY_WINDOWS: f64 = 5.0;
/// Within an event, the median gap is at most this share of the mean one. Office hours alone give about 0.15.
const SUDDEN: f64 = 0.05;

/// The least size of which `bursts` has clearly more than chance gives.
pub fn telling_size(onsets: &Onsets, bursts: &Bursts) -> Option<usize> {
    let mut sizes: Vec<usize> = bursts.iter().map(Burst::size).collect();
    sizes.sort_unstable();
    let chance =
        if onsets.bursts_are_ties() { Chance::of_ties(onsets, bursts, &sizes) } else { Chance::of(onsets, bursts) };
    let least_size = (2..=*sizes.last()?).find(|&size| {
        let seen = sizes.len() - sizes.partition_point(|&other| other < size);
        at_least(seen, sizes.len() as f64 * chance.of_reaching(size)) < SIGNIFICANCE
    })?;
    are_sudden(bursts, least_size).then_some(least_size)
}

/// Whether the bursts of `least_size` or more are events, rather than busy times that a wide window has joined up.
fn are_sudden(bursts: &Bursts, least_size: usize) -> bool {
    let mut gaps = Vec::new();
    for burst in bursts.iter().filter(|burst| burst.size() >= least_size) {
        let steps = burst.onsets.windows(2).filter(|pair| pair[0].node != pair[1].node);
        gaps.extend(steps.map(|pair| pair[1].time - pair[0].time));
    }
    let middle = gaps.len() / 2;
    let (_, &mut median, _) = gaps.select_nth_unstable_by(middle, f64::total_cmp);
    median <= SUDDEN * bursts.watched / bursts.failures() as f64
}

enum Chance {
    /// Each failure of a burst is followed by another within the window with this probability.
    Chain(f64),
    /// A tick has this many failures on average.
    Ties(f64),
}

impl Chance {
    fn of(onsets: &Onsets, bursts: &Bursts) -> Self {
        let all: Vec<Burst> = bursts.iter().collect();
        let window = onsets.slot() / 2.0;
        let covered: Seconds = all.iter().map(|&burst| length(burst) + window).sum();
        let usual_rate = all.len() as f64 / (bursts.watched - covered).max(window);

        // A node that fails over and over keeps its burst open for longer.
        let lone: Vec<Seconds> = all.iter().filter(|burst| burst.size() == 1).map(|&burst| length(burst)).collect();
        let open = window + lone.iter().sum::<Seconds>() / lone.len().max(1) as f64;
        Self::Chain(-(-DENSER * usual_rate.max(nearby_rate(&all, window)) * open).exp_m1())
    }

    /// `sizes` are those of the bursts, in ascending order.
    fn of_ties(onsets: &Onsets, bursts: &Bursts, sizes: &[usize]) -> Self {
        let ticks = bursts.watched / onsets.tick + 1.0;
        let empty = 1.0 - sizes.len() as f64 / ticks;
        // Neither the empty ticks nor the median is moved by a few real events.
        let mean = if empty > 0.1 { -empty.ln() } else { sizes[sizes.len() / 2] as f64 };
        Self::Ties(DENSER * mean)
    }

    /// The chance that a burst has `size` nodes or more.
    fn of_reaching(&self, size: usize) -> f64 {
        match *self {
            Self::Chain(followed) => followed.powf(size as f64 - 1.0),
            Self::Ties(mean) => at_least(size, mean) / at_least(1, mean),
        }
    }
}

fn length(burst: Burst) -> Seconds {
    burst.last().time - burst.first().time
}

/// The rate at which another node fails soon after a burst has closed.
fn nearby_rate(bursts: &[Burst], window: Seconds) -> f64 {
    let nearby = NEARBY_WINDOWS * window;
    let mut followers = 0.0;
    let mut waited = window;
    for pair in bursts.windows(2) {
        let (last, next) = (pair[0].last(), pair[1].first());
        waited += (next.time - last.time).clamp(window, nearby) - window;
        if next.time - last.time <= nearby && next.node != last.node {
            followers += 1.0;
        }
    }
    // Less one, so that a single near miss in a short log is no sign of busy times.
    (followers - 1.0) / waited
}

/// The chance of `count` or more, where `mean` are expected.
fn at_least(count: usize, mean: f64) -> f64 {
    Poisson::new(mean).map_or(0.0, |poisson| poisson.sf(count as u64 - 1))
}
