//! The chance that no node crashes while it is needed: eqs. (M5) to (M9).
//!
//! A crash of a busy node loses the trial and a crash after a node's last task is harmless, so both are integrated in
//! closed form. Only a crash in a window where the node is idle, and others may still act on its death, is sampled.

use std::borrow::Cow;

use cofail_model::law::{Family, Law};
use cofail_model::scenario::{Failures, RiskGroup, Scenario};
use cofail_model::{NodeId, Seconds, no_later};

use super::occurrence::{Occurrence, Window};
use super::point::Point;

/// What one value of a distribution function costs, in draws.
const CDF_COST: usize = 3;

#[derive(Clone, Copy)]
pub struct Crash {
    pub node: NodeId,
    pub time: Seconds,
}

/// A possible crash of one node, independent of all others.
#[derive(Clone)]
struct Threat<'a> {
    node: NodeId,
    occurrence: Occurrence<'a>,
}

/// The possible event of a risk group, which crashes the members that it hits all at once.
#[derive(Clone)]
struct GroupEvent<'a> {
    group: &'a RiskGroup,
    occurrence: Occurrence<'a>,
}

impl GroupEvent<'_> {
    /// Rules out the window that spans those of all members, and returns its probability.
    fn rule_out(&mut self, window_of: impl Fn(NodeId) -> Option<Window>) -> f64 {
        let windows = self.group.members.iter().filter_map(|&(node, _)| window_of(node));
        self.occurrence.rule_out(windows.reduce(Window::spanning))
    }
}

/// A member k of a risk group A in eq. (M6).
struct Member {
    /// C(k).
    needed_until: Seconds,
    /// p(k,A).
    hit: f64,
}

/// What is known of one trial's crashes so far.
#[derive(Clone)]
pub struct Risk<'a> {
    /// Those that were sampled: the first of each node, in node order.
    crashes: Vec<Crash>,
    threats: Vec<Threat<'a>>,
    /// At most one of these happens. Once one is known to, its hits are threats and this is empty.
    events: Vec<GroupEvent<'a>>,
    /// The point's next unused coordinate.
    dimension: u32,
}

impl<'a> Risk<'a> {
    pub fn new(scenario: &'a Scenario, point: &mut Point) -> Self {
        let mut risk = Self { crashes: Vec::new(), threats: Vec::new(), events: Vec::new(), dimension: 0 };
        for (node, spec) in scenario.nodes.iter().enumerate() {
            if let Some(law) = spec.failure.as_deref() {
                risk.threats.push(Threat { node, occurrence: Occurrence::new(Cow::Borrowed(law), 1.0) });
            }
        }

        match scenario.failures {
            Failures::Correlated => {
                for group in scenario.groups.iter().filter(|group| group.probability > 0.0) {
                    let occurrence = Occurrence::new(Cow::Borrowed(&group.time), group.probability);
                    risk.events.push(GroupEvent { group, occurrence });
                }
            }
            Failures::Independent => {
                // The group of eq. (M7) is sampled. Given the group, each node's crash is independent of the others.
                if let Some(struck) = scenario.group_at(risk.next_uniform(point)) {
                    let group = &scenario.groups[struck];
                    risk.add_threats(&scenario.exposure(group), Cow::Borrowed(&group.time));
                }
            }
        }
        risk
    }

    pub fn crashes(&self) -> &[Crash] {
        &self.crashes
    }

    /// The sampled crash of `node`, if it is no later than `time`.
    pub fn crash_by(&self, node: NodeId, time: Seconds) -> Option<Crash> {
        let crash = self.crashes.iter().find(|crash| crash.node == node)?;
        no_later(crash.time, time).then_some(*crash)
    }

    /// Samples the crashes that fall in each node's window, and returns the expected value of `rest_of_trial`: eq. (M8).
    ///
    /// `rest_of_trial` must end in `survival`. It may call this once more on the way, with later windows.
    pub fn average_over_crashes(
        mut self,
        window_of: impl Fn(NodeId) -> Option<Window>,
        point: &mut Point,
        rest_of_trial: impl Fn(Self, &mut Point) -> f64,
    ) -> f64 {
        let chances: Vec<f64> = self.events.iter_mut().map(|event| event.rule_out(&window_of)).collect();
        let chance_of_any: f64 = chances.iter().sum();

        let mut with_event = 0.0;
        if chance_of_any > 0.0 {
            let mut struck = self.clone();
            let depth = struck.next_uniform(point) * chance_of_any;
            struck.strike(&chances, depth);
            struck.sample_threats(&window_of, point);
            with_event = chance_of_any * rest_of_trial(struck, point);
        }

        // This term needs no weight, since `survival` leaves out the events in the windows.
        self.sample_threats(&window_of, point);
        let without_event = rest_of_trial(self, point);

        with_event + without_event
    }

