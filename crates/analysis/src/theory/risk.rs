//! The chance that no node crashes while it is needed.
//!
//! A crash of a busy node loses the trial and a crash after a node's last task is harmless, so both are integrated in
//! closed form. Only a crash in a window where the node is idle, and others may still act on its death, is sampled.

use std::borrow::Cow;

use cofail_model::law::{Family, Law};
use cofail_model::scenario::{Failures, RiskGroup, Scenario};
use cofail_model::{NodeId, Seconds, TIE, no_later};

use super::Luck;

/// The times from the first to the second, both included.
pub type Window = (Seconds, Seconds);

/// Something that happens with `chance`, at a time drawn from `law`.
#[derive(Clone)]
struct Hazard<'a> {
    law: Cow<'a, Law>,
    chance: f64,
    /// The windows in which it is known not to happen, as rising ranges of probability.
    ruled_out: [(f64, f64); 2],
}

impl<'a> Hazard<'a> {
    fn new(law: Cow<'a, Law>, chance: f64) -> Self {
        Self { law, chance, ruled_out: [(0.0, 0.0); 2] }
    }

    fn strictly_before(&self, time: Seconds) -> f64 {
        self.chance * self.law.cdf(time * (1.0 - TIE))
    }

    /// Rules out `window`, which must be the first or the second to be, and returns its probability.
    fn rule_out(&mut self, window: Option<Window>) -> f64 {
        let earlier = self.ruled_out[1];
        let (low, high) = window.map_or((0.0, 0.0), |(from, to)| {
            (self.strictly_before(from), self.chance * self.law.cdf(to * (1.0 + TIE)))
        });
        self.ruled_out = [earlier, (low.max(earlier.1), high.max(low).max(earlier.1))];
        self.ruled_out[1].1 - self.ruled_out[1].0
    }

    /// The time that lies `depth` of probability into the window last ruled out.
    fn time_at(&self, depth: f64) -> Seconds {
        self.law.quantile((self.ruled_out[1].0 + depth) / self.chance)
    }

    fn excluded(&self) -> f64 {
        self.ruled_out.iter().map(|(low, high)| high - low).sum()
    }

    /// The probability that it happens before `time`, outside the windows.
    fn before(&self, time: Seconds) -> f64 {
        let all = self.strictly_before(time);
        all - self.ruled_out.iter().map(|&(low, high)| all.clamp(low, high) - low).sum::<f64>()
    }
}

/// What is known of one trial's crashes so far.
#[derive(Clone)]
pub struct Risk<'a> {
    /// The crashes that were sampled.
    pub crashes: Vec<(NodeId, Seconds)>,
    /// Threats to single nodes, independent of each other.
    threats: Vec<(NodeId, Hazard<'a>)>,
    /// The risk groups, until one is known to be struck. At most one of these happens.
    events: Vec<(&'a RiskGroup, Hazard<'a>)>,
    /// The next unused quasi-random dimension.
    dimension: u32,
}

impl<'a> Risk<'a> {
    pub fn new(scenario: &'a Scenario, luck: &mut Luck) -> Self {
        let own = |(node, spec): (NodeId, &'a cofail_model::scenario::NodeSpec)| {
            Some((node, Hazard::new(Cow::Borrowed(spec.failure.as_deref()?), 1.0)))
        };
        let threats = scenario.nodes.iter().enumerate().filter_map(own).collect();
        let mut risk = Self { crashes: Vec::new(), threats, events: Vec::new(), dimension: 0 };
        match scenario.failures {
            Failures::Correlated => {
                let possible = scenario.groups.iter().filter(|group| group.probability > 0.0);
                let event = |group: &'a RiskGroup| (group, Hazard::new(Cow::Borrowed(&group.time), group.probability));
                risk.events.extend(possible.map(event));
            }
            Failures::Independent => {
                if let Some(group) = scenario.group_at(risk.uniform(luck)).map(|index| &scenario.groups[index]) {
                    risk.threaten(&scenario.exposure(group), Cow::Borrowed(&group.time));
                }
            }
        }
        risk
    }

