//! Theory's error against sums that are computed, not drawn.

use cofail_analysis::theory::{predict, predict_within};
use cofail_model::draws::{Draws, Stream};
use cofail_model::law::{Family, Gaussian, Law, normal_cdf};
use cofail_model::scenario::Scenario;
use cofail_stats::Z95;
use rand::RngExt;
use rand::seq::IndexedRandom;

/// Less probability than this at either end of a grid is dropped.
const NEGLIGIBLE: f64 = 1e-13;
/// A grid has this many cells between the law's quartiles, unless it would then have over `MOST_CELLS`.
const CELLS_BETWEEN_QUARTILES: f64 = 40.0;
const MOST_CELLS: f64 = 6000.0;

/// The probabilities of the multiples of a step from `first` on. Those past a limit are left out.
#[derive(Clone)]
struct Grid {
    first: usize,
    masses: Vec<f64>,
}

impl Grid {
    /// Without the cells past `last`, and the negligible ones at either end.
    fn trimmed(first: usize, mut masses: Vec<f64>, last: usize) -> Self {
        masses.truncate((last + 1).saturating_sub(first));
        let start = masses.iter().position(|&mass| mass > NEGLIGIBLE).unwrap_or(0);
        let end = masses.iter().rposition(|&mass| mass > NEGLIGIBLE).map_or(0, |end| end + 1);
        Self { first: first + start, masses: masses[start..end].to_vec() }
    }

    /// The law of the sum of the two, by convolution.
    fn plus(&self, other: &Self, last: usize) -> Self {
        let mut masses = vec![0.0; self.masses.len() + other.masses.len()];
        for (shift, ours) in self.masses.iter().enumerate() {
            for (mass, theirs) in masses[shift..].iter_mut().zip(&other.masses) {
                *mass += ours * theirs;
            }
        }
        Self::trimmed(self.first + other.first, masses, last)
    }

    /// The chance that `count` terms add up to no more than the cell `last`, by repeated doubling.
    fn chance_of_sum(&self, count: u32, last: usize) -> f64 {
        let mut sum = Self { first: 0, masses: vec![1.0] };
        for bit in (0..=count.ilog2()).rev() {
            sum = sum.plus(&sum, last);
            if count & (1 << bit) != 0 {
                sum = sum.plus(self, last);
            }
        }
        sum.masses.iter().sum()
    }
}

/// By convolution. Each time is shared between the cells on either side of it, which keeps the mean.
fn smooth_chance(law: &Law, count: u32, deadline: f64) -> f64 {
    let lowest = law.quantile(NEGLIGIBLE);
    let highest = law.quantile(1.0 - NEGLIGIBLE);
    let range = (deadline - f64::from(count) * lowest).min(3.0 * (highest - lowest));

    // The deadline is put half a step past the last cell.
    let rough_step = ((law.quantile(0.75) - law.quantile(0.25)) / CELLS_BETWEEN_QUARTILES).max(range / MOST_CELLS);
    let last = (deadline / rough_step) as usize;
    let step = deadline / (last as f64 + 0.5);

    let first = (lowest / step) as usize;
    let mut masses = Vec::new();
    let mut below = 0.0;
    for cell in first..=last.min(first + (range / step) as usize + 2) {
        let up_to_here = mean_cdf(law, cell, step);
        masses.push(up_to_here - below);
        below = up_to_here;
    }
    Grid::trimmed(first, masses, last).chance_of_sum(count, last)
}

/// The mean of the distribution function from `cell` to the next, by the midpoint rule.
fn mean_cdf(law: &Law, cell: usize, step: f64) -> f64 {
    // A density may be infinite at zero.
    let parts = if cell == 0 { 100_000 } else { 32 };
    let midpoints = (0..parts).map(|part| step * (cell as f64 + (f64::from(part) + 0.5) / f64::from(parts)));
    midpoints.map(|time| law.cdf(time)).sum::<f64>() / f64::from(parts)
}

/// Over every way to share `count` terms among Gaussians that are all far from zero. The terms that were shared out
/// before have `variance`, and their mean has been taken off `time`.
fn mixture_chance(parts: &[Gaussian], count: u32, time: f64, variance: f64) -> f64 {
    let [part, rest @ ..] = parts else { return normal_cdf(time / variance.sqrt()) };
    let given = |terms: u32| {
        let share = f64::from(terms);
        mixture_chance(rest, count - terms, time - share * part.mean, variance + share * part.sd * part.sd)
    };
    if rest.is_empty() {
        return given(count);
    }

    let chance = part.weight / parts.iter().map(|part| part.weight).sum::<f64>();
    let mut binomial = (1.0 - chance).powi(count as i32);
    let mut total = 0.0;
    for terms in 0..=count {
        total += binomial * given(terms);
        binomial *= f64::from(count - terms) / f64::from(terms + 1) * chance / (1.0 - chance);
    }
    total
}

/// For sorted samples and a deadline in tenths of a second.
fn empirical_chance(samples: &[f64], count: u32, deadline: f64) -> f64 {
    let mut masses = vec![0.0; tenths(samples[samples.len() - 1]) + 1];
    for &time in samples {
        masses[tenths(time)] += 1.0 / samples.len() as f64;
    }
    Grid { first: 0, masses }.chance_of_sum(count, tenths(deadline))
}

