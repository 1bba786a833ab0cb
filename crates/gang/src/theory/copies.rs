//! The chance that a recovery finds both copies of a peer checkpoint gone (docs/gang-theory.md, "Lost copies").

use cofail_model::Seconds;
use cofail_model::scenario::Gang;

use super::drift::{Drift, Exposure, mean_chance};
use super::fleet::{Fleet, Target, Threat, some_is_hit};
use super::stalls::Stalls;

/// Doubts: as a share of the gap between ranks that move in blocks and one by one, and of the loss to later strikes.
const LAYOUT_DOUBT: f64 = 0.2;
const LATER_DOUBT: f64 = 0.15;
/// After so many strikes in one recovery, the checkpoint counts as lost.
const MOST_STRIKES: u32 = 2000;

/// Who holds whose copy.
pub struct Ring<'a> {
    fleet: &'a Fleet<'a>,
    offset: usize,
    /// Places have consecutive links if one has the other's copy. Spares are linked as if they took consecutive ranks.
    links: Vec<usize>,
    /// The shortest time from a failure's detection until the job runs.
    restart: Seconds,
    /// The share of the work between two central checkpoints.
    stretch: f64,
}

pub struct Loss {
    pub chance: f64,
    pub doubt: f64,
    /// For each hazard, the chance that one strike is enough.
    pub at_once: Vec<f64>,
}

/// The two ways in which ranks may have moved. The truth is between them.
#[derive(Clone, Copy, PartialEq)]
enum Moves {
    InBlocks,
    OneByOne,
}

/// What is known of the job.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub drift: &'a Drift<'a>,
    pub stalls: &'a Stalls,
    pub exposures: &'a [Exposure],
}

impl<'a> Ring<'a> {
    pub fn of(fleet: &'a Fleet, gang: &Gang) -> Self {
        let Gang { size, offset, .. } = *gang;
        let mut links = vec![0; fleet.places()];
        let mut link = 0;
        for first in 0..fleet.places() {
            let mut place = first;
            link += 1;
            while place < links.len() && links[place] == 0 {
                link += 1;
                links[place] = link;
                place = if place < size { (place + offset) % size } else { place + offset.min(size - offset) };
            }
        }
        let restart = gang.restart + gang.peer.map_or(0.0, |peer| peer.restore);
        let stretch = gang.central.map_or(1.0, |central| (central.every / gang.work).min(1.0));
        Self { fleet, offset, links, restart, stretch }
    }

    /// Whether every strike takes both copies, so that nothing has to be estimated.
    pub fn is_always_lost(&self) -> bool {
        let threats = &self.fleet.threats;
        let ranks_stay = threats.iter().all(Threat::is_instant);
        let takes_both = |unit: &Vec<Target>| match ranks_stay {
            true => self.no_pair_is_hit(unit.clone(), |_| 1.0) == 0.0,
            false => unit.len() == self.fleet.places() && unit.iter().all(|target| target.hit == 1.0),
        };
        threats.iter().flat_map(|threat| &threat.units).all(takes_both)
    }

    pub fn loss(&self, setting: Setting) -> Loss {
        let threats = 0..self.fleet.threats.len();
        if self.is_always_lost() {
            return Loss { chance: 1.0, doubt: 0.0, at_once: vec![1.0; threats.len()] };
        }
        let [blocks, singles] = [Moves::InBlocks, Moves::OneByOne].map(|moves| {
            let at_once: Vec<f64> = threats.clone().map(|index| self.at_once(index, moves, setting)).collect();
            let first = mean_by_rate(setting.exposures, |index| at_once[index]);
            let later = self.later(&at_once, moves, setting);
            Loss { chance: first + later, doubt: LATER_DOUBT * later, at_once }
        });
        Loss {
            chance: (blocks.chance + singles.chance) / 2.0,
            doubt: LAYOUT_DOUBT * (blocks.chance - singles.chance).abs() + singles.doubt,
            at_once: singles.at_once,
        }
    }

