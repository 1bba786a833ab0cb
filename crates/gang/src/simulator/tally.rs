//! The means over a gang's trials. A mean that a cut trial would have been a part of is not given.

use std::collections::BTreeMap;

use cofail_hazards::Cause;
use cofail_model::Seconds;
use cofail_model::scenario::{Gang, Scenario};
use cofail_stats::{Estimate, Moments, Z95};
use serde::Serialize;

use super::outcome::{Ending, Outcome, Parts};
use crate::timeline::Timeline;

/// Quantiles come from the first so many successful trials, which bounds the memory.
const MAKESPANS_KEPT: usize = 1 << 22;

type Interval = [f64; 2];

#[derive(Clone, Debug, Default)]
pub struct Tally {
    pub trials: u64,
    pub cut: u64,
    /// Those of the cut ones whose success was still open.
    pub undecided: u64,
    pub stranded: u64,
    /// Those that something stopped at least once.
    pub interrupted: u64,
    served: Moments,
    interruptions: Moments,
    /// Over the trials that were done, by their deadline or not.
    pub lengths: Moments,
    /// The rest are over the successful ones.
    makespan: Moments,
    time: [Moments; 6],
    delays: Vec<Seconds>,
    makespans: Vec<Seconds>,
}

/// docs/outages.md, "Results", defines each.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct GangMeans {
    pub served: Option<f64>,
    pub served_ci95: Option<Interval>,
    pub makespan: Option<Seconds>,
    pub makespan_ci95: Option<Interval>,
    pub goodput: Option<f64>,
    pub goodput_ci95: Option<Interval>,
    pub interruptions: Option<f64>,
    pub interruptions_ci95: Option<Interval>,
    pub makespan_quantiles: Option<Quantiles<Seconds>>,
    pub makespan_quantiles_ci95: Option<Quantiles<Option<Interval>>>,
    pub time: Option<Parts<Seconds>>,
    pub time_ci95: Option<Parts<Option<Interval>>>,
    pub by_hazard: Option<BTreeMap<String, Seconds>>,
    pub cut: u64,
    pub stranded: u64,
    pub interrupted: u64,
    pub horizon: Seconds,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Quantiles<T> {
    pub p50: T,
    pub p90: T,
    pub p99: T,
}

impl<T> Quantiles<T> {
    fn of(at: impl Fn(f64) -> T) -> Self {
        Self { p50: at(0.5), p90: at(0.9), p99: at(0.99) }
    }
}

impl Tally {
    pub fn add(&mut self, outcome: &Outcome) {
        self.trials += 1;
        self.cut += u64::from(outcome.ending == Ending::Cut);
        self.undecided += u64::from(outcome.success.is_none());
        self.stranded += u64::from(outcome.ending == Ending::Stranded);
        self.interrupted += u64::from(!outcome.delays.is_empty());
        self.served.add(outcome.served);
        self.interruptions.add(outcome.interruptions as f64);
        if let Some(length) = outcome.makespan() {
            self.lengths.add(length);
        }
        if outcome.succeeded() {
            self.add_success(outcome);
        }
    }

    fn add_success(&mut self, outcome: &Outcome) {
        self.makespan.add(outcome.length);
        for (moments, part) in self.time.iter_mut().zip(outcome.time.to_array()) {
            moments.add(part);
        }
        self.delays.resize(self.delays.len().max(outcome.delays.len()), 0.0);
        for (sum, delay) in self.delays.iter_mut().zip(&outcome.delays) {
            *sum += delay;
        }
        if self.makespans.len() < MAKESPANS_KEPT {
            self.makespans.push(outcome.length);
        }
    }

    /// Of successful trials, in ascending order.
    pub fn makespans(&self) -> Vec<Seconds> {
        let mut makespans = self.makespans.clone();
        makespans.sort_unstable_by(f64::total_cmp);
        makespans
    }

    pub fn estimate(&self, scenario: &Scenario, gang: &Gang) -> Estimate<GangMeans> {
        let nothing = Moments::default();
        let is_decided = self.undecided == 0;
        let [served, makespan, interruptions] =
            [self.served, self.makespan, self.interruptions].map(|moments| if is_decided { moments } else { nothing });
        let lengths = if self.lengths.count() == self.trials { self.lengths } else { nothing };
        let has_makespan = makespan.count() > 0;
        let sorted = self.makespans();
        let calm = Timeline::of(gang).length();

        Estimate::new(self.makespan.count(), self.trials).with_undecided(self.undecided).with_means(GangMeans {
            served: served.mean(),
            served_ci95: served.ci95_within(0.0, 1.0),
            makespan: makespan.mean(),
            makespan_ci95: makespan.ci95_within(calm, f64::INFINITY),
            goodput: lengths.mean().map(|length| gang.work / length),
            goodput_ci95: lengths
                .ci95_within(calm, f64::INFINITY)
                .map(|[low, high]| [gang.work / high, gang.work / low]),
            interruptions: interruptions.mean(),
            interruptions_ci95: interruptions.ci95_within(0.0, f64::INFINITY),
            makespan_quantiles: has_makespan.then(|| Quantiles::of(|share| quantile(&sorted, share))),
            makespan_quantiles_ci95: has_makespan.then(|| Quantiles::of(|share| quantile_ci95(&sorted, share))),
            time: has_makespan.then(|| Parts::from_array(self.time.map(|part| part.mean().unwrap_or(0.0)))),
            time_ci95: has_makespan
                .then(|| Parts::from_array(self.time.map(|part| part.ci95_within(0.0, f64::INFINITY)))),
            by_hazard: has_makespan.then(|| self.mean_delays(scenario)),
            cut: self.cut,
            stranded: self.stranded,
            interrupted: self.interrupted,
            horizon: scenario.cutoff,
        })
    }

    /// By name, for every cause that has had any.
    fn mean_delays(&self, scenario: &Scenario) -> BTreeMap<String, Seconds> {
        let mut means = BTreeMap::new();
        for (cause, sum) in Cause::all(scenario).zip(&self.delays).filter(|&(_, &sum)| sum > 0.0) {
            *means.entry(cause.name(scenario).to_owned()).or_default() += sum / self.makespan.count() as f64;
        }
        means
    }
}

impl FromIterator<Outcome> for Tally {
    fn from_iter<I: IntoIterator<Item = Outcome>>(outcomes: I) -> Self {
        let mut tally = Self::default();
        outcomes.into_iter().for_each(|outcome| tally.add(&outcome));
        tally
    }
}

/// The least value that `share` of them do not exceed.
fn quantile(sorted: &[Seconds], share: f64) -> Seconds {
    sorted[((share * sorted.len() as f64).ceil() as usize).saturating_sub(1)]
}

/// From the ranks that the count below the quantile can have. None if the sample does not reach that far.
fn quantile_ci95(sorted: &[Seconds], share: f64) -> Option<Interval> {
    let middle = share * sorted.len() as f64;
    let half = Z95 * (middle * (1.0 - share)).sqrt();
    let low = ((middle - half).floor() as usize).checked_sub(1)?;
    Some([sorted[low], *sorted.get((middle + half).ceil() as usize)?])
}
