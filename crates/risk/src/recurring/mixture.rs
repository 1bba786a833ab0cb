//! Which layout each strike came from.
//!
//! A *part* strikes any unit of its layout alike, and hits each member with one chance. Parts are added for as long as
//! one makes the strikes of several nodes much likelier. Strikes of one node are a part's as far as its hit implies.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::events::Event;
use super::layout::{self, Layout};

/// Parts are chosen on an even sample of so many strikes.
const STRIKES_JUDGED: usize = 1000;
const MOST_PLAIN_PARTS: usize = 6;
const MOST_LISTED_PARTS: usize = 3;
/// A further part must add this much to the log-likelihood, beyond the cost of its layout.
const LEAST_GAIN: f64 = 8.0;
/// Of expectation-maximisation.
const ROUNDS: usize = 6;
/// So many strikes of three nodes or more tell how many hit only one.
const TELLING_STRIKES: usize = 30;
/// Keeps a strike with a miss possible.
const GREATEST_HIT: f64 = 1.0 - 1e-9;
const LEAST_HIT: f64 = 1e-9;

/// The strikes that one layout accounts for, in order of time.
pub struct Class {
    pub layout: Rc<Layout>,
    pub events: Vec<Event>,
}

/// The chance that at least `least` of `size` members are hit, for a `least` of 1 or 2.
pub fn chance_of_at_least(least: usize, size: usize, hit: f64) -> f64 {
    let (size, miss) = (size as f64, (-hit).ln_1p());
    match least {
        1 => -(size * miss).exp_m1(),
        _ if size < 2.0 => 0.0,
        // The general form loses its digits here.
        _ if size * hit < 1e-4 => size * (size - 1.0) / 2.0 * hit * hit,
        _ => -((size - 1.0) * miss + ((size - 1.0) * hit).ln_1p()).exp_m1(),
    }
}

/// The hit at which strikes take `nodes` in all, where `strikes` has their number for each size of unit, and only those
/// of `least` nodes or more are counted.
pub fn hit_that_takes(nodes: f64, strikes: &BTreeMap<usize, f64>, least: usize) -> f64 {
    let taken = |hit: f64| -> f64 {
        let by_a_strike = |size: usize| {
            let with_others = if least == 1 { 1.0 } else { chance_of_at_least(1, size - 1, hit) };
            size as f64 * hit * with_others / chance_of_at_least(least, size, hit)
        };
        strikes.iter().map(|(&size, count)| count * by_a_strike(size)).sum()
    };
    if taken(GREATEST_HIT) <= nodes * (1.0 + 1e-9) {
        return GREATEST_HIT;
    }
    let (mut low, mut high) = (LEAST_HIT, GREATEST_HIT);
    for _ in 0..32 {
        let middle = (low * high).sqrt();
        if taken(middle) < nodes { low = middle } else { high = middle }
    }
    high
}

#[derive(Clone)]
struct Part {
    layout: Rc<Layout>,
    /// The size of the unit that holds each judged strike.
    sizes: Rc<[Option<usize>]>,
    least: usize,
    hit: f64,
    /// How many of the strikes can be seen, for each one on every unit.
    seen: f64,
    weight: f64,
}

impl Part {
    fn new(layout: Rc<Layout>, events: &[&Event], least: usize) -> Self {
        let sizes = events.iter().map(|event| layout.unit_of(event).map(|unit| layout.units[unit].len())).collect();
        Self { layout, sizes, least, hit: 0.5, seen: 1.0, weight: 1.0 }
    }

    /// With the hit that suits `events`, of which it has these `shares`.
    fn fitted(mut self, events: &[&Event], shares: impl Fn(usize) -> f64) -> Self {
        let mut strikes: BTreeMap<usize, f64> = BTreeMap::new();
        let mut nodes = 0.0;
        for (index, event) in events.iter().enumerate() {
            if let Some(size) = self.sizes[index] {
                *strikes.entry(size).or_default() += shares(index);
                nodes += shares(index) * event.nodes.len() as f64;
            }
        }
        self.weight = strikes.values().sum::<f64>() / events.len() as f64;
        self.hit = hit_that_takes(nodes, &strikes, self.least);
        self.seen = self.units_seen(self.least);
        self
    }

    fn units_seen(&self, least: usize) -> f64 {
        let runs = self.layout.units.chunk_by(|a, b| a.len() == b.len());
        runs.map(|run| run.len() as f64 * chance_of_at_least(least, run[0].len(), self.hit)).sum()
    }

    /// The logarithm of the chance that a strike of this part takes just the nodes of `event`, in a unit of a size.
    fn log_chance(&self) -> impl Fn(&Event, usize) -> f64 {
        let (hit, miss, seen) = (self.hit.ln(), (-self.hit).ln_1p(), self.seen.ln());
        move |event, size| event.nodes.len() as f64 * hit + (size - event.nodes.len()) as f64 * miss - seen
    }

