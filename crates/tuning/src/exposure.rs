//! How often each node fails alone, and with whom it fails together. These rough rates only propose designs.

use cofail_model::scenario::{Failures, Gang, Member, Scenario, Trace};
use cofail_model::{NodeId, Seconds};

/// Of a node's units, only so many that strike it most often count. This bounds the work.
const MOST_UNITS_OF_A_NODE: usize = 8;
/// A node of a trace is taken to be flaky if its outages exceed the mean by this many standard deviations.
const FLAKY_DEVIATIONS: f64 = 5.0;

pub struct Exposure {
    /// For each node, the failures a second that it has alone.
    pub own_rates: Vec<f64>,
    /// Those of over one node.
    pub units: Vec<Unit>,
    /// For each node.
    pub memberships: Vec<Vec<Membership>>,
}

pub struct Unit {
    /// Strikes a second.
    pub rate: f64,
    /// The mean time for which a strike keeps its nodes from being spares. The whole work, if that is for good.
    pub repair: Seconds,
    pub members: Vec<Member>,
}

#[derive(Clone, Copy)]
pub struct Membership {
    pub unit: usize,
    pub hit: f64,
}

impl Exposure {
    pub fn of(scenario: &Scenario, work: Seconds) -> Self {
        let nodes = scenario.nodes.len();
        let mut exposure =
            Self { own_rates: vec![0.0; nodes], units: Vec::new(), memberships: vec![Vec::new(); nodes] };
        match &scenario.trace {
            Some(trace) => exposure.own_rates = recorded_rates(trace),
            None => exposure.add_laws(scenario, work),
        }
        let Self { units, memberships, .. } = &mut exposure;
        for list in memberships.iter_mut().filter(|list| list.len() > MOST_UNITS_OF_A_NODE) {
            list.sort_by(|a, b| (units[b.unit].rate * b.hit).total_cmp(&(units[a.unit].rate * a.hit)));
            list.truncate(MOST_UNITS_OF_A_NODE);
        }
        exposure
    }

    fn add_laws(&mut self, scenario: &Scenario, work: Seconds) {
        for hazard in &scenario.hazards {
            let repair = hazard.repair.as_ref().map_or(work, |law| law.mean());
            for unit in hazard.units() {
                // The rate while the unit is up, kept finite for one that hardly ever is.
                self.add_unit(1.0 / hazard.every.mean().max(hazard.mean_cycle(unit) / 2.0), repair, unit);
            }
        }
        for (rate, node) in self.own_rates.iter_mut().zip(&scenario.nodes) {
            *rate += node.failure.as_ref().map_or(0.0, |law| law.cdf(work) / work);
        }
        for group in &scenario.groups {
            let rate = group.probability * group.time.cdf(work) / work;
            let members: Vec<Member> =
                scenario.exposure(group).into_iter().map(|(node, hit)| Member { node, hit }).collect();
            let per = if scenario.failures == Failures::Independent { 1 } else { members.len() };
            members.chunks(per).for_each(|unit| self.add_unit(rate, work, unit));
        }
    }

    fn add_unit(&mut self, rate: f64, repair: Seconds, members: &[Member]) {
        if let [member] = members {
            self.own_rates[member.node] += rate * member.hit;
        } else if rate > 0.0 {
            for member in members.iter().filter(|member| member.hit > 0.0) {
                self.memberships[member.node].push(Membership { unit: self.units.len(), hit: member.hit });
            }
            self.units.push(Unit { rate, repair, members: members.to_vec() });
        }
    }

    /// All failures of a node, a second.
    pub fn total_rate(&self, node: NodeId) -> f64 {
        let shared = self.memberships[node].iter().map(|share| self.units[share.unit].rate * share.hit);
        self.own_rates[node] + shared.sum::<f64>()
    }

    /// The strikes a second that hit both nodes, without those on the whole fleet, which no order escapes.
    pub fn joint_rate(&self, a: NodeId, b: NodeId) -> f64 {
        let with_b = |ours: &Membership| {
            let theirs = self.memberships[b].iter().find(|theirs| theirs.unit == ours.unit)?;
            let unit = &self.units[ours.unit];
            (unit.members.len() < self.own_rates.len()).then_some(unit.rate * ours.hit * theirs.hit)
        };
        self.memberships[a].iter().filter_map(with_b).sum()
    }

    /// The mean time between strikes that hit a node on which a rank starts.
    pub fn time_between_interruptions(&self, scenario: &Scenario, gang: &Gang) -> Seconds {
        let ranks = &gang.order[..gang.size];
        if let Some(trace) = &scenario.trace {
            let mut starts: Vec<Seconds> =
                ranks.iter().flat_map(|&node| &trace.outages[node]).map(|&[start, _]| start).collect();
            starts.sort_by(f64::total_cmp);
            starts.dedup();
            return trace.length / starts.len() as f64;
        }
        let mut has_rank = vec![false; self.own_rates.len()];
        ranks.iter().for_each(|&node| has_rank[node] = true);
        let shared = self.units.iter().map(|unit| {
            let members: Vec<Member> = unit.members.iter().copied().filter(|member| has_rank[member.node]).collect();
            unit.rate * Member::some_is_hit(&members)
        });
        1.0 / (ranks.iter().map(|&node| self.own_rates[node]).sum::<f64>() + shared.sum::<f64>())
    }
}

/// Every node has the mean rate unless chance cannot explain its own. To prefer the lucky ones would be hindsight.
fn recorded_rates(trace: &Trace) -> Vec<f64> {
    let counts: Vec<f64> = trace.outages.iter().map(|outages| outages.len() as f64).collect();
    let mean = counts.iter().sum::<f64>() / counts.len() as f64;
    let flaky = mean + FLAKY_DEVIATIONS * mean.max(1.0).sqrt();
    counts.into_iter().map(|count| if count > flaky { count } else { mean } / trace.length).collect()
}