    /// The chance that a strike of one hazard takes both copies, given that it breaks a rank.
    fn at_once(&self, index: usize, moves: Moves, setting: Setting) -> f64 {
        let threat = &self.fleet.threats[index];
        if threat.hazard.per == 1 {
            return 0.0;
        }
        let size = self.fleet.size;
        let (all_moves, small_moves) = self.move_shares(threat.hazard.per, setting);
        let (parting, spare_link) = match moves {
            Moves::InBlocks => (small_moves, 1.0 - small_moves / all_moves.max(f64::MIN_POSITIVE)),
            Moves::OneByOne => (all_moves, 0.0),
        };
        let stays = |place: usize| self.unmoved(parting * self.fleet.hit_rates[place], setting.drift.span);
        let occupied = |place: usize| setting.drift.occupied[place];
        // Given that the place has a rank, the chance that it is the one which the links say.
        let is_in_line = |place| if place < size { (stays(place) / occupied(place)).min(1.0) } else { spare_link };
        let any_two_are_a_pair = (self.partners(0).count() as f64 / (size - 1) as f64).min(1.0);

        let (mut losses, mut breaks) = (0.0, 0.0);
        for unit in &threat.units {
            // Spares fill in order, and blocks leave together, so the members of a unit tend to have ranks at the same time.
            let in_use = unit.iter().map(|target| occupied(target.place)).fold(f64::MIN_POSITIVE, f64::max);
            let in_use = if moves == Moves::InBlocks || unit[0].place >= size { in_use } else { 1.0 };
            let on_rank = |target: &Target| Target { hit: target.hit * (occupied(target.place) / in_use), ..*target };
            let ranks: Vec<Target> = unit.iter().map(on_rank).collect();
            let some = some_is_hit(&ranks);
            let in_line = pairs(ranks.iter().map(|target| target.hit * is_in_line(target.place)));
            let all = pairs(ranks.iter().map(|target| target.hit));
            // Pairs come only with strikes that break a rank, so they are counted among those.
            let by_chance = (all - in_line).max(0.0) * any_two_are_a_pair / some.max(f64::MIN_POSITIVE);
            let linked = 1.0 - self.no_pair_is_hit(ranks, is_in_line);
            let kept = (some - linked).max(0.0) * (-by_chance * (1.0 + any_two_are_a_pair)).exp();
            losses += in_use * (some - kept);
            breaks += in_use * some;
        }
        if breaks > 0.0 { losses / breaks } else { 0.0 }
    }

    /// The chance that a rank which moves at `rate` has not done so. A loss costs the work since the last central
    /// checkpoint, so the fewer of those there are, the more the end of the job counts.
    fn unmoved(&self, rate: f64, span: Seconds) -> f64 {
        let (even, moves) = (1.0 - mean_chance(rate, span), rate * span);
        let by_time = if moves < 1e-3 { even } else { 2.0 * (even - (-moves).exp()) / moves };
        even + self.stretch * (by_time - even)
    }

    /// The share of hits that move a rank to another node, and of those that do so in blocks of fewer than `per`.
    fn move_shares(&self, per: usize, Setting { stalls, exposures, .. }: Setting) -> (f64, f64) {
        // With too few spares, ranks still change places when outages overlap.
        let units: usize = self.fleet.threats.iter().map(|threat| threat.units.len()).sum();
        let overlapping = stalls.waiting / (1.0 + stalls.waiting) / 2.0 * (1.0 - 1.0 / units as f64);
        let (mut hits, mut all, mut small) = (0.0, 0.0, 0.0);
        for (threat, exposure) in self.fleet.threats.iter().zip(exposures) {
            let spares = if threat.repair.mean() > 0.0 { self.fleet.spares as f64 } else { stalls.mean_down };
            let moves = exposure.rate * exposure.ranks * (spares / exposure.ranks).max(overlapping).min(1.0);
            hits += exposure.rate * exposure.ranks;
            all += moves;
            // A rank that moves alone always leaves its neighbours.
            small += moves * ((per as f64 - exposure.ranks) / (per - 1) as f64).max(0.0);
        }
        (all / hits, small / hits)
    }

    /// Along each chain of links, follows the chance that no pair is hit so far, by whether the last rank is.
    fn no_pair_is_hit(&self, mut targets: Vec<Target>, is_in_line: impl Fn(usize) -> f64) -> f64 {
        targets.sort_unstable_by_key(|target| self.links[target.place]);
        let (mut missed, mut hit) = (1.0, 0.0);
        let mut earlier: Option<Target> = None;
        for &target in &targets {
            let linked = earlier.filter(|earlier| self.links[earlier.place] + 1 == self.links[target.place]);
            let paired = linked.map_or(0.0, |earlier| is_in_line(earlier.place) * is_in_line(target.place));
            (missed, hit) = ((missed + hit) * (1.0 - target.hit), (missed + hit * (1.0 - paired)) * target.hit);
            earlier = Some(target);
        }
        // The pair that closes a ring of more than two is taken to be independent of the rest.
        let closes = |target: &Target| {
            let next = (target.place < self.fleet.size).then(|| (target.place + self.offset) % self.fleet.size)?;
            let found = targets.binary_search_by_key(&self.links[next], |it| self.links[it.place]).ok()?;
            (self.links[next] + 1 < self.links[target.place])
                .then(|| 1.0 - target.hit * targets[found].hit * is_in_line(target.place) * is_in_line(next))
        };
        (missed + hit) * targets.iter().filter_map(closes).product::<f64>()
    }

