//! The hazards of one class of strikes: their hits, their waits and their repairs.

use std::collections::BTreeMap;

use cofail_fit::{Kind, Priority, Sample, Waits, rank};
use cofail_model::Seconds;
use cofail_model::law::{Family, Law};
use cofail_model::scenario::{Effect, Hazard, Member};
use cofail_outages::{Interval, Node};
use statrs::distribution::{ChiSquared, ContinuousCDF};
use statrs::function::gamma::ln_gamma;

use super::events::Event;
use super::mixture::{Class, chance_of_at_least, hit_that_takes};
use super::pools::{self, Count};

/// A hazard cannot strike a unit that it holds. Where a log's strikes overlap, several like hazards share them, so many
/// that each holds a unit for at most this share of the time.
const MOST_HELD: f64 = 0.25;
const MOST_COPIES: f64 = 200.0;
/// Strikes overlap once this share of them comes before the last one's end.
const OVERLAPPING: f64 = 0.05;
/// Strikes that mostly hit nobody cost time to simulate, and a rarer hit changes nothing else.
const LEAST_HITS_A_STRIKE: f64 = 0.05;
/// Members get hits of their own only if equal ones would give such uneven counts less often than this.
const SIGNIFICANCE: f64 = 1e-4;
/// A law of repairs is replaced by the sample's own if it is further from that than this, and than chance explains.
const GREATEST_KS: f64 = 0.1;
const KS_BY_CHANCE: f64 = 1.63;
const EMPIRICAL_VALUES: usize = 40;

pub struct Fitted {
    /// Its members are positions among the nodes.
    pub hazard: Hazard,
    /// How many strikes it rests on.
    pub strikes: f64,
}

pub struct Context<'a> {
    pub nodes: &'a [&'a Node],
    /// Whether the log has the strikes on nodes that were down already.
    pub sees_all: bool,
    /// Where the log does not tell it.
    pub detect: Seconds,
    /// The log has no strikes after this, though it may have repairs.
    pub until: Seconds,
}

impl Context<'_> {
    fn watched(&self, node: &Node) -> Interval {
        let Interval { start, end } = node.watched;
        Interval { start, end: end.min(self.until).max(start) }
    }
}

struct Unit<'a> {
    members: &'a [usize],
    watched: Interval,
    /// In order of time.
    events: Vec<&'a Event>,
}

/// They have no names yet.
pub fn hazards(class: &Class, context: &Context) -> Vec<Fitted> {
    let mut by_size: BTreeMap<usize, Vec<Unit>> = BTreeMap::new();
    for unit in units(class, context) {
        by_size.entry(unit.members.len()).or_default().push(unit);
    }
    let short = short_last_unit(&mut by_size);
    let mut fitted = Vec::new();
    for mut units in by_size.into_values().rev() {
        units.extend(short.as_ref().map(Unit::copy));
        let counts: Vec<Count> = units.iter().map(Unit::count).collect();
        for pool in pools::of(&counts) {
            fitted.extend(of_pool(&pool.iter().map(|&unit| &units[unit]).collect::<Vec<_>>(), context));
        }
    }
    fitted
}

fn units<'a>(class: &'a Class, context: &Context) -> Vec<Unit<'a>> {
    let unit = |members: &'a Vec<usize>| {
        let watched = members.iter().map(|&node| context.watched(context.nodes[node])).reduce(Interval::hull);
        Unit { members, watched: watched.unwrap_or_default(), events: Vec::new() }
    };
    let mut units: Vec<Unit> = class.layout.units.iter().map(unit).collect();
    for event in &class.events {
        let Some(unit) = class.layout.unit_of(event).map(|unit| &mut units[unit]) else { continue };
        // A `failure` law strikes a node once, so nothing can be learnt from it after that.
        if event.start <= unit.watched.end {
            unit.events.push(event);
        }
        if event.cause.is_permanent && unit.members.len() == 1 {
            unit.watched.end = unit.watched.end.min(event.start);
        }
    }
    units
}

/// Takes out the last unit of a grid if it is short, since `per` allows for that.
fn short_last_unit<'a>(by_size: &mut BTreeMap<usize, Vec<Unit<'a>>>) -> Option<Unit<'a>> {
    let [short, full] = by_size.values().collect::<Vec<_>>()[..] else { return None };
    let is_last = short.len() == 1 && full.iter().all(|unit| unit.members[0] < short[0].members[0]);
    if is_last { by_size.pop_first()?.1.pop() } else { None }
}

impl Unit<'_> {
    fn copy(&self) -> Self {
        Self { events: self.events.clone(), ..*self }
    }

    fn count(&self) -> Count {
        Count { strikes: self.events.len() as f64, watched: self.watched.length() }
    }

    /// For how long `event` kept it from being struck, while it was watched.
    fn held_by(&self, event: &Event) -> Seconds {
        if event.cause.is_permanent { 0.0 } else { event.hold.min(self.watched.end - event.start) }
    }

    fn held(&self) -> Seconds {
        self.events.iter().map(|event| self.held_by(event)).sum()
    }

    fn overlaps(&self) -> usize {
        self.events.windows(2).filter(|pair| pair[1].start < pair[0].start + self.held_by(pair[0])).count()
    }
}

