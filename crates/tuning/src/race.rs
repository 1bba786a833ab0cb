//! Picks among designs on paired draws. Every race has draws of its own, so that no luck carries over.

use std::slice;

use cofail_gang::theory;
use cofail_gang::timeline::Timeline;
use cofail_model::Seconds;
use cofail_model::scenario::Gang;

use crate::bench::{Bench, Conditions, Entrant};
use crate::sample::Sample;

/// Far from the judge's, and from any that a user would give to `simulate`.
const FIRST_SEED: u64 = 0x5ea2_c400_0000_0000;
const LEAST_TRIALS: usize = 2;
/// Fewer give too wide an interval to show any gain.
const LEAST_DUEL_TRIALS: usize = 8;
/// A curve is fitted to the reliability only if so many trials succeed, and so many do not.
const TELLING_TRIALS: usize = 30;

pub struct Races<'a> {
    bench: Bench<'a>,
    seed: u64,
    /// Of the last winner's trials.
    longest: Seconds,
}

impl<'a> Races<'a> {
    pub fn new(bench: Bench<'a>) -> Self {
        Self { bench, seed: FIRST_SEED, longest: f64::INFINITY }
    }

    /// The position of the best of `designs`, by successive halving: the worse half leaves, and the rest get more trials.
    pub fn best_of(&mut self, designs: &[Gang]) -> usize {
        let mut positions: Vec<usize> =
            (0..designs.len()).filter(|&at| !designs[..at].contains(&designs[at])).collect();
        if positions.len() == 1 {
            return 0;
        }
        let conditions = self.fresh_conditions();
        let rounds = positions.len().next_power_of_two().ilog2();
        let mut entrants: Vec<Entrant> = positions.iter().map(|&at| self.bench.enter(&designs[at])).collect();
        while entrants.len() > 1 {
            self.bench.extend_all(&mut entrants, conditions, self.bench.stage_steps / f64::from(rounds), LEAST_TRIALS);
            let survivors = better_half(&entrants);
            positions = only(positions, &survivors);
            entrants = only(entrants, &survivors);
        }
        self.longest = entrants[0].sample.longest().max(Timeline::of(&designs[positions[0]]).length());
        positions[0]
    }

    /// The best of `challengers`, if on new draws it clearly beats `holder` by `margin`, and else `holder`.
    pub fn challenge(&mut self, holder: Gang, challengers: &[Gang], margin: f64) -> Gang {
        if challengers.is_empty() {
            return holder;
        }
        let challenger = challengers[self.best_of(challengers)].clone();
        if self.clearly_beats(&challenger, &holder, margin) { challenger } else { holder }
    }

    pub fn clearly_beats(&mut self, ours: &Gang, theirs: &Gang, margin: f64) -> bool {
        self.duel(ours, theirs, |ours, theirs| ours.clearly_beats(theirs, margin))
    }

    pub fn is_clearly_more_reliable(&mut self, ours: &Gang, theirs: &Gang) -> bool {
        self.duel(ours, theirs, Sample::is_clearly_more_reliable)
    }

    fn duel(&mut self, ours: &Gang, theirs: &Gang, wins: impl Fn(&Sample, &Sample) -> bool) -> bool {
        if ours == theirs {
            return false;
        }
        let conditions = self.fresh_conditions();
        let pair = [ours.clone(), theirs.clone()];
        let samples = self.bench.samples(&pair, conditions, self.bench.stage_steps / 2.0, LEAST_DUEL_TRIALS);
        wins(&samples[0], &samples[1])
    }

    /// A whole stage's trials of one design.
    pub fn survey(&mut self, design: &Gang) -> Sample {
        let conditions = self.fresh_conditions();
        self.bench.samples(slice::from_ref(design), conditions, self.bench.stage_steps, LEAST_TRIALS).swap_remove(0)
    }

    /// A score for each design, to fit a curve to: its reliability, or its headway where that tells too little.
    pub fn scores(&mut self, designs: &[Gang]) -> Vec<f64> {
        if let Some(goodputs) = designs.iter().map(|design| self.exact_goodput(design)).collect() {
            return goodputs;
        }
        let conditions = self.fresh_conditions();
        let samples = self.bench.samples(designs, conditions, 2.0 * self.bench.stage_steps, LEAST_TRIALS);
        let leader = most_reliable(samples.iter());
        let is_telling = leader.successes().min(leader.len() - leader.successes()) >= TELLING_TRIALS
            && samples.iter().any(|sample| leader.is_more_reliable(sample, 2.0));
        samples.iter().map(if is_telling { Sample::success_share } else { Sample::headway }).collect()
    }

    /// Where theory has it, and it is all that counts.
    fn exact_goodput(&self, design: &Gang) -> Option<f64> {
        let scenario = self.bench.scenario;
        if scenario.deadline.is_some() {
            return None;
        }
        theory::predict(scenario, design).ok().filter(|theory| theory.exact)?.means.number("goodput")
    }

    fn fresh_conditions(&mut self) -> Conditions {
        self.seed += 1;
        Conditions { seed: self.seed, until: self.bench.steering_limit(self.longest) }
    }
}

/// The positions of those that stay. Those that are as reliable as any, within noise, come first and go by headway.
fn better_half(entrants: &[Entrant]) -> Vec<usize> {
    let leader = most_reliable(entrants.iter().map(|entrant| &entrant.sample));
    let merit = |Entrant { sample, .. }: &Entrant| match leader.is_more_reliable(sample, 1.0) {
        true => (sample.success_share(), sample.headway()),
        false => (f64::INFINITY, sample.headway()),
    };
    let merits: Vec<(f64, f64)> = entrants.iter().map(merit).collect();
    let mut ranking: Vec<usize> = (0..entrants.len()).collect();
    ranking.sort_by(|&a, &b| merits[b].0.total_cmp(&merits[a].0).then(merits[b].1.total_cmp(&merits[a].1)));
    ranking.truncate(entrants.len().div_ceil(2));
    ranking
}

fn most_reliable<'s>(samples: impl Iterator<Item = &'s Sample>) -> &'s Sample {
    samples.max_by_key(|sample| sample.successes()).expect("a race has entrants")
}

fn only<T>(items: Vec<T>, positions: &[usize]) -> Vec<T> {
    items.into_iter().enumerate().filter(|(at, _)| positions.contains(at)).map(|(_, item)| item).collect()
}
