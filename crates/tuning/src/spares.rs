//! What each further spare buys, with the rest of a design as it is.

use std::collections::BTreeMap;

use cofail_gang::timeline::Timeline;
use cofail_model::scenario::{Gang, MAX_GANG_NODES, Scenario, ScenarioError};
use cofail_stats::Difference;
use serde::Serialize;

use crate::bench::{Bench, Conditions};
use crate::judge::Judge;
use crate::pool::Pool;
use crate::sample::Sample;
use crate::standing::{Gain, Standing};
use crate::wide::{Outages, WideOutages};

/// How often `Spares::of` calls `advance`.
pub const SPARES_STAGES: u64 = 8;
/// Spares that together buy less reliability and less goodput than this are not worth having.
pub const NEGLIGIBLE_GAIN: f64 = 0.001;
/// Spares are ample once the job waits for nodes for less than this share of its time.
const NEGLIGIBLE_WAIT: f64 = 1e-4;
/// Trials that meet fewer outages of a kind cannot tell what it costs.
const TELLING_OUTAGES: f64 = 10.0;
const PROBE_SEED: u64 = 0x59a2_e500_0000_0000;
/// A probe and a row get these shares of a stage's budget.
const PROBE_EFFORT: f64 = 0.1;
const ROW_EFFORT: f64 = 0.6;
/// The table goes from none to ample in at most so many equal steps.
const MOST_STEPS: usize = 16;
/// So many more rows may close in on the least number that is enough.
const MOST_BISECTIONS: usize = 7;
/// As many nodes as there are ranks may be added, and this many in any case.
const LEAST_ROOM: usize = 32;

pub struct Spares {
    pub rows: Vec<SpareRow>,
    pub advice: Advice,
    /// Outages that the recommended spares do not make up for, if they may matter and the trials hardly met them.
    pub unpriced: Option<Outages>,
}

#[derive(Serialize)]
pub struct SpareRow {
    pub spares: usize,
    #[serde(flatten)]
    pub standing: Standing,
    /// Over the row before.
    pub gain: Option<Gain>,
}

pub enum Advice {
    /// No larger number in the table buys `NEGLIGIBLE_GAIN` over this one. It `is_sure` if the intervals say so too.
    Enough { spares: usize, is_sure: bool },
    /// The last row still gains, or there is no other.
    MoreMayPay,
    /// The job does not finish even in the last row.
    Hopeless,
}

/// By the number of spares.
type Samples = BTreeMap<usize, Sample>;

impl Spares {
    pub fn of(scenario: &Scenario, design: &Gang, effort: f64, advance: &dyn Fn()) -> Result<Self, ScenarioError> {
        let mut pool = Pool::new(scenario, design)?;
        let most = most_spares(scenario, design);
        let ample = ample_spares(&mut pool, most, effort);
        let wide = WideOutages::of(scenario, design.work, most);
        let counts = counts_to_try(design.spares(), ample, wide.spares_to_leave(NEGLIGIBLE_WAIT), most);
        advance();

        let top = counts[counts.len() - 1];
        let (resized, gang) = pool.with_spares(top);
        let (judge, sample) = Judge::starting_with(resized, &gang, ROW_EFFORT * effort);
        let is_hopeless = sample.successes() == 0 && sample.standing().goodput.is_none();
        let mut samples = Samples::from([(top, sample)]);
        let mut measure = |spares: usize| {
            let (resized, gang) = pool.with_spares(spares);
            judge.measure(resized, &gang)
        };

        let rest = if is_hopeless { &[] } else { &counts[..counts.len() - 1] };
        let stages = SPARES_STAGES as usize - 2;
        for stage in 0..stages {
            for &spares in rest.iter().skip(stage).step_by(stages) {
                samples.insert(spares, measure(spares));
            }
            advance();
        }
        for _ in 0..MOST_BISECTIONS {
            let enough = least_enough(&samples);
            match samples.range(..enough).next_back() {
                Some((&fewer, _)) if enough - fewer > 1 => {
                    let middle = fewer.midpoint(enough);
                    samples.insert(middle, measure(middle));
                }
                _ => break,
            }
        }
        advance();
        let advice = if is_hopeless { Advice::Hopeless } else { advice(&samples, scenario.deadline.is_some()) };
        let unpriced = match advice {
            Advice::Enough { spares, .. } => Some(wide.beyond(spares)).filter(|it| are_unpriced(it, &samples[&spares])),
            _ => None,
        };
        Ok(Self { rows: rows(&samples), advice, unpriced })
    }
}