fn tenths(time: f64) -> usize {
    (10.0 * time).round() as usize
}

/// Of equal nodes that cannot fail.
fn exact_reliability(scenario: &Scenario) -> f64 {
    let law = scenario.nodes[0].service();
    let count = scenario.nodes[0].allocation();
    let deadline = scenario.horizon();
    let on_time = match law.family() {
        Family::Mixture(parts) if parts.iter().all(|part| part.mean > 9.0 * part.sd) => {
            mixture_chance(parts, count, deadline, 0.0)
        }
        Family::Empirical(samples) => empirical_chance(samples, count, deadline),
        _ => smooth_chance(law, count, deadline),
    };
    on_time.powi(scenario.nodes.len() as i32)
}

fn random_law(rng: &mut Stream) -> String {
    let kind = rng.random_range(0..9);
    let rare = rng.random_range(1..50);
    let mut pick = |options: &[f64]| *options.choose(rng).unwrap();
    match kind {
        0 => format!("law='pareto', mean=1, shape={}", pick(&[1.1, 1.5, 2.5, 5.0, 40.0])),
        1 => format!("law='weibull', mean=1, shape={}", pick(&[0.2, 0.4, 0.8, 2.0, 4.0, 30.0])),
        2 => format!("law='lognormal', mean=1, sd={}", pick(&[0.1, 1.0, 5.0, 40.0])),
        3 => format!("law='gumbel', mean=1, sd={}", pick(&[0.1, 1.0, 3.0])),
        4 => format!("law='empirical', samples=[0.1, 0.1, {}, {}]", pick(&[0.3, 0.7]), pick(&[1.0, 9.0])),
        5 => mixture(&[part(100 - rare, 1.0, pick(&[0.3, 2.0])), part(rare, pick(&[5.0, 20.0]), 1.0)]),
        6 => mixture(&[part(50, 1.0, 0.001), part(50 - rare, 3.0, 0.01), part(rare, pick(&[7.0, 100.0]), 0.02)]),
        _ => mixture(&[part(100 - rare, 1.0, pick(&[0.001, 0.01, 0.1])), part(rare, pick(&[2.0, 10.0, 300.0]), 0.01)]),
    }
}

fn mixture(parts: &[String]) -> String {
    format!("law='mixture', components=[{}]", parts.join(", "))
}

fn part(percent: u32, mean: f64, sd: f64) -> String {
    format!("{{weight={}, mean={mean}, sd={sd}}}", f64::from(percent) / 100.0)
}

/// Equal nodes, with a deadline near where one trial ended. In a large fleet that is far out in each node's tail.
fn random_scenario(seed: u64) -> Scenario {
    let rng = &mut Draws::new(seed, 0).service(0);
    let nodes = *[1, 1, 3, 20, 300].choose(rng).unwrap();
    let count = rng.random_range(20..200);
    let text = format!("tasks={}\nnodes=[{{names='n[1-{nodes}]', service={{{}}}}}]", nodes * count, random_law(rng));
    let scenario = Scenario::from_text(&text).unwrap();
    let law = scenario.nodes[0].service();
    let makespan = (0..nodes).map(|_| (0..count).map(|_| law.sample(rng)).sum::<f64>()).fold(0.0, f64::max);
    // Half a task more falls between two lumps, and for empirical times it is a tie.
    let deadline = makespan + *[0.0, 0.5].choose(rng).unwrap();
    scenario.with(&[format!("deadline={deadline:.1}")]).unwrap()
}

fn assert_coverage(scenarios: u64, enough: f64) {
    let mut misses = 0;
    for seed in 0..scenarios {
        let scenario = random_scenario(seed);
        let theory = predict_within(&scenario, enough, seed as u32);
        let exact = exact_reliability(&scenario);
        let gap = (theory.reliability - exact).abs();
        assert!(gap <= 5.0 * theory.error / Z95, "{}\n{theory:?} against {exact}", scenario.text());
        if gap > theory.error {
            misses += 1;
        }
    }
    let expected = 0.05 * scenarios as f64;
    println!("the interval missed {misses} of {scenarios}");
    assert!(f64::from(misses) <= expected + 4.0 * expected.sqrt(), "the interval missed {misses} of {scenarios}");
}

#[test]
fn the_error_covers_exact_sums_of_every_law_as_often_as_it_claims() {
    assert_coverage(120, 0.01);
}

#[test]
#[ignore = "slow"]
fn the_error_covers_exact_sums_at_full_precision_too() {
    assert_coverage(40, 0.0);
}

#[test]
fn a_deadline_between_two_lumps_gets_the_binomial_chance() {
    let scenario = Scenario::from_text(include_str!("../../../controller/tests/samples/lumpy.toml")).unwrap();
    let theory = predict(&scenario);
    let exact = exact_reliability(&scenario);
    assert!((exact - 0.58059).abs() < 1e-5);
    assert!(theory.error < 0.001 && (theory.reliability - exact).abs() <= 2.0 * theory.error, "{theory:?}");
}
