//! The risk groups and own failure laws that give a scenario the risk that a log shows.

use std::collections::HashMap;

use cofail_model::Seconds;
use cofail_model::law::Law;

use crate::groups::Origin;
use crate::hazard::{EDGES, Hazard};
use crate::history::{GroupHistory, History};

/// Events after a trial's first are made up for once they are this share of its risk.
const LATER_EVENTS_MATTER: f64 = 0.01;

pub struct Laws {
    pub groups: Vec<Group>,
    /// For each node of the sample, the law of its own failure, if it has such failures.
    pub own: Vec<Option<Law>>,
}

pub struct Group {
    pub origin: Origin,
    pub members: Vec<Member>,
    /// Its share of all events.
    pub probability: Estimate,
    pub time: Law,
    /// How many of its events the log shows.
    pub events: usize,
}

pub struct Member {
    /// A position in the sample.
    pub node: usize,
    pub hit: Estimate,
}

#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub value: f64,
    pub standard_error: f64,
}

/// What a sample has of a group.
struct Part<'a> {
    group: &'a GroupHistory,
    members: Vec<Member>,
}

impl History<'_> {
    /// The laws of all its nodes as the log has them, with nothing added for a trial's single event.
    pub fn all_laws(&self) -> Laws {
        self.laws_with(&(0..self.nodes.len()).collect::<Vec<_>>(), |_, _| Hazard::constant(0.0))
    }

    /// The laws for a job of any length on `sample`, which has positions spread evenly over the nodes, or all.
    pub fn laws(&self, sample: &[usize]) -> Laws {
        self.laws_with(sample, later_events)
    }

    fn laws_with(&self, sample: &[usize], later_events: fn(&[Group], Hazard) -> Hazard) -> Laws {
        let factors = self.factors(sample);
        let positions: HashMap<usize, usize> = sample.iter().enumerate().map(|(index, &node)| (node, index)).collect();
        let parts: Vec<Part> = self.groups.iter().filter_map(|group| Part::of(group, &positions)).collect();

        // The factor is for the members' rates, which count an event once for each node that it hits.
        let hit_rate: f64 = sample.iter().map(|&node| self.nodes[node].rates.shared).sum();
        let for_strikes = factors.shared.times(if parts.is_empty() { 0.0 } else { hit_rate / felt_rate(&parts) });

        // To a node that is alone in its group, a strike is like a failure of its own.
        let (lone, parts): (Vec<Part>, Vec<Part>) = parts.into_iter().partition(|part| part.members.len() == 1);
        let mut lone_rates = vec![0.0; sample.len()];
        for part in &lone {
            lone_rates[part.members[0].node] += part.felt_rate();
        }
        let felt = for_strikes.times(felt_rate(&parts));
        let groups = groups(parts, for_strikes);
        let later = later_events(&groups, felt);
        let later_shares = shares_of_members(&groups, sample.len());

        let mut known: HashMap<[u64; 3], Option<Law>> = HashMap::new();
        let own = sample.iter().enumerate().map(|(index, &node)| {
            let rates @ [own, lone, share] = [self.nodes[node].rates.own, lone_rates[index], later_shares[index]];
            let law = known.entry(rates.map(f64::to_bits)).or_insert_with(|| {
                let hazard = factors.own.times(own).plus(for_strikes.times(lone)).plus(later.times(share));
                hazard.rates.iter().any(|&rate| rate > 0.0).then(|| hazard.law())
            });
            law.clone()
        });
        Laws { own: own.collect(), groups }
    }
}

impl Laws {
    /// The chance that none of the nodes crashes within `length`: theory's formula with every node needed that long.
    pub fn survival(&self, length: Seconds) -> f64 {
        let no_own_failure: f64 = self.own.iter().flatten().map(|law| 1.0 - law.cdf(length)).product();
        no_own_failure * (1.0 - chance_of_a_hit(&self.groups, length))
    }
}

impl<'a> Part<'a> {
    fn of(group: &'a GroupHistory, positions: &HashMap<usize, usize>) -> Option<Self> {
        let seen = group.strikes.events as f64;
        let mut members = Vec::new();
        for (node, &hit) in group.members.iter().zip(&group.strikes.hits).filter(|(_, hit)| **hit > 0.0) {
            if let Some(&node) = positions.get(node) {
                members.push(Member { node, hit: proportion(hit, seen, group.strikes.count / seen) });
            }
        }
        (!members.is_empty()).then_some(Self { group, members })
    }

    /// Of the strikes that hit a member.
    fn felt_rate(&self) -> f64 {
        self.group.rate * any_is_hit(&self.members)
    }
}

fn felt_rate(parts: &[Part]) -> f64 {
    parts.iter().map(Part::felt_rate).sum()
}

/// A trial has only the first event, so all share the law of the wait for that, and each has its share of the strikes.
fn groups(parts: Vec<Part>, for_strikes: Hazard) -> Vec<Group> {
    let rate: f64 = parts.iter().map(|part| part.group.rate).sum();
    let seen: f64 = parts.iter().map(|part| part.group.strikes.events as f64).sum();
    let strikes: f64 = parts.iter().map(|part| part.group.strikes.count).sum();
    let time = for_strikes.times(rate).law();

    let mut groups = Vec::new();
    for Part { group, members } in parts {
        let events = group.strikes.events;
        let doubt = f64::max(group.strikes.count / events as f64, strikes / seen);
        let probability = proportion(group.rate / rate, seen, doubt);
        groups.push(Group { origin: group.origin.clone(), members, probability, time: time.clone(), events });
    }
    groups
}

/// An event that hits nobody uses up a trial's only one, though a long job would meet more. This is the hazard of own
/// failures that makes up for it, where `felt` is that of the events which hit somebody.
fn later_events(groups: &[Group], felt: Hazard) -> Hazard {
    let hitting: f64 = groups.iter().map(|group| group.probability.value * any_is_hit(&group.members)).sum();
    Hazard::expecting(EDGES.map(|length| {
        let felt = felt.within(length);
        let real = -(-felt).exp_m1();
        let modelled = hitting * -(-felt / hitting).exp_m1();
        if real - modelled > LATER_EVENTS_MATTER * real { felt + (-modelled).ln_1p() } else { 0.0 }
    }))
}

/// For each of the `nodes`, its share of all places in the groups.
fn shares_of_members(groups: &[Group], nodes: usize) -> Vec<f64> {
    let members: Vec<&Member> = groups.iter().flat_map(|group| &group.members).collect();
    let mut shares = vec![0.0; nodes];
    for member in &members {
        shares[member.node] += 1.0 / members.len() as f64;
    }
    shares
}

/// The chance that a group is struck within `length`, and loses a member.
fn chance_of_a_hit(groups: &[Group], length: Seconds) -> f64 {
    groups.iter().map(|group| group.probability.value * group.time.cdf(length) * any_is_hit(&group.members)).sum()
}

fn any_is_hit(members: &[Member]) -> f64 {
    1.0 - members.iter().map(|member| 1.0 - member.hit.value).product::<f64>()
}

/// A share of `trials`, with the binomial standard error times `doubt`: unseen strikes are inferred, so they add to it.
fn proportion(value: f64, trials: f64, doubt: f64) -> Estimate {
    Estimate { value, standard_error: doubt * (value * (1.0 - value) / trials).max(0.0).sqrt() }
}
