//! Where the ranks are on average over a job, and how often each hazard then breaks one (docs/gang-theory.md, "Drift").

use cofail_model::Seconds;

use super::fleet::{Fleet, Target, Threat, some_is_hit};
use super::stalls::Stalls;

/// Doubts, as shares of each correction to a rate.
const MOVE_DOUBT: f64 = 0.1;
const UNEVEN_DOUBT: f64 = 0.3;
const HELD_DOUBT: f64 = 0.4;
const AGE_DOUBT: f64 = 0.4;

pub struct Drift<'a> {
    fleet: &'a Fleet<'a>,
    pub span: Seconds,
    /// The chance that the node at each place has a rank.
    pub occupied: Vec<f64>,
    /// Ranks on nodes that began as spares.
    displaced: f64,
    /// How long a node is a spare after its repair.
    rest: Seconds,
    /// For each hazard, how much of the time without a rank is its doing.
    blame: Vec<f64>,
    mean_hits: Vec<f64>,
    /// The nodes in hazards of one unit each, such as racks by name.
    in_named_units: usize,
}

/// How one hazard meets the ranks.
#[derive(Clone, Copy)]
pub struct Exposure {
    /// Strikes that break a rank, in a second of active time.
    pub rate: f64,
    pub doubt: f64,
    /// The ranks that one of them breaks.
    pub ranks: f64,
    /// The active time until its unit can break another.
    pub absence: Seconds,
}

/// The mean of 1 − e^(−rate t), for t from 0 to `span`.
pub fn mean_chance(rate: f64, span: Seconds) -> f64 {
    let exposure = rate * span;
    if exposure < 1e-6 { exposure / 2.0 } else { 1.0 + (-exposure).exp_m1() / exposure }
}

/// Strikes a second that break a rank at the start.
pub fn first_rate(threat: &Threat, size: usize) -> f64 {
    threat.strike_rate * threat.units.iter().map(|unit| some_is_hit(split(unit, size).0)).sum::<f64>()
}

/// The members that begin with a rank, and those that begin as spares.
fn split(unit: &[Target], size: usize) -> (&[Target], &[Target]) {
    unit.split_at(unit.partition_point(|target| target.place < size))
}

fn is_named_unit(threat: &Threat, fleet: &Fleet) -> bool {
    threat.units.len() == 1 && (2..fleet.places()).contains(&threat.units[0].len())
}

impl<'a> Drift<'a> {
    pub fn of(fleet: &'a Fleet, stalls: &Stalls, span: Seconds) -> Self {
        let (rank_rates, spare_rates) = fleet.hit_rates.split_at(fleet.size);
        // Spares are taken in order, so none is called on less often than a later one.
        let mut calls = stalls.calls.clone();
        for spare in (1..calls.len()).rev() {
            calls[spare - 1] = calls[spare - 1].max(calls[spare]);
        }
        let share_taken = |(&call, &hit): (&f64, &f64)| match call > 0.0 {
            true => call / (call + hit) * mean_chance(call + hit, span),
            false => 0.0,
        };
        let taken: Vec<f64> = calls.iter().zip(spare_rates).map(share_taken).collect();
        let struck: Vec<f64> = rank_rates.iter().map(|&rate| mean_chance(rate, span)).collect();
        let (all_taken, all_struck) = (taken.iter().sum::<f64>(), struck.iter().sum::<f64>());
        let displaced = all_taken.min(all_struck);
        let scaled = |chance: &f64, total: f64| if displaced > 0.0 { chance * displaced / total } else { 0.0 };
        let at_home = struck.iter().map(|chance| 1.0 - scaled(chance, all_struck));
        let occupied = at_home.chain(taken.iter().map(|chance| scaled(chance, all_taken))).collect();

        let rest = (displaced - stalls.mean_down).max(0.0) / rank_rates.iter().sum::<f64>();
        let absence = |threat: &Threat| threat.hit_rate() * (threat.repair.mean().min(span / 2.0) + rest);
        let all_absence = fleet.threats.iter().map(absence).sum::<f64>().max(f64::MIN_POSITIVE);
        let blame = fleet.threats.iter().map(|threat| absence(threat) / all_absence).collect();
        let mean_hit = |it: &Threat| it.hit_rate() / it.strike_rate / it.targets().count() as f64;
        let mean_hits = fleet.threats.iter().map(mean_hit).collect();
        let named = fleet.threats.iter().filter(|threat| is_named_unit(threat, fleet));
        let in_named_units = named.map(|threat| threat.units[0].len()).sum::<usize>().min(fleet.places());
        Self { fleet, span, occupied, displaced, rest, blame, mean_hits, in_named_units }
    }

