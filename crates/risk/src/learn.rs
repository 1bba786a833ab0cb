//! From who failed when to the model's risk groups and own failures.
//!
//! The steps are those under "Risk groups" in `docs/traces.md`.

use cofail_fit::Sample;
use cofail_model::Seconds;
use cofail_model::law::Law;
use cofail_traces::failures::{Interval, Node};
use rayon::prelude::*;

use crate::evidence::Evidence;
use crate::groups::{GroupSearch, partition};
use crate::waits::{self, LoneFailures, MOMENTS, moments, own_laws};

pub struct Learnt {
    pub groups: Vec<Group>,
    /// For each node, the law of its own failure, if it has such failures.
    pub own: Vec<Option<Law>>,
}

pub struct Group {
    pub members: Vec<Member>,
    /// Its share of all events.
    pub probability: Estimate,
    pub time: Law,
    /// When it was seen to hit two or more.
    pub events: Vec<Seconds>,
}

pub struct Member {
    /// A position among the nodes that were learnt from.
    pub node: usize,
    pub hit: Estimate,
}

#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub value: f64,
    pub standard_error: f64,
}

pub fn learn(nodes: &[&Node], search: GroupSearch) -> Learnt {
    let candidates = partition(nodes, search);
    let evidence: Vec<Evidence> =
        candidates.into_par_iter().map(|members| Evidence::of(nodes, members, search.window)).collect();

    let mut lone = vec![LoneFailures::default(); nodes.len()];
    for candidate in &evidence {
        for (&node, failures) in candidate.members.iter().zip(&candidate.lone) {
            lone[node] = failures.clone();
        }
    }

    let span = nodes.iter().map(|node| node.watched).reduce(Interval::hull).unwrap_or_default();
    let history = History::of(&evidence, span);
    let groups = (0..history.groups.len()).into_par_iter().map(|index| history.group(index)).collect();
    Learnt { groups, own: own_laws(nodes, &lone) }
}

/// The model that takes every failure for its node's own.
pub fn learn_independent(nodes: &[&Node]) -> Learnt {
    let lone: Vec<LoneFailures> = nodes.iter().map(|node| LoneFailures::all_of(node)).collect();
    Learnt { groups: Vec::new(), own: own_laws(nodes, &lone) }
}

impl Learnt {
    /// The chance that none of the nodes crashes within `length`: theory's formula with every node needed that long.
    pub fn survival(&self, length: Seconds) -> f64 {
        let no_own_failure: f64 = self.own.iter().flatten().map(|law| 1.0 - law.cdf(length)).product();
        let hit_by_event: f64 = self.groups.iter().map(|group| group.chance_of_a_hit(length)).sum();
        no_own_failure * (1.0 - hit_by_event)
    }
}

impl Group {
    /// The chance that this group is the one struck, within `length`, and loses a member.
    fn chance_of_a_hit(&self, length: Seconds) -> f64 {
        let all_missed: f64 = self.members.iter().map(|member| 1.0 - member.hit.value).product();
        self.probability.value * self.time.cdf(length) * (1.0 - all_missed)
    }
}

/// The events of all the groups together. A trial has only the first, so each group is weighed against the others.
struct History<'a> {
    /// The candidates that turned out to be groups.
    groups: Vec<&'a Evidence>,
    /// In order of time.
    events: Vec<Event>,
    /// The count of events, seen or not.
    strikes: f64,
    span: Interval,
}

struct Event {
    time: Seconds,
    group: usize,
}

impl<'a> History<'a> {
    fn of(candidates: &'a [Evidence], span: Interval) -> Self {
        let groups: Vec<&Evidence> = candidates.iter().filter(|candidate| !candidate.events.is_empty()).collect();
        let mut events = Vec::new();
        for (group, evidence) in groups.iter().enumerate() {
            events.extend(evidence.events.iter().map(|&time| Event { time, group }));
        }
        events.sort_by(|a, b| a.time.total_cmp(&b.time));
        let strikes = groups.iter().map(|evidence| evidence.strikes).sum();
        Self { groups, events, strikes, span }
    }

    fn group(&self, index: usize) -> Group {
        let evidence = self.groups[index];
        let seen = evidence.events.len() as f64;
        let seen_of_all = self.events.len() as f64;
        // The unseen strikes are inferred, so they add to the uncertainty instead of lessening it.
        let doubt = evidence.strikes / seen;

        let members = evidence.members.iter().zip(&evidence.hits);
        Group {
            members: members.map(|(&node, &hit)| Member { node, hit: proportion(hit, seen, doubt) }).collect(),
            probability: proportion(
                evidence.strikes / self.strikes,
                seen_of_all,
                doubt.max(self.strikes / seen_of_all),
            ),
            time: waits::law(&self.waits_ended_by(index), evidence.events.len(), self.span.length() / self.strikes),
            events: evidence.events.clone(),
        }
    }

    /// The waits for the next event, from the moments at which that one is of `group`.
    fn waits_ended_by(&self, group: usize) -> Sample {
        let mut waits = Vec::new();
        for moment in moments(self.span, MOMENTS * self.groups.len()) {
            let next = self.events.get(self.events.partition_point(|event| event.time <= moment));
            if let Some(event) = next.filter(|event| event.group == group) {
                // Strikes that were not seen make the true wait shorter.
                waits.push((event.time - moment) * self.events.len() as f64 / self.strikes);
            }
        }
        Sample::exact(waits)
    }
}

/// A share of `trials`, with the binomial standard error times `doubt`.
fn proportion(value: f64, trials: f64, doubt: f64) -> Estimate {
    Estimate { value, standard_error: doubt * (value * (1.0 - value) / trials).sqrt() }
}
