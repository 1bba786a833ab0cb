//! The search: it places the ranks, finds the intervals roughly, places the ranks for those, and refines the intervals.

use cofail_gang::timeline::Timeline;
use cofail_model::scenario::{Gang, Scenario};

use crate::bench::Bench;
use crate::exposure::Exposure;
use crate::intervals::{Line, Split, by_young_and_daly, nearest_count, with_central_for_losses};
use crate::placement;
use crate::race::Races;

/// How often `search` calls `advance`.
pub const SEARCH_STAGES: u64 = 11;
/// An order is a burden to keep up, so it must gain this much reliability, or this share of the goodput.
const ORDER_MARGIN: f64 = 0.001;
/// The rough search tries counts in these ratios to the present one, and also 1.
const ROUGH_RATIOS: [f64; 12] = [1.0, 0.7, 1.4, 0.5, 2.0, 0.33, 3.0, 0.2, 6.0, 0.1, 0.03, 0.01];
/// Up to this count, its neighbours are raced. Beyond it they differ too little for that, and a curve is fitted.
const SMALL_COUNT: u64 = 16;
/// The logarithms of the ratios at which the curve is sampled. They must be symmetric.
const CURVE: [f64; 7] = [-0.3, -0.2, -0.1, 0.0, 0.1, 0.2, 0.3];
/// How often the curve is sampled anew, while its peak is at an end.
const MOST_CURVES: usize = 3;

pub struct Found {
    pub best: Gang,
    /// The best use of Young and Daly's formula, with the scenario's offset and order.
    pub young_daly: Gang,
}

struct Search<'a> {
    own: &'a Gang,
    exposure: Exposure,
    races: Races<'a>,
    split: Split,
    /// Its intervals are those of `split`, until the last two stages.
    best: Gang,
}

/// `own` is the scenario's gang. An `effort` of 1 is the default.
pub fn search(scenario: &Scenario, own: &Gang, effort: f64, advance: &dyn Fn()) -> Found {
    let exposure = Exposure::of(scenario, own.work);
    let between_interruptions = exposure.time_between_interruptions(scenario, own);
    let mut races = Races::new(Bench::new(scenario, effort));
    let mut rivals = by_young_and_daly(own, between_interruptions);
    let young_daly = rivals.swap_remove(races.best_of(&rivals));
    advance();

    // The scenario's own intervals may be hopeless, so they are no place to start.
    let split = Split::first_guess(own, between_interruptions);
    let mut search = Search { own, exposure, races, split, best: split.applied_to(own) };
    let lines = Line::all_of(own);
    for _ in 0..2 {
        search.place_ranks();
        advance();
        lines.iter().take(2).for_each(|&line| search.scan(line));
        advance();
    }
    for stage in 0..4 {
        lines.get(stage).into_iter().for_each(|&line| search.refine(line));
        advance();
    }
    search.try_other_intervals(&young_daly);
    advance();
    search.insure_against_rare_losses();
    advance();
    Found { best: search.finish(), young_daly }
}