    /// The probability that no node crashes before its time in `needed_until`, and that no group is struck in a window
    /// that was ruled out. This is eq. (M5) but for the deadline.
    pub fn survival(&self, needed_until: &[Seconds], point: &mut Point) -> f64 {
        if self.crashes.iter().any(|crash| !no_later(needed_until[crash.node], crash.time)) {
            return 0.0;
        }
        self.survival_of_threats(needed_until, point) * self.survival_of_events(needed_until, point)
    }

    /// Π_j S_j(C(j)) in eq. (M5).
    fn survival_of_threats(&self, needed_until: &[Seconds], point: &mut Point) -> f64 {
        point.charge(CDF_COST * self.threats.len());
        let survivals = self.threats.iter().map(|threat| threat.occurrence.survival(needed_until[threat.node]));
        survivals.product::<f64>().max(0.0)
    }

    /// 1 − Σ_A loss(A) in eq. (M5), with loss(A) from eq. (M6), less the chance of an event in the windows.
    fn survival_of_events(&self, needed_until: &[Seconds], point: &mut Point) -> f64 {
        let mut survival = 1.0;
        let mut members = Vec::new();
        for GroupEvent { group, occurrence } in &self.events {
            point.charge(CDF_COST * group.members.len());
            members.clear();
            members.extend(group.members.iter().map(|&(node, hit)| Member { needed_until: needed_until[node], hit }));
            members.sort_by(|a, b| b.needed_until.total_cmp(&a.needed_until));

            // Of the members that are hit, the one that is needed longest decides.
            let mut no_later_member_hit = 1.0;
            for member in &members {
                survival -= no_later_member_hit * member.hit * occurrence.outside_windows_before(member.needed_until);
                no_later_member_hit *= 1.0 - member.hit;
            }
            survival -= occurrence.in_windows();
        }
        survival.max(0.0)
    }

    fn next_uniform(&mut self, point: &mut Point) -> f64 {
        let uniform = point.coordinate(self.dimension);
        self.dimension += 1;
        uniform
    }

    /// Each of `nodes` crashes with its chance, at a time of its own from `law`.
    fn add_threats(&mut self, nodes: &[(NodeId, f64)], law: Cow<'a, Law>) {
        let threats =
            nodes.iter().map(|&(node, chance)| Threat { node, occurrence: Occurrence::new(law.clone(), chance) });
        self.threats.extend(threats);
    }

    /// Settles which group is struck, and when: the events' `chances` are laid end to end, and `depth` falls in one.
    /// Given the time, its hits are independent (the paper's definition 3), so they become threats.
    fn strike(&mut self, chances: &[f64], mut depth: f64) {
        let events = std::mem::take(&mut self.events);
        for (event, &chance) in events.into_iter().zip(chances) {
            if depth < chance {
                let time = Law::from(Family::Fixed(event.occurrence.time_in_window(depth)));
                self.add_threats(&event.group.members, Cow::Owned(time));
                return;
            }
            depth -= chance;
        }
    }

    /// Each threat either becomes a crash in its node's window, or stays with that window ruled out.
    fn sample_threats(&mut self, window_of: impl Fn(NodeId) -> Option<Window>, point: &mut Point) {
        let mut threats = std::mem::take(&mut self.threats);
        threats.retain_mut(|Threat { node, occurrence }| {
            match self.sample_crash(occurrence, window_of(*node), point) {
                Some(time) => {
                    self.crashes.push(Crash { node: *node, time });
                    false
                }
                None => true,
            }
        });
        self.threats = threats;

        self.crashes.sort_by(|a, b| a.node.cmp(&b.node).then(a.time.total_cmp(&b.time)));
        self.crashes.dedup_by_key(|crash| crash.node);
    }

    /// Samples whether `occurrence` happens in `window`, given that it did not in an earlier one, and if so when.
    fn sample_crash(
        &mut self,
        occurrence: &mut Occurrence,
        window: Option<Window>,
        point: &mut Point,
    ) -> Option<Seconds> {
        let not_earlier = 1.0 - occurrence.in_windows();
        let in_window = occurrence.rule_out(window);
        if in_window > 0.0 {
            let depth = self.next_uniform(point) * not_earlier;
            if depth < in_window {
                return Some(occurrence.time_in_window(depth));
            }
        }
        None
    }
}