    fn partners(&self, rank: usize) -> impl Iterator<Item = usize> {
        let size = self.fleet.size;
        let (next, earlier) = ((rank + self.offset) % size, (rank + size - self.offset) % size);
        [next].into_iter().chain((earlier != next).then_some(earlier))
    }

    /// The chance that the first strike of a recovery leaves the checkpoint, and a later one does not.
    fn later(&self, at_once: &[f64], moves: Moves, setting: Setting) -> f64 {
        let Setting { stalls, exposures, .. } = setting;
        let rate: f64 = exposures.iter().map(|exposure| exposure.rate).sum();
        let survives = 1.0 - mean_by_rate(exposures, |index| at_once[index]);
        if survives <= 0.0 {
            return 0.0;
        }
        let apart: Vec<f64> = (0..at_once.len()).map(|index| self.apart(index, at_once, moves, setting)).collect();
        let usually_apart = mean_by_rate(exposures, |index| (1.0 - at_once[index]) * apart[index]) / survives;

        let shortages: f64 = stalls.by_threat.iter().map(|threat| threat.shortages).sum();
        let wait = if shortages > 0.0 { stalls.waiting / shortages } else { 0.0 };
        // The chance that no strike comes between one of a hazard and the end of the restart.
        let is_last = |index: usize| {
            let threat = &self.fleet.threats[index];
            let waits = (stalls.by_threat[index].shortages / exposures[index].rate).min(1.0);
            let of_other_units = rate - exposures[index].rate / threat.units.len() as f64;
            let in_wait = of_other_units * wait.min(threat.repair.mean());
            (-of_other_units * threat.hazard.detect - rate * self.restart).exp()
                * (1.0 - waits * in_wait / (1.0 + in_wait))
        };
        let has_second = 1.0 - mean_by_rate(exposures, is_last);
        let later_strikes = (rate * self.restart).exp() * (1.0 + stalls.undetected + stalls.waiting) - 1.0;
        let goes_on = if later_strikes > has_second { 1.0 - has_second / later_strikes } else { 0.0 };

        mean_by_rate(exposures, |index| {
            let (mut reached, mut kept) = (1.0, 0.0);
            let mut harmless = survives * apart[index];
            for _ in 0..MOST_STRIKES {
                kept += reached * harmless * (1.0 - goes_on);
                reached *= harmless * goes_on;
                harmless *= usually_apart;
                if reached < f64::EPSILON {
                    break;
                }
            }
            (1.0 - at_once[index]) * (1.0 - is_last(index)) * (1.0 - kept)
        })
    }

    /// The chance that a strike which leaves the checkpoint breaks no partner of the ranks that one of this hazard broke.
    fn apart(&self, index: usize, at_once: &[f64], moves: Moves, setting: Setting) -> f64 {
        let Setting { exposures, .. } = setting;
        let partner_share = match moves {
            Moves::OneByOne if self.fleet.spares > 0 => self.partners(0).count() as f64 / self.fleet.size as f64,
            _ => self.partner_share(&self.fleet.threats[index]),
        };
        let ranks = exposures[index].ranks;
        let misses = |other: usize| {
            let (fewer, more) = (ranks.min(exposures[other].ranks), ranks.max(exposures[other].ranks));
            let tries = if moves == Moves::InBlocks { 1.0 } else { fewer };
            (1.0 - at_once[other]) * (1.0 - partner_share * more).max(0.0).powf(tries)
        };
        mean_by_rate(exposures, misses) / mean_by_rate(exposures, |other| 1.0 - at_once[other])
    }

    /// At the start, the share of all hits on ranks that fall on the partners of one that `threat` has hit.
    fn partner_share(&self, threat: &Threat) -> f64 {
        let rates = &self.fleet.hit_rates[..self.fleet.size];
        let (mut on_partners, mut hits) = (0.0, 0.0);
        for target in threat.targets().filter(|target| target.place < rates.len()) {
            on_partners += target.hit * self.partners(target.place).map(|partner| rates[partner]).sum::<f64>();
            hits += target.hit;
        }
        if hits > 0.0 { on_partners / hits / rates.iter().sum::<f64>() } else { 2.0 / rates.len() as f64 }
    }
}

/// The mean number of pairs among events with these chances.
fn pairs(chances: impl Iterator<Item = f64>) -> f64 {
    let (mut pairs, mut earlier) = (0.0, 0.0);
    for chance in chances {
        pairs += earlier * chance;
        earlier += chance;
    }
    pairs
}

/// Over the strikes that break a rank, the mean of what depends on their hazard.
fn mean_by_rate(exposures: &[Exposure], value: impl Fn(usize) -> f64) -> f64 {
    let striking = || exposures.iter().enumerate().filter(|(_, exposure)| exposure.rate > 0.0);
    striking().map(|(index, it)| it.rate * value(index)).sum::<f64>() / striking().map(|(_, it)| it.rate).sum::<f64>()
}