impl Search<'_> {
    /// Starts from the scenario's offset and order each time, so that either changes only if that clearly helps.
    fn place_ranks(&mut self) {
        let has_partners = writes_peer_checkpoints(&self.best);
        let mut design = Gang { offset: self.own.offset, order: self.own.order.clone(), ..self.best.clone() };
        if has_partners {
            design = self.with_best_offset(design);
        }
        let reordered = placement::reordered(&self.exposure, &design, has_partners);
        design = self.races.challenge(design, &reordered, ORDER_MARGIN);
        if has_partners && design.order != self.own.order {
            design = self.with_best_offset(design);
        }
        self.best = design;
    }

    fn with_best_offset(&mut self, design: Gang) -> Gang {
        let offsets = placement::offsets(&self.exposure, design.size);
        let others: Vec<Gang> = offsets.into_iter().map(|offset| Gang { offset, ..design.clone() }).collect();
        self.races.challenge(design, &others, 0.0)
    }

    fn scan(&mut self, line: Line) {
        let count = line.count(self.split) as f64;
        self.race(line, ROUGH_RATIOS.iter().map(|ratio| nearest_count(count * ratio)).chain([1]));
    }

    fn refine(&mut self, line: Line) {
        let count = line.count(self.split);
        if count <= SMALL_COUNT {
            let reach = (count / 3).max(2);
            self.race(line, count.saturating_sub(reach).max(1)..=count + reach);
        } else if line == Line::Stride {
            let centrals = Line::Central.count(self.split);
            // Among many central checkpoints, it hardly matters where the last one is.
            if (2..=SMALL_COUNT).contains(&centrals) {
                self.race(line, CURVE.iter().map(|shift| nearest_count(count as f64 * shift.exp())));
            }
        } else {
            self.climb(line);
        }
    }

    fn race(&mut self, line: Line, counts: impl Iterator<Item = u64>) {
        let mut splits = vec![self.split];
        splits.extend(counts.map(|count| line.with_count(self.split, count)));
        let designs: Vec<Gang> = splits.iter().map(|split| split.applied_to(&self.best)).collect();
        let winner = self.races.best_of(&designs);
        self.adopt(splits[winner]);
    }

    /// Goes to the peak of a parabola. Near the optimum designs differ by less than the noise, so a race would pick at random.
    fn climb(&mut self, line: Line) {
        let mut split = self.split;
        for _ in 0..MOST_CURVES {
            let centre = split;
            let shifted = |shift: f64| line.with_count(centre, nearest_count(line.count(centre) as f64 * shift.exp()));
            let designs = CURVE.map(|shift| shifted(shift).applied_to(&self.best));
            let peak = peak_of(&self.races.scores(&designs));
            split = shifted(peak);
            if peak.abs() < CURVE[CURVE.len() - 1] {
                break;
            }
        }
        if !self.races.clearly_beats(&self.best, &split.applied_to(&self.best), 0.0) {
            self.adopt(split);
        }
    }

    fn adopt(&mut self, split: Split) {
        self.split = split;
        self.best = split.applied_to(&self.best);
    }

    /// Intervals that are no split, the scenario's or the formula's, get their chance too.
    fn try_other_intervals(&mut self, young_daly: &Gang) {
        let others =
            [self.own, young_daly].map(|other| Gang { central: other.central, peer: other.peer, ..self.best.clone() });
        self.best = self.races.challenge(self.best.clone(), &others, 0.0);
    }

    /// A race that meets no loss of the peer checkpoint finds central ones useless, however dear a loss is. So where losses
    /// are rare they are counted, which takes far fewer trials, and the formula gives the interval.
    fn insure_against_rare_losses(&mut self) {
        if self.best.central.is_none() || !writes_peer_checkpoints(&self.best) {
            return;
        }
        let sample = self.races.survey(&self.best);
        if let Some(between_losses) = sample.time_between_rare_losses() {
            let insured = with_central_for_losses(&self.best, between_losses);
            if !self.races.is_clearly_more_reliable(&self.best, &insured) {
                self.best = insured;
            }
        }
    }

    fn finish(self) -> Gang {
        let best = self.best;
        if writes_peer_checkpoints(&best) { best } else { Gang { offset: self.own.offset, ..best } }
    }
}

fn writes_peer_checkpoints(gang: &Gang) -> bool {
    Timeline::of(gang).peer_count() > 0
}

/// Where within `CURVE` the least-squares parabola through `scores` is highest.
fn peak_of(scores: &[f64]) -> f64 {
    if scores.iter().all(|&score| score == scores[0]) {
        return 0.0;
    }
    // On symmetric points, x and x² less its mean are orthogonal, so each coefficient is a projection.
    let coefficient = |basis: [f64; CURVE.len()]| {
        basis.iter().zip(scores).map(|(x, score)| x * score).sum::<f64>() / basis.iter().map(|x| x * x).sum::<f64>()
    };
    let mean_square = CURVE.iter().map(|x| x * x).sum::<f64>() / CURVE.len() as f64;
    let slope = coefficient(CURVE);
    let curvature = coefficient(CURVE.map(|x| x * x - mean_square));
    let end = CURVE[CURVE.len() - 1];
    if curvature < 0.0 { (-slope / (2.0 * curvature)).clamp(-end, end) } else { end.copysign(slope) }
}