    fn log_chances(&self, events: &[&Event]) -> Vec<f64> {
        let log_chance = self.log_chance();
        let of =
            |(event, size): (&&Event, &Option<usize>)| size.map_or(f64::NEG_INFINITY, |size| log_chance(event, size));
        events.iter().zip(&*self.sizes).map(of).collect()
    }
}

/// For strikes that are known to be of one hazard.
pub fn one_class(events: Vec<Event>, nodes: usize) -> Class {
    let all: Vec<&Event> = events.iter().collect();
    if events.iter().all(|event| event.nodes.len() == 1) {
        return Class { layout: Rc::new(Layout::grid(nodes, 1, 0)), events };
    }
    let layouts = layout::suggested_by(&all, nodes).into_iter().chain([Layout::grid(nodes, nodes, 0)]);
    let judged = layouts.map(|layout| {
        let part = Part::new(Rc::new(layout), &all, 1).fitted(&all, |_| 1.0);
        (part.log_chances(&all).iter().sum::<f64>() - part.layout.cost, part.layout)
    });
    let (_, layout) = judged.max_by(|a, b| a.0.total_cmp(&b.0)).expect("the whole fleet is a layout");
    Class { layout, events }
}

/// The nodes' own class comes first. `known` has layouts to try beside those that the strikes suggest.
pub fn classes(events: Vec<Event>, nodes: usize, known: &[Rc<Layout>]) -> Vec<Class> {
    let (mut lone, shared): (Vec<Event>, Vec<Event>) = events.into_iter().partition(|event| event.nodes.len() == 1);
    let judged: Vec<&Event> = shared.iter().step_by(shared.len().div_ceil(STRIKES_JUDGED).max(1)).collect();
    let parts = if judged.is_empty() { Vec::new() } else { choose_parts(&judged, nodes, known) };

    let mut classes: Vec<Class> =
        parts.iter().map(|part| Class { layout: part.layout.clone(), events: Vec::new() }).collect();
    let fleet = Rc::new(Layout::grid(nodes, nodes, 0));
    let mut unexplained = Class { layout: fleet, events: Vec::new() };
    for event in shared {
        match likeliest_part(&parts, &event) {
            Some(index) => classes[index].events.push(event),
            None => unexplained.events.push(event),
        }
    }
    for (part, class) in parts.iter().zip(&mut classes) {
        take_lone_hits(part, class, &mut lone);
    }
    classes.insert(0, Class { layout: Rc::new(Layout::grid(nodes, 1, 0)), events: lone });
    classes.push(unexplained);
    classes.retain(|class| !class.events.is_empty());
    classes
}

fn likeliest_part(parts: &[Part], event: &Event) -> Option<usize> {
    let scores = parts.iter().enumerate().filter_map(|(index, part)| {
        let size = part.layout.units[part.layout.unit_of(event)?].len();
        Some((index, part.weight.ln() + part.log_chance()(event, size)))
    });
    scores.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(index, _)| index)
}

/// Moves as many of the `lone` strikes to `class` as its hit implies, evenly over time. It takes them all if they are
/// no more than that within the noise.
fn take_lone_hits(part: &Part, class: &mut Class, lone: &mut Vec<Event>) {
    let shared = class.events.len() as f64;
    let expected = shared * (part.units_seen(1) / part.seen - 1.0);
    let inside = lone.iter().filter(|event| part.layout.unit_of(event).is_some()).count() as f64;
    // The count varies, and so does the estimate of the hit.
    let noise = (expected * (1.0 + 4.0 * expected / shared.max(1.0))).sqrt();
    // Pairs alone suit any small hit, and would claim every failure that a node has.
    let larger = class.events.iter().filter(|event| event.nodes.len() > 2).count();
    let is_guess = expected > shared && larger < TELLING_STRIKES;
    if is_guess || inside < expected - 3.0 * noise {
        return;
    }
    let share = if inside <= expected + 3.0 * noise { 1.0 } else { expected / inside };

    let mut owed = 0.5;
    class.events.extend(lone.extract_if(.., |event| {
        if part.layout.unit_of(event).is_some() {
            owed += share;
        }
        let is_taken = owed >= 1.0;
        if is_taken {
            owed -= 1.0;
        }
        is_taken
    }));
    class.events.sort_by(|a, b| a.start.total_cmp(&b.start));
}

/// Layouts that must be listed come last. One of them can imitate several plain ones at once, and would then stay.
fn choose_parts(events: &[&Event], nodes: usize, known: &[Rc<Layout>]) -> Vec<Part> {
    let fleet = Rc::new(Layout::grid(nodes, nodes, 0));
    let mut parts = vec![Part::new(fleet.clone(), events, 2).fitted(events, |_| 1.0)];
    for (are_listed, most) in [(false, MOST_PLAIN_PARTS), (true, MOST_LISTED_PARTS)] {
        for _ in 0..most {
            let mut layouts: Vec<Rc<Layout>> = Vec::new();
            for layout in known.iter().cloned().chain([fleet.clone()]).chain(suggested(&parts, events, nodes)) {
                if layout.is_listed == are_listed && layouts.iter().all(|other| other.units != layout.units) {
                    layouts.push(layout);
                }
            }
            let Some(part) = best_addition(&parts, layouts, events) else { break };
            parts.iter_mut().for_each(|other| other.weight *= 1.0 - part.weight);
            parts.push(part);
            parts = refined(parts, events);
        }
    }
    parts
}