    pub fn exposure(&self, index: usize, stalls: &Stalls) -> Exposure {
        let threat = &self.fleet.threats[index];
        let whole_share = self.whole_share(threat.hazard.per);
        // Sums over the units: of the chances that a strike breaks a rank, and of the ranks that it breaks.
        let (mut at_home, mut on_spares, mut ranks) = (0.0, 0.0, 0.0);
        // And of the chances that it hits some member, all of them, and all of a unit that the spares can replace.
        let (mut some_hit, mut all_hit, mut deserting) = (0.0, 0.0, 0.0);
        for unit in &threat.units {
            let (home, spares) = split(unit, self.fleet.size);
            let home_chance = match unit.len() > self.fleet.spares {
                true => self.chance_if_never_deserted(home),
                // The fewer spares are left over, the more readily a rank comes back to a deserted unit.
                false => {
                    self.chance_at_home(home, whole_share.powf(1.0 + unit.len() as f64 / self.fleet.spares as f64))
                }
            };
            at_home += home_chance;
            on_spares += (1.0 - home_chance) * self.chance_on_spares(spares);
            ranks += unit.iter().map(|target| target.hit * self.occupied[target.place]).sum::<f64>();
            let whole = unit.iter().map(|target| target.hit).product::<f64>();
            all_hit += whole;
            deserting += if unit.len() > self.fleet.spares { 0.0 } else { whole };
            some_hit += some_is_hit(unit);
        }
        let chances = at_home + on_spares;
        if chances == 0.0 {
            return Exposure { rate: 0.0, doubt: 0.0, ranks: 1.0, absence: 0.0 };
        }

        // A unit that is held does not strike, which spares the ranks on the members that it missed.
        let held = 1.0 / (1.0 + stalls.by_threat[index].held_odds * (1.0 - all_hit / some_hit).max(0.0));
        let age = 1.0 + deserting / threat.units.len() as f64 * (self.age_factor(threat) - 1.0);
        let rate = threat.strike_rate * chances * held * age;
        let left = (first_rate(threat, self.fleet.size) / threat.strike_rate - at_home).abs();
        let doubt = threat.strike_rate * self.move_doubt(index, left + on_spares, chances)
            + rate * (HELD_DOUBT * (1.0 - held) + AGE_DOUBT * (1.0 - age).abs());
        let replaced = 1.0 - (stalls.by_threat[index].shortages / rate).min(1.0);
        let absence = if self.fleet.spares == 0 { 0.0 } else { replaced * threat.repair.mean() };
        let absence = absence + deserting / some_hit * self.rest;
        Exposure { rate, doubt, ranks: (ranks / chances).max(1.0), absence }
    }

    /// In units with a rank. `moved` of them have gained or lost theirs, and `chances` have one.
    fn move_doubt(&self, index: usize, moved: f64, chances: f64) -> f64 {
        let threat = &self.fleet.threats[index];
        let hit = threat.units[0][0].hit;
        let is_even = threat.units.len() * threat.hazard.per == self.fleet.places()
            && threat.targets().filter(|target| target.hit == hit).count() == self.fleet.places();
        match (is_even, threat.hazard.per) {
            (true, 1) => 0.0,
            (true, _) => MOVE_DOUBT * moved,
            (false, per) => {
                // A rank that moves leaves one of the named units, not each of them.
                let share = match is_named_unit(threat, self.fleet) {
                    true => threat.units[0].len() as f64 / self.in_named_units as f64,
                    false => 1.0,
                };
                let at_stake =
                    share * self.displaced * self.mean_hits[index].max(1.0 / per as f64).min(1.0) / per as f64;
                UNEVEN_DOUBT * (moved + at_stake.min(chances))
            }
        }
    }

    /// Of the time for which nodes have no rank, the share that comes from strikes that take `per` of them together.
    fn whole_share(&self, per: usize) -> f64 {
        let large = self.fleet.threats.iter().enumerate().filter(|(_, threat)| threat.hazard.per >= per);
        large.map(|(index, _)| self.blame[index] * self.mean_hits[index].powi(per as i32 - 1)).sum()
    }

    /// A unit with more members than there are spares always has a rank.
    fn chance_if_never_deserted(&self, targets: &[Target]) -> f64 {
        let log_miss = |it: &Target| self.occupied[it.place].max(f64::MIN_POSITIVE) * (-it.hit).ln_1p();
        -targets.iter().map(log_miss).sum::<f64>().exp_m1()
    }

    fn chance_at_home(&self, targets: &[Target], whole_share: f64) -> f64 {
        let most_occupied = targets.iter().map(|target| self.occupied[target.place]).fold(0.0, f64::max);
        if most_occupied == 0.0 {
            return 0.0;
        }
        let not_deserted = 1.0 - whole_share.min(1.0) * (1.0 - most_occupied);
        let log_miss = |it: &Target| (-it.hit * (self.occupied[it.place] / not_deserted).min(1.0)).ln_1p();
        -not_deserted * targets.iter().map(log_miss).sum::<f64>().exp_m1()
    }

    /// A later spare has a rank only if the earlier ones have.
    fn chance_on_spares(&self, targets: &[Target]) -> f64 {
        let (mut chance, mut missed) = (0.0, 1.0);
        for target in targets {
            chance += missed * target.hit * self.occupied[target.place];
            missed *= 1.0 - target.hit;
        }
        chance
    }

    /// The rate of the units that have ranks, over that of all. They are the older ones: a repaired unit spends its youth
    /// as a spare, and in a short job it is not even back.
    fn age_factor(&self, threat: &Threat) -> f64 {
        let every = &threat.hazard.every;
        let older_than = |age: Seconds| {
            let age = age.min(every.mean() / 2.0);
            every.mean() * every.survival(age) / every.excess(age)
        };
        let midway = self.span / 2.0;
        let not_back = ((threat.repair.mean() - threat.repair.excess(midway)) / midway).powi(2);
        not_back * older_than(midway) + (1.0 - not_back) * older_than(self.rest.min(midway))
    }
}