/// A trace says nothing of nodes that it lacks.
fn most_spares(scenario: &Scenario, design: &Gang) -> usize {
    let room = design.size.max(LEAST_ROOM).min(MAX_GANG_NODES.saturating_sub(scenario.nodes.len()));
    design.spares() + if scenario.trace.is_some() { 0 } else { room }
}

/// Doubles the spares until the job all but never lacks one.
fn ample_spares(pool: &mut Pool, most: usize, effort: f64) -> usize {
    let mut spares = 1;
    while spares < most {
        let (scenario, gang) = pool.with_spares(spares);
        let bench = Bench::new(scenario, PROBE_EFFORT * effort);
        let calm_length = Timeline::of(&gang).length();
        let until = bench.steering_limit(calm_length.max(bench.affordable_length()));
        let probe = &bench.samples(&[gang], Conditions { seed: PROBE_SEED, until }, bench.stage_steps, 2)[0];
        if probe.waiting_share() < NEGLIGIBLE_WAIT && !probe.any_is_stranded() {
            return spares;
        }
        spares *= 2;
    }
    most
}

/// In ascending order, with the scenario's `own` number and one past both that and the `ample` one. The probes for that may
/// have missed an outage of `widest` nodes.
fn counts_to_try(own: usize, ample: usize, widest: usize, most: usize) -> Vec<usize> {
    let mut counts: Vec<usize> = (0..ample).step_by(ample.div_ceil(MOST_STEPS).max(1)).collect();
    let for_widest = if widest >= ample { (ample + widest).min(most) } else { ample };
    let plenty = own.max(for_widest);
    counts.extend([own, ample, for_widest, (own + 1).min(most), (plenty + (plenty / 2).max(2)).min(most)]);
    counts.sort_unstable();
    counts.dedup();
    counts
}

/// The least number over which no larger one gains.
fn least_enough(samples: &Samples) -> usize {
    let is_enough = |&spares: &usize| !more_would_gain(samples, spares, false, |gain| gain.mean);
    samples.keys().copied().find(is_enough).expect("nothing is larger than the last")
}

/// Whether the `figure` of the gain of any larger number is not negligible.
fn more_would_gain(samples: &Samples, spares: usize, may_be_late: bool, figure: impl Fn(Difference) -> f64) -> bool {
    let sample = &samples[&spares];
    let standing = sample.standing();
    samples.range(spares + 1..).any(|(_, more)| {
        let Gain { reliability, goodput } = more.gain_over(sample);
        // Where all trials end alike, the interval of the reliability only tells how many there were.
        let reliability = reliability.filter(|_| may_be_late || more.pairs(sample).differing() > 0);
        let gains = [reliability, goodput].into_iter().flatten().any(|gain| figure(gain) >= NEGLIGIBLE_GAIN);
        let only_more_finish = standing.cut && !more.any_is_cut();
        gains || only_more_finish || (standing.cut && standing.reliability.is_none_or(|share| share == 0.0))
    })
}

fn advice(samples: &Samples, has_deadline: bool) -> Advice {
    let spares = least_enough(samples);
    if samples.range(spares + 1..).next().is_none() {
        return Advice::MoreMayPay;
    }
    // A hundred trials that all meet a deadline do not show that more spares would save under one job in a thousand.
    let may_be_late = has_deadline && samples[&spares].successes() > 0;
    Advice::Enough { spares, is_sure: !more_would_gain(samples, spares, may_be_late, |gain| gain.ci95[1]) }
}

fn are_unpriced(outages: &Outages, sample: &Sample) -> bool {
    outages.share >= NEGLIGIBLE_GAIN && outages.rate * sample.total_length() < TELLING_OUTAGES
}

fn rows(samples: &Samples) -> Vec<SpareRow> {
    let row = |(&spares, sample): (&usize, &Sample)| SpareRow {
        spares,
        standing: sample.standing(),
        gain: samples.range(..spares).next_back().map(|(_, fewer)| sample.gain_over(fewer)),
    };
    samples.iter().map(row).collect()
}