/// By the strikes of each part.
fn suggested(parts: &[Part], events: &[&Event], nodes: usize) -> Vec<Rc<Layout>> {
    let mut owned: Vec<Vec<&Event>> = vec![Vec::new(); parts.len()];
    for &event in events {
        if let Some(owner) = likeliest_part(parts, event) {
            owned[owner].push(event);
        }
    }
    owned.iter().flat_map(|events| layout::suggested_by(events, nodes)).map(Rc::new).collect()
}

fn best_addition(parts: &[Part], layouts: Vec<Rc<Layout>>, events: &[&Event]) -> Option<Part> {
    let current = log_chances(parts, events);
    let offers = layouts.into_iter().flat_map(|layout| offers(Part::new(layout, events, 2), events, &current));
    let best = offers.max_by(|a, b| a.gain.total_cmp(&b.gain))?;
    // An offer that explains every strike better replaces the only part, and adds none.
    let price = if parts.len() == 1 && best.part.weight > 0.99 { 1e-6 } else { LEAST_GAIN };
    (best.gain >= price).then_some(best.part)
}

struct Offer {
    part: Part,
    /// What it adds to the log-likelihood, less the cost of its layout.
    gain: f64,
}

/// `part` with a hit for all the strikes that it holds, and with one for each half of them by their size.
fn offers(part: Part, events: &[&Event], current: &[f64]) -> Vec<Offer> {
    let fullness = |index: usize| part.sizes[index].map(|size| events[index].nodes.len() as f64 / size as f64);
    let held: Vec<f64> = (0..events.len()).filter_map(fullness).collect();
    let mean = held.iter().sum::<f64>() / held.len() as f64;

    let mut offers = Vec::new();
    for range in [0.0..=1.0, 0.0..=mean, mean..=1.0] {
        let is_inside = |index: usize| fullness(index).is_some_and(|share| range.contains(&share));
        let mut part = part.clone().fitted(events, |index| if is_inside(index) { 1.0 } else { 0.0 });
        if part.weight > 0.0 {
            let gain = best_gain(&mut part, events, current) - part.layout.cost;
            offers.push(Offer { part, gain });
        }
    }
    offers
}

/// Gives `part` the weight at which it adds most to the `current` chances of the strikes, and returns what it adds.
fn best_gain(part: &mut Part, events: &[&Event], current: &[f64]) -> f64 {
    const GREATEST_LOG: f64 = 600.0;
    let leads: Vec<f64> = part.log_chances(events).iter().zip(current).map(|(ours, theirs)| ours - theirs).collect();
    let ratios: Vec<f64> = leads.iter().map(|lead| lead.min(GREATEST_LOG).exp()).collect();
    let (mut low, mut high) = (0.0, 1.0);
    for _ in 0..14 {
        let weight = (low + high) / 2.0;
        let slope: f64 = ratios.iter().map(|ratio| (ratio - 1.0) / (1.0 + weight * (ratio - 1.0))).sum();
        if slope > 0.0 { low = weight } else { high = weight }
    }
    part.weight = (low + high) / 2.0;
    let (ours, theirs) = (part.weight.ln(), (-part.weight).ln_1p());
    leads.iter().map(|lead| log_sum(lead + ours, theirs)).sum()
}

/// Expectation-maximisation. Parts that are left without a strike go.
fn refined(mut parts: Vec<Part>, events: &[&Event]) -> Vec<Part> {
    for _ in 0..ROUNDS {
        let totals = log_chances(&parts, events);
        let refit = |part: Part| {
            let chances = part.log_chances(events);
            let shares: Vec<f64> =
                chances.iter().zip(&totals).map(|(chance, total)| part.weight * (chance - total).exp()).collect();
            part.fitted(events, |index| shares[index])
        };
        parts = parts.into_iter().map(refit).filter(|part| part.weight * events.len() as f64 > 0.5).collect();
    }
    parts
}

/// Of each strike, under all the parts together.
fn log_chances(parts: &[Part], events: &[&Event]) -> Vec<f64> {
    // Finite, so that a strike which no part holds leaves sums and differences defined.
    let mut totals = vec![-1e9; events.len()];
    for part in parts {
        for (total, chance) in totals.iter_mut().zip(part.log_chances(events)) {
            *total = log_sum(*total, part.weight.ln() + chance);
        }
    }
    totals
}

/// ln(eᵃ + eᵇ), where at least one is finite.
fn log_sum(a: f64, b: f64) -> f64 {
    const NEGLIGIBLE: f64 = 40.0;
    let gap = (a - b).abs();
    if gap > NEGLIGIBLE { a.max(b) } else { a.max(b) + (-gap).exp().ln_1p() }
}