fn of_pool(units: &[&Unit], context: &Context) -> Vec<Fitted> {
    let events: Vec<&Event> = units.iter().flat_map(|unit| unit.events.iter().copied()).collect();
    let strikes = events.len() as f64;
    let per = units[0].members.len();
    let watched: Seconds = units.iter().map(|unit| unit.watched.length()).sum();
    let held: Seconds = units.iter().map(|unit| unit.held()).sum();
    let do_overlap = units.iter().map(|unit| unit.overlaps()).sum::<usize>() as f64 > OVERLAPPING * strikes;
    let copies =
        if do_overlap || held >= watched { (held / watched / MOST_HELD).ceil().clamp(1.0, MOST_COPIES) } else { 1.0 };

    let hits = hits(units);
    // The share of the strikes that hit somebody, and so are in the log.
    let felt = units.iter().zip(&hits).map(|(unit, hits)| unit.watched.length() * Member::some_is_hit(hits));
    let felt = felt.sum::<f64>() / watched;
    let exposed = if context.sees_all { 1.0 } else { share_up(units, context) };
    let mut members = hits.concat();
    let mut mean = felt * (copies * watched - held).max(MOST_HELD * watched * f64::EPSILON) / strikes;
    if per == 1 {
        mean *= exposed;
    } else {
        members.iter_mut().for_each(|member| member.hit = (member.hit / exposed).min(1.0));
    }

    let observed = waits(units, do_overlap);
    let observed_mean = if do_overlap { watched } else { watched - held } / strikes;
    let every = before_thinning(&observed.law(observed_mean.max(f64::MIN_POSITIVE)), felt, mean);
    let detect = detect(&events, context.detect);
    let repair = repair(&events, detect, context.sees_all);
    let effect = if events[0].cause.is_partition { Effect::Partition } else { Effect::Crash };
    let copy = |_| Fitted {
        hazard: Hazard {
            name: String::new(),
            members: members.clone(),
            per,
            every: every.clone(),
            idle: 1.0,
            detect,
            repair: repair.clone(),
            crews: None,
            effect,
        },
        strikes: strikes / copies,
    };
    (0..copies as usize).map(copy).collect()
}

/// For each unit, its members with the hits that give the strikes their sizes.
fn hits(units: &[&Unit]) -> Vec<Vec<Member>> {
    let mut strikes: BTreeMap<usize, f64> = BTreeMap::new();
    let mut taken: BTreeMap<usize, f64> = BTreeMap::new();
    for unit in units {
        *strikes.entry(unit.members.len()).or_default() += unit.events.len() as f64;
        unit.events.iter().flat_map(|event| &event.nodes).for_each(|&node| *taken.entry(node).or_default() += 1.0);
    }
    let per = units[0].members.len();
    let hit = hit_that_takes(taken.values().sum(), &strikes, 1).max(LEAST_HITS_A_STRIKE / per as f64);
    let count = |node: usize| taken.get(&node).copied().unwrap_or(0.0);
    let all_strikes = |unit: &Unit| unit.events.len() as f64 / chance_of_at_least(1, unit.members.len(), hit);

    let (mut pearson, mut freedom) = (0.0, 0.0);
    for unit in units.iter().filter(|unit| !unit.events.is_empty()) {
        let expected = all_strikes(unit) * hit;
        pearson += unit.members.iter().map(|&node| (count(node) - expected).powi(2)).sum::<f64>() / expected;
        freedom += unit.members.len() as f64;
    }
    let is_well_seen = units.iter().all(|unit| all_strikes(unit) * hit >= 10.0);
    let differ = is_well_seen && ChiSquared::new(freedom).is_ok_and(|law| law.sf(pearson / (1.0 - hit)) < SIGNIFICANCE);

    let of_unit = |unit: &&Unit| {
        let with = |hit: &dyn Fn(usize) -> f64| -> Vec<Member> {
            unit.members.iter().map(|&node| Member { node, hit: hit(node) }).collect()
        };
        if !differ || per == 1 {
            return with(&|_| hit);
        }
        // The unseen strikes depend on the hits, and those on the strikes.
        let mut felt = 1.0;
        let given = |felt: f64| with(&|node| felt * count(node) / unit.events.len() as f64);
        for _ in 0..50 {
            felt = Member::some_is_hit(&given(felt));
        }
        given(felt)
    };
    units.iter().map(of_unit).collect()
}

/// The share of the time outside these strikes in which a member was watched and up, so that a hit would have shown.
fn share_up(units: &[&Unit], context: &Context) -> f64 {
    let (mut up, mut free) = (0.0, 0.0);
    for unit in units {
        for node in unit.members.iter().map(|&node| context.nodes[node]) {
            let watched = context.watched(node);
            let down = node.outages.iter().filter_map(|outage| outage.overlap(watched)).map(Interval::length);
            up += watched.length() - down.sum::<f64>();
        }
        let held: Seconds = unit.events.iter().map(|event| unit.held_by(event) * event.nodes.len() as f64).sum();
        free += unit.watched.length() * unit.members.len() as f64 - held;
    }
    if up > 0.0 && up < free { up / free } else { 1.0 }
}

