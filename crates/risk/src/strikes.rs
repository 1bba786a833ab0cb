//! How often a group was struck and whom that hit, from the events that could be seen.

use cofail_model::Seconds;
use cofail_outages::Node;
use statrs::distribution::{ChiSquared, ContinuousCDF};

use crate::bursts::Onset;
use crate::groups::Found;

/// Of expectation-maximisation. Each is cheap, so there is no test for convergence.
const ROUNDS: usize = 500;
/// A round divides by the chance of a miss.
const GREATEST_HIT: f64 = 1.0 - 1e-9;
/// Members get hits of their own only if equal ones would give such uneven counts less often than this.
const SIGNIFICANCE: f64 = 0.01;

pub struct Strikes {
    /// How many events were seen.
    pub events: usize,
    /// The failures in those events, in order of time. Their nodes are positions among the members.
    pub onsets: Vec<Onset>,
    /// With those that hit too few members to be seen.
    pub count: f64,
    /// For each member, the chance that a strike hits it.
    pub hits: Vec<f64>,
    /// For each member, the share of its other failures that were strikes which hit it alone.
    pub lone_shares: Vec<f64>,
}

impl Strikes {
    pub fn of(group: &Found, nodes: &[&Node]) -> Self {
        let mut times = Vec::new();
        let mut onsets = Vec::new();
        let mut in_events = vec![0.0; group.members.len()];
        let mut alone = in_events.clone();
        for burst in group.bursts.iter() {
            let is_event = burst.size() >= group.least_size;
            if is_event {
                times.push(burst.first().time);
                onsets.extend(burst.onsets);
            }
            let counts = if is_event { &mut in_events } else { &mut alone };
            for &member in burst.nodes {
                counts[member] += 1.0;
            }
        }

        let events = times.len();
        for (count, &node) in in_events.iter_mut().zip(&group.members) {
            *count = as_if_always_watched(*count, nodes[node], &times);
        }
        if are_alike(&in_events, events as f64) {
            level(&mut in_events);
            level(&mut alone);
        }
        if group.least_size > 2 {
            // Small strikes are lost among coincidences, and stay the members' own failures.
            alone.fill(0.0);
        }
        Self { events, onsets, count: events as f64, hits: Vec::new(), lone_shares: Vec::new() }
            .infer(&in_events, &alone)
    }

    /// Expectation-maximisation for hits of which only the events with two or more are seen. With two members the others
    /// cannot be told from own failures, and it stays at a hit of 1, which predicts the same.
    fn infer(mut self, in_events: &[f64], alone: &[f64]) -> Self {
        let mut lone_hits = vec![0.0; alone.len()];
        self.hits = lone_hits.clone();
        for _ in 0..ROUNDS {
            for (member, hit) in self.hits.iter_mut().enumerate() {
                *hit = f64::min((in_events[member] + lone_hits[member]) / self.count, GREATEST_HIT);
            }
            let all_missed: f64 = self.hits.iter().map(|hit| 1.0 - hit).product();
            for (member, hit) in self.hits.iter().enumerate() {
                // A strike hits this member alone with hit · Π(1 − the others' hits).
                lone_hits[member] = f64::min(self.count * all_missed * hit / (1.0 - hit), alone[member]);
            }
            self.count = self.events as f64 + lone_hits.iter().sum::<f64>() + self.count * all_missed;
        }
        let share = |(hits, &alone): (&f64, &f64)| if alone > 0.0 { hits / alone } else { 0.0 };
        self.lone_shares = lone_hits.iter().zip(alone).map(share).collect();
        self
    }
}

/// A node that joined late or left early would have had its share of the other events too.
fn as_if_always_watched(hits: f64, node: &Node, events: &[Seconds]) -> f64 {
    let before = events.partition_point(|&time| time < node.watched.start);
    let watched = events.partition_point(|&time| time <= node.watched.end) - before;
    hits * events.len() as f64 / hits.max(watched as f64).max(1.0)
}

/// Pearson's test of whether `counts`, each out of `events`, come from one probability.
fn are_alike(counts: &[f64], events: f64) -> bool {
    let mean = counts.iter().sum::<f64>() / counts.len() as f64;
    let spread: f64 = counts.iter().map(|count| (count - mean).powi(2)).sum();
    let variance = mean * (1.0 - mean / events);
    spread == 0.0
        || ChiSquared::new(counts.len() as f64 - 1.0).is_ok_and(|law| law.sf(spread / variance) > SIGNIFICANCE)
}

fn level(counts: &mut [f64]) {
    let mean = counts.iter().sum::<f64>() / counts.len() as f64;
    counts.fill(mean);
}