    pub fn crash_time(&self, node: NodeId) -> Option<Seconds> {
        self.crashes.iter().find(|(crashed, _)| *crashed == node).map(|(_, time)| *time)
    }

    /// Samples the crashes that fall in each node's `window`, and returns the expected value of `then`.
    ///
    /// Both a group event inside the windows and none are followed, each with its probability. May be called twice on
    /// one path, the second time with later windows.
    pub fn reveal(
        mut self,
        window: impl Fn(NodeId) -> Option<Window>,
        luck: &mut Luck,
        then: impl Fn(Self, &mut Luck) -> f64,
    ) -> f64 {
        let span = |group: &RiskGroup| {
            let windows = group.members.iter().filter_map(|&(node, _)| window(node));
            windows.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
        };
        let masses: Vec<f64> = self.events.iter_mut().map(|(group, event)| event.rule_out(span(group))).collect();
        let inside: f64 = masses.iter().sum();
        let mut value = 0.0;
        if inside > 0.0 {
            let mut struck = self.clone();
            let depth = struck.uniform(luck) * inside;
            struck.strike(&masses, depth);
            struck.sample_threats(&window, luck);
            value = inside * then(struck, luck);
        }
        self.sample_threats(&window, luck);
        value + then(self, luck)
    }

    /// The probability that no node crashes before its time in `needed`, and no group is struck in a revealed window.
    pub fn survival(&self, needed: &[Seconds], luck: &Luck) -> f64 {
        if self.crashes.iter().any(|&(node, time)| !no_later(needed[node], time)) {
            return 0.0;
        }
        luck.spend(3 * self.threats.len());
        let spared = |(node, threat): &(NodeId, Hazard)| 1.0 - threat.before(needed[*node]) / (1.0 - threat.excluded());
        let own: f64 = self.threats.iter().map(spared).product();

        let mut no_loss = 1.0;
        let mut members = Vec::new();
        for (group, event) in &self.events {
            luck.spend(3 * group.members.len());
            members.clear();
            members.extend(group.members.iter().map(|&(node, hit)| (needed[node], hit)));
            members.sort_by(|a, b| b.0.total_cmp(&a.0));
            // Of the members that are hit, the one that is needed longest decides.
            let mut none_hit = 1.0;
            for &(until, hit) in &members {
                no_loss -= none_hit * hit * event.before(until);
                none_hit *= 1.0 - hit;
            }
            no_loss -= event.excluded();
        }
        own.max(0.0) * no_loss.max(0.0)
    }

    fn uniform(&mut self, luck: &mut Luck) -> f64 {
        self.dimension += 1;
        luck.stratified(self.dimension - 1)
    }

    fn threaten(&mut self, nodes: &[(NodeId, f64)], law: Cow<'a, Law>) {
        self.threats.extend(nodes.iter().map(|&(node, chance)| (node, Hazard::new(law.clone(), chance))));
    }

    /// Picks the event that lies `depth` into the groups' `masses`. Its hits are then independent threats.
    fn strike(&mut self, masses: &[f64], mut depth: f64) {
        for ((group, event), mass) in std::mem::take(&mut self.events).into_iter().zip(masses) {
            if depth < *mass {
                return self.threaten(&group.members, Cow::Owned(Family::Fixed(event.time_at(depth)).into()));
            }
            depth -= mass;
        }
    }

    fn sample_threats(&mut self, window: impl Fn(NodeId) -> Option<Window>, luck: &mut Luck) {
        let mut threats = std::mem::take(&mut self.threats);
        threats.retain_mut(|(node, threat)| {
            let possible = 1.0 - threat.excluded();
            let mass = threat.rule_out(window(*node));
            let depth = if mass > 0.0 { self.uniform(luck) * possible } else { return true };
            if depth < mass {
                self.crashes.push((*node, threat.time_at(depth)));
            }
            depth >= mass
        });
        self.threats = threats;
        self.crashes.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        self.crashes.dedup_by_key(|(node, _)| *node);
    }
}
