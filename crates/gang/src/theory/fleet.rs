//! The hazards that can delay a job, on the nodes that it can use. Nodes go by their *place* in the gang's order.

use cofail_model::Seconds;
use cofail_model::law::{Family, Law};
use cofail_model::scenario::{Gang, Hazard, Scenario};

pub struct Fleet<'a> {
    pub size: usize,
    /// 0 if no rank would ever take one.
    pub spares: usize,
    pub threats: Vec<Threat<'a>>,
    /// How often the node at each place is hit while it has a rank.
    pub hit_rates: Vec<f64>,
}

/// A hazard, less the members that do not matter.
pub struct Threat<'a> {
    pub hazard: &'a Hazard,
    pub repair: &'a Law,
    /// Of one unit, while it waits.
    pub strike_rate: f64,
    /// Each is in order of place.
    pub units: Vec<Vec<Target>>,
}

#[derive(Clone, Copy)]
pub struct Target {
    pub place: usize,
    pub hit: f64,
}

impl<'a> Fleet<'a> {
    pub fn of(scenario: &'a Scenario, gang: &Gang) -> Result<Self, String> {
        if scenario.trace.is_some() {
            return Err("a replayed trace".to_owned());
        }
        let mut places = vec![usize::MAX; scenario.nodes.len()];
        for (place, &node) in gang.order.iter().enumerate() {
            places[node] = place;
        }
        let spares = if spares_are_taken(scenario, gang, &places) { gang.spares() } else { 0 };
        let used = gang.size + spares;
        if can_crash_for_good(scenario, |node| places[node] < used) {
            return Err("nodes that crash for good, by a `failure` law or a risk group".to_owned());
        }

        let mut fleet = Self { size: gang.size, spares, threats: Vec::new(), hit_rates: vec![0.0; used] };
        for hazard in &scenario.hazards {
            fleet.add(hazard, &places)?;
        }
        Ok(fleet)
    }

    fn add(&mut self, hazard: &'a Hazard, places: &[usize]) -> Result<(), String> {
        let mut units = Vec::new();
        for members in hazard.units() {
            let targets = members.iter().map(|member| Target { place: places[member.node], hit: member.hit });
            let mut unit: Vec<_> = targets.filter(|target| target.place < self.places() && target.hit > 0.0).collect();
            unit.sort_unstable_by_key(|target| target.place);
            if !unit.is_empty() {
                units.push(unit);
            }
        }
        if units.is_empty() {
            return Ok(());
        }
        let Some(repair) = &hazard.repair else {
            return Err(format!("nodes that stay down, as hazard `{}` has no `repair`", hazard.name));
        };
        if !(repair.mean() + hazard.every.mean()).is_finite() {
            return Err(format!("the law without a mean in hazard `{}`", hazard.name));
        }
        let strike_rate = 1.0 / hazard.every.mean();
        for target in units.iter().flatten() {
            self.hit_rates[target.place] += strike_rate * target.hit;
        }
        self.threats.push(Threat { hazard, repair, strike_rate, units });
        Ok(())
    }

    pub fn places(&self) -> usize {
        self.size + self.spares
    }
}

impl Threat<'_> {
    pub fn targets(&self) -> impl Iterator<Item = &Target> {
        self.units.iter().flatten()
    }

    /// Nodes hit a second, if all had ranks.
    pub fn hit_rate(&self) -> f64 {
        self.strike_rate * self.targets().map(|target| target.hit).sum::<f64>()
    }

    /// Whether a node that it hits is back in the same instant.
    pub fn is_instant(&self) -> bool {
        self.hold() == 0.0
    }

    pub fn hold(&self) -> Seconds {
        self.hazard.detect + self.repair.mean()
    }

    /// The crews, if an outage can have to wait for one.
    pub fn scarce_crews(&self) -> Option<usize> {
        self.hazard.crews.filter(|&crews| crews < self.units.len() && self.repair.mean() > 0.0)
    }
}

/// The chance that a strike hits at least one of `targets`.
pub fn some_is_hit(targets: &[Target]) -> f64 {
    -targets.iter().map(|target| (-target.hit).ln_1p()).sum::<f64>().exp_m1()
}

pub fn is_exponential(law: &Law) -> bool {
    match *law.family() {
        Family::Exponential { .. } => true,
        Family::Weibull { shape, .. } | Family::Gamma { shape, .. } => shape == 1.0,
        _ => false,
    }
}

/// They are not if a rank's own node is always back at once, or if all nodes only ever go down together.
fn spares_are_taken(scenario: &Scenario, gang: &Gang, places: &[usize]) -> bool {
    let hits_a_rank = |hazard: &&Hazard| hazard.members.iter().any(|it| places[it.node] < gang.size && it.hit > 0.0);
    let takes_all = |hazard: &Hazard| {
        hazard.per == scenario.nodes.len() && hazard.idle >= 1.0 && hazard.members.iter().all(|it| it.hit == 1.0)
    };
    let on_ranks = || scenario.hazards.iter().filter(hits_a_rank);
    !on_ranks().all(|hazard| hazard.mean_hold() == Some(0.0)) && !on_ranks().all(takes_all)
}

/// Before the horizon, and by anything but a hazard.
fn can_crash_for_good(scenario: &Scenario, is_used: impl Fn(usize) -> bool) -> bool {
    let can_come = |time: &Law| time.cdf(scenario.cutoff) > 0.0;
    let mut own = scenario.nodes.iter().enumerate().filter(|&(node, _)| is_used(node));
    let mut groups = scenario.groups.iter().filter(|group| group.probability > 0.0 && can_come(&group.time));
    own.any(|(_, node)| node.failure.as_deref().is_some_and(can_come))
        || groups.any(|group| scenario.exposure(group).into_iter().any(|(node, hit)| is_used(node) && hit > 0.0))
}
