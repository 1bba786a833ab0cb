//! How long a job on some nodes would have waited for its first failure, from every moment of a log.
//!
//! A job starts at an arbitrary moment, and only its first failure counts. So failures that come in a cluster weigh as
//! one for a long job, and each by itself for a short one. Measuring that directly is right at every length of job,
//! where a fitted shape would be stretched from months to minutes.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use cofail_model::Seconds;

use crate::hazard::{EDGES, Hazard, STEPS};

/// The last rate is that of about this many of the longest waits together, or of a quarter of a short log's.
const TAIL_FAILURES: f64 = 10.0;
/// Fewer failures than this tell no shape.
const LEAST_FAILURES: f64 = 4.0;
/// The rate counts as constant while it is within this many standard errors of that, and this share.
const STANDARD_ERRORS: f64 = 3.0;
const NEGLIGIBLE: f64 = 0.02;

/// A value for the nodes' own failures, and one for those that a group's strike caused.
#[derive(Clone, Copy, Default)]
pub struct ByCause<T> {
    pub own: T,
    pub shared: T,
}

/// A time in which one node was up.
#[derive(Clone, Copy)]
pub struct Spell {
    pub start: Seconds,
    pub end: Seconds,
    /// How much of the failure that ended it each cause has. Both are 0 if the watch ended.
    pub blame: ByCause<f64>,
    /// No job starts from `end` to this time, while the node is down and its burst may go on.
    pub settled: Seconds,
    /// The node's mean rates.
    pub rates: ByCause<f64>,
}

#[derive(Default)]
pub struct Waits {
    tallies: ByCause<Tally>,
    /// The total length of the moments at which a job could start.
    moments: Seconds,
}

struct Tally {
    /// For each step, the length of the moments whose wait ended in it.
    ended: [f64; STEPS],
    /// What the mean rates of the nodes that were up would make of that.
    expected: [f64; STEPS],
    /// For each step, how many failures were waited for until its start.
    reached: [f64; STEPS],
    /// How many failures the mean rates would give.
    expected_at_once: f64,
    /// Those with which a log begins. Nobody waited for them, yet they count in its rate.
    opening: f64,
}

/// Moments that all wait for the end of the same spell.
#[derive(Clone, Copy)]
struct Moments {
    shortest_wait: Seconds,
    longest_wait: Seconds,
}

impl Waits {
    /// Adds a job that needs the nodes of `spells`, as far as they are up when it starts.
    pub fn add_job(&mut self, mut spells: Vec<Spell>) {
        spells.sort_by(|a, b| a.start.total_cmp(&b.start));
        let Some(mut now) = spells.first().map(|spell| spell.start) else { return };
        if let Some(opening) = spells.iter().filter(|spell| spell.end == now).map(Soonest).max() {
            self.tallies.own.opening += opening.0.blame.own;
            self.tallies.shared.opening += opening.0.blame.shared;
        }

        let mut coming = spells.iter().peekable();
        let mut running = BinaryHeap::new();
        let mut rates = ByCause::<f64>::default();
        let mut settled = now;
        while now.is_finite() {
            while let Some(spell) = coming.next_if(|spell| spell.start <= now) {
                rates.add(spell.rates, 1.0);
                running.push(Soonest(spell));
            }
            while let Some(&Soonest(spell)) = running.peek().filter(|soonest| soonest.0.end <= now) {
                rates.add(spell.rates, -1.0);
                settled = settled.max(spell.settled);
                running.pop();
            }

            let mut next = coming.peek().map_or(f64::INFINITY, |spell| spell.start);
            if let Some(&Soonest(first)) = running.peek() {
                next = next.min(first.end);
                let moments = Moments { shortest_wait: first.end - next, longest_wait: first.end - now.max(settled) };
                self.add_moments(moments, first.blame, rates);
            }
            now = next;
        }
    }

    fn add_moments(&mut self, moments: Moments, blame: ByCause<f64>, rates: ByCause<f64>) {
        if moments.length() > 0.0 {
            self.moments += moments.length();
            self.tallies.own.add(moments, blame.own, rates.own);
            self.tallies.shared.add(moments, blame.shared, rates.shared);
        }
    }

