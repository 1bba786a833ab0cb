//! What the bursts among the members of one candidate group show.

use cofail_model::Seconds;
use cofail_traces::failures::Node;

use crate::groups::bursts;
use crate::waits::LoneFailures;

/// A group needs this many bursts of two or more, and this many times what chance would give.
const LEAST_EVENTS: f64 = 3.0;
const ABOVE_CHANCE: f64 = 2.0;
/// Of expectation-maximisation. Each is cheap, so there is no test for convergence.
const ROUNDS: usize = 500;
/// A round divides by the chance of a miss.
const GREATEST_HIT: f64 = 1.0 - 1e-9;

pub struct Evidence {
    /// Positions among the nodes, ascending. `hits` and `lone` are in the same order.
    pub members: Vec<usize>,
    /// When two or more members failed. Empty if the candidate is no group.
    pub events: Vec<Seconds>,
    /// The count of events, with those that hit one member or none and so could not be seen.
    pub strikes: f64,
    pub hits: Vec<f64>,
    pub lone: Vec<LoneFailures>,
}

impl Evidence {
    pub fn of(nodes: &[&Node], members: Vec<usize>, window: Seconds) -> Self {
        let seen = Seen::among(nodes, &members, window);
        let watched = members.iter().map(|&node| nodes[node].watched.length()).fold(window, f64::max);
        if !seen.is_beyond_chance(window, watched) {
            let lone = members.iter().map(|&node| LoneFailures::all_of(nodes[node])).collect();
            return Self { members, events: Vec::new(), strikes: 0.0, hits: Vec::new(), lone };
        }

        let Inferred { strikes, hits, lone_hits } = seen.infer();
        let mut lone = Vec::new();
        for (times, lone_hits) in seen.lone_times.into_iter().zip(lone_hits) {
            let own_share = 1.0 - lone_hits / (times.len() as f64).max(1.0);
            lone.push(LoneFailures { times, own_share });
        }
        Self { members, events: seen.events, strikes, hits, lone }
    }
}

/// What the log shows directly.
struct Seen {
    events: Vec<Seconds>,
    /// For each member, how many of those events hit it.
    hits: Vec<f64>,
    /// For each member, when it failed alone.
    lone_times: Vec<Vec<Seconds>>,
}

/// What must have happened for the log to show that.
struct Inferred {
    strikes: f64,
    /// For each member, the chance that a strike hits it.
    hits: Vec<f64>,
    /// For each member, how many strikes hit only that member.
    lone_hits: Vec<f64>,
}

impl Seen {
    fn among(nodes: &[&Node], members: &[usize], window: Seconds) -> Self {
        let member = |node: &usize| members.binary_search(node).expect("a burst has only members");
        let mut seen =
            Self { events: Vec::new(), hits: vec![0.0; members.len()], lone_times: vec![Vec::new(); members.len()] };
        for burst in bursts(nodes, members, window) {
            if let [node] = &burst.nodes[..] {
                seen.lone_times[member(node)].push(burst.start);
                continue;
            }
            seen.events.push(burst.start);
            for node in &burst.nodes {
                seen.hits[member(node)] += 1.0;
            }
        }
        seen
    }

    /// Whether there are more events than unrelated failures would make by coinciding.
    fn is_beyond_chance(&self, window: Seconds, watched: Seconds) -> bool {
        let singles: f64 = self.lone_times.iter().map(|times| times.len() as f64).sum();
        // Each of the singles has singles · window / watched others within its window, on average.
        let needed = ABOVE_CHANCE * singles * singles * window / watched;
        self.events.len() as f64 >= needed.max(LEAST_EVENTS)
    }

    /// Expectation-maximisation for hits of which only the events with two or more are seen. With two members the others
    /// cannot be told from own failures, and it stays at a hit of 1, which predicts the same.
    fn infer(&self) -> Inferred {
        let events = self.events.len() as f64;
        let mut strikes = events;
        let mut hits = vec![0.0; self.hits.len()];
        let mut lone_hits = vec![0.0; self.hits.len()];
        for _ in 0..ROUNDS {
            for (member, hit) in hits.iter_mut().enumerate() {
                *hit = f64::min((self.hits[member] + lone_hits[member]) / strikes, GREATEST_HIT);
            }
            let all_missed: f64 = hits.iter().map(|hit| 1.0 - hit).product();
            for (member, hit) in hits.iter().enumerate() {
                // A strike hits this member alone with hit · Π(1 − the others' hits).
                let expected = strikes * all_missed * hit / (1.0 - hit);
                lone_hits[member] = expected.min(self.lone_times[member].len() as f64);
            }
            strikes = events + lone_hits.iter().sum::<f64>() + strikes * all_missed;
        }
        Inferred { strikes, hits, lone_hits }
    }
}