/// They run from each repair, or from each start where strikes overlap.
fn waits(units: &[&Unit], do_overlap: bool) -> Waits {
    let mut waits = Waits::default();
    for unit in units {
        let free_at = |event: &Event| event.start + if do_overlap { 0.0 } else { unit.held_by(event) };
        let (Some(first), Some(last)) = (unit.events.first(), unit.events.last()) else {
            waits.silent.push(unit.watched.length());
            continue;
        };
        waits.cut.extend([first.start - unit.watched.start, unit.watched.end - free_at(last)]);
        waits.whole.extend(unit.events.windows(2).map(|pair| pair[1].start - free_at(pair[0])));
    }
    waits
}

/// The law of `mean` whose strikes, of which the share `felt` is seen, are as irregular as the `observed` ones.
///
/// A seen wait is a geometric sum of true ones, so its squared relative spread is felt · theirs + 1 − felt.
fn before_thinning(observed: &Law, felt: f64, mean: Seconds) -> Law {
    const LEAST_SQUARE: f64 = 1e-4;
    const GREATEST_SQUARE: f64 = 500.0;
    let spread = |square: f64| ((square - 1.0 + felt) / felt).clamp(LEAST_SQUARE, GREATEST_SQUARE).sqrt();
    Law::from(match *observed.family() {
        Family::Weibull { shape, .. } => {
            let square = (ln_gamma(1.0 + 2.0 / shape) - 2.0 * ln_gamma(1.0 + 1.0 / shape)).exp_m1();
            Family::weibull(mean, Family::weibull_shape(1.0, spread(square)))
        }
        Family::Gamma { shape, .. } => {
            let shape = spread(1.0 / shape).powi(-2);
            Family::Gamma { scale: mean / shape, shape }
        }
        Family::Lognormal { sigma, .. } => Family::lognormal(mean, mean * spread((sigma * sigma).exp_m1())),
        Family::Fixed(_) => Family::Fixed(mean),
        _ => Family::Exponential { mean },
    })
}

fn detect(events: &[&Event], otherwise: Seconds) -> Seconds {
    let told: Vec<Seconds> = events.iter().filter_map(|event| event.detect).collect();
    if told.is_empty() { otherwise } else { told.iter().sum::<f64>() / told.len() as f64 }
}

/// It keeps the mean time that a node is down. None if the nodes never come back.
fn repair(events: &[&Event], detect: Seconds, end_together: bool) -> Option<Law> {
    /// What is left of two equal times after rounding.
    const NO_TIME: Seconds = 1e-5;
    if events[0].cause.is_permanent {
        return None;
    }
    let mut lengths = Vec::new();
    for event in events {
        // In a real log, large strikes may well be the short ones, so each node counts.
        let weight = if end_together { 1 } else { event.nodes.len() };
        lengths.extend(std::iter::repeat_n((event.hold - detect).max(0.0), weight));
    }
    let instants = lengths.iter().filter(|&&length| length < NO_TIME).count();
    if instants == lengths.len() {
        return Some(Family::Fixed(0.0).into());
    }

    let kinds = [Kind::Exponential, Kind::Weibull, Kind::Lognormal, Kind::Gamma];
    let greatest_ks = GREATEST_KS.max(KS_BY_CHANCE / (events.len() as f64).sqrt());
    let mean = lengths.iter().sum::<f64>() / lengths.len() as f64;
    let best = rank(&Sample::exact(lengths.clone()), &kinds, Priority::Mean).into_iter().next();
    let has_few_instants = instants * EMPIRICAL_VALUES <= lengths.len();
    Some(match best.filter(|fit| fit.flaw.is_none() && fit.ks <= greatest_ks && has_few_instants) {
        Some(fit) => with_mean(&fit.law, mean),
        None => empirical(lengths),
    })
}

/// The same shape on another scale. A law that has none to keep becomes exponential.
pub fn with_mean(law: &Law, mean: Seconds) -> Law {
    Law::from(match *law.family() {
        Family::Fixed(_) => Family::Fixed(mean),
        Family::Weibull { shape, .. } => Family::weibull(mean, shape),
        Family::Gamma { shape, .. } => Family::Gamma { scale: mean / shape, shape },
        Family::Lognormal { mu, sigma } => Family::Lognormal { mu: mu + (mean / law.mean()).ln(), sigma },
        _ => Family::Exponential { mean },
    })
}

/// The means of equal shares of the sorted `lengths`, which together have their mean.
fn empirical(mut lengths: Vec<Seconds>) -> Law {
    lengths.sort_by(f64::total_cmp);
    let count = lengths.len();
    let values = count.min(EMPIRICAL_VALUES);
    // Each length is cut into as many pieces as there are values, and each value takes `count` pieces.
    let value = |slice: usize| (0..count).map(|piece| lengths[(slice * count + piece) / values]).sum::<f64>();
    Family::Empirical((0..values).map(|slice| value(slice) / count as f64).collect()).into()
}