    /// The factor by which a node's mean rate must be multiplied, at each age of a job, to give the job's risk.
    pub fn factors(&self) -> ByCause<Hazard> {
        let ByCause { own, shared } = &self.tallies;
        let mean_gap = self.moments / (own.reached[0] + shared.reached[0]);
        ByCause { own: own.factor(mean_gap), shared: shared.factor(mean_gap) }
    }
}

impl ByCause<f64> {
    fn add(&mut self, other: Self, sign: f64) {
        self.own += sign * other.own;
        self.shared += sign * other.shared;
    }
}

impl Moments {
    fn length(self) -> Seconds {
        self.longest_wait - self.shortest_wait
    }
}

impl Default for Tally {
    fn default() -> Self {
        let none = [0.0; STEPS];
        Self { ended: none, expected: none, reached: none, expected_at_once: 0.0, opening: 0.0 }
    }
}

impl Tally {
    fn add(&mut self, moments: Moments, blame: f64, rate: f64) {
        let Moments { shortest_wait, longest_wait } = moments;
        self.expected_at_once += rate * moments.length();
        for (step, edges) in EDGES.windows(2).enumerate().take_while(|(_, edges)| edges[0] < longest_wait) {
            let (start, end) = (edges[0], edges[1]);
            let from = shortest_wait.clamp(start, end);
            let to = longest_wait.min(end);
            self.ended[step] += blame * (to - from);
            // All the moments still wait until `from`, and ever fewer from there.
            let waited = (from - start) * moments.length() + (to - from) * (longest_wait - (from + to) / 2.0);
            self.expected[step] += rate * waited;
            if shortest_wait <= start {
                self.reached[step] += blame;
            }
        }
    }

    /// A constant where the waits allow that, since it has the least noise.
    fn factor(&self, mean_gap: Seconds) -> Hazard {
        let failures = self.reached[0];
        if self.expected_at_once <= 0.0 {
            return Hazard::constant(1.0);
        }
        let constant = Hazard::constant((failures + self.opening) / self.expected_at_once);
        if failures < LEAST_FAILURES {
            return constant;
        }

        let measured = self.measured().times((failures + self.opening) / failures);
        let is_within_noise = |&length: &Seconds| {
            let error = (measured.within(length) / constant.within(length)).ln().abs();
            // One gap that happens to be short moves the count by one.
            error <= STANDARD_ERRORS * relative_noise(length / mean_gap, failures) + 1.5 / failures + NEGLIGIBLE
        };
        if EDGES[1..].iter().all(is_within_noise) { constant } else { measured }
    }

    fn measured(&self) -> Hazard {
        let enough = (self.reached[0] / 4.0).min(TAIL_FAILURES);
        let tail = self.reached.iter().rposition(|&failures| failures >= enough).unwrap_or(0);
        let over = |from: usize, to: usize| {
            let expected: f64 = self.expected[from..to].iter().sum();
            if expected > 0.0 { self.ended[from..to].iter().sum::<f64>() / expected } else { 0.0 }
        };
        Hazard { rates: std::array::from_fn(|step| if step < tail { over(step, step + 1) } else { over(tail, STEPS) }) }
    }
}

/// The standard error, as a share, of the hazard that is measured over `gaps` mean gaps of a Poisson process.
fn relative_noise(gaps: f64, failures: f64) -> f64 {
    // This is 2 (eˣ − 1 − x) / x² − 1, whose series starts with x / 3.
    let variance = if gaps < 0.01 { gaps / 3.0 } else { 2.0 * (gaps.exp_m1() - gaps) / (gaps * gaps) - 1.0 };
    (variance / failures).sqrt()
}

/// The greatest ends first. Of those that end together, a strike comes before an own failure, and that before none.
#[derive(Clone, Copy)]
struct Soonest<'a>(&'a Spell);

impl Ord for Soonest<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        let (ours, theirs) = (self.0, other.0);
        let by_cause =
            ours.blame.shared.total_cmp(&theirs.blame.shared).then(ours.blame.own.total_cmp(&theirs.blame.own));
        theirs.end.total_cmp(&ours.end).then(by_cause)
    }
}

impl PartialOrd for Soonest<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Soonest<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Soonest<'_> {}
