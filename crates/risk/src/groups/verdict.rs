//! How well one candidate explains its members' failures.

use statrs::function::factorial::ln_binomial;

use super::candidates::{Candidate, Origin};
use super::chance::{DENSER, telling_size};
use crate::bursts::Bursts;
use crate::onsets::Onsets;

/// Fewer events than this make no group, however unlikely they are by chance.
const LEAST_EVENTS: usize = 3;
/// A group must make the log this much likelier, as a logarithm, after paying for having been picked among many.
const LEAST_MERIT: f64 = 4.0;

#[derive(Clone)]
pub struct Verdict {
    pub candidate: Candidate,
    /// A burst of this many members is one of its events.
    pub least_size: usize,
    /// What it adds to the log-likelihood of independent failures, less the cost of describing it.
    pub merit: f64,
    /// If not, it only keeps a worse explanation of its bursts from being taken.
    pub is_group: bool,
}

impl Verdict {
    /// None if it explains nothing.
    pub fn on(candidate: Candidate, onsets: &Onsets, failing_nodes: usize) -> Option<Self> {
        let bursts = onsets.bursts_among(&candidate.members);
        let least_size = telling_size(onsets, &bursts)?;
        Self::with_events_from(least_size, candidate, onsets, &bursts, failing_nodes)
    }

    pub fn with_events_from(
        least_size: usize,
        candidate: Candidate,
        onsets: &Onsets,
        bursts: &Bursts,
        failing_nodes: usize,
    ) -> Option<Self> {
        let counts = Counts::of(candidate.members.len(), bursts, least_size);
        let members = counts.failing_members() as u64;
        let all = failing_nodes as u64;
        let naming = match candidate.origin {
            // Any one member can stand for the group, and the others must be listed.
            Origin::Together => 1.0 + ln_binomial(all - 1, members - 1),
            _ => 0.0,
        };
        let merit = counts.gain(bursts.watched / onsets.slot()) - naming;
        let picked_among = (all as f64 / members as f64).ln();
        let from_busy_times = DENSER.ln() * counts.event_sizes.iter().map(|size| size - 1).sum::<usize>() as f64;
        let is_group =
            counts.event_sizes.len() >= LEAST_EVENTS && merit - from_busy_times >= LEAST_MERIT + picked_among;
        (merit > 0.0).then_some(Self { candidate, least_size, merit, is_group })
    }
}

struct Counts {
    /// Ascending.
    event_sizes: Vec<usize>,
    /// For each member.
    tallies: Vec<Tally>,
}

#[derive(Clone, Copy, Default)]
struct Tally {
    in_events: f64,
    alone: f64,
}

impl Counts {
    fn of(members: usize, bursts: &Bursts, least_size: usize) -> Self {
        let mut counts = Self { event_sizes: Vec::new(), tallies: vec![Tally::default(); members] };
        for nodes in bursts.iter().map(|burst| burst.nodes) {
            let is_event = nodes.len() >= least_size;
            if is_event {
                counts.event_sizes.push(nodes.len());
            }
            for &member in nodes {
                let tally = &mut counts.tallies[member];
                if is_event { tally.in_events += 1.0 } else { tally.alone += 1.0 }
            }
        }
        counts.event_sizes.sort_unstable();
        counts
    }

    fn failing_members(&self) -> usize {
        self.tallies.iter().filter(|tally| tally.in_events + tally.alone > 0.0).count()
    }

    /// The log-likelihood ratio of two Poisson models of so many `slots`. In one, events of each size come at their own
    /// rate and hit any members alike. In the other, each member fails at its own rate and events are coincidences.
    fn gain(&self, slots: f64) -> f64 {
        let members = self.failing_members() as u64;
        let mut gain = 0.0;
        for alike in self.event_sizes.chunk_by(|a, b| a == b) {
            let events = alike.len() as f64;
            // The last 1 is Akaike's price for this size's rate.
            gain += events * ((events / slots).ln() - ln_binomial(members, alike[0] as u64) - 1.0) - 1.0;
        }
        for &Tally { in_events, alone } in self.tallies.iter().filter(|tally| tally.in_events > 0.0) {
            let all = in_events + alone;
            gain += in_events * (1.0 - (all / slots).ln());
            if alone > 0.0 {
                gain += alone * (alone / all).ln();
            }
        }
        gain
    }
}
