//! How many units and nodes one hazard holds (docs/gang-theory.md, "Stalls").

use cofail_model::Seconds;
use cofail_model::law::Law;

use super::down::Down;
use super::fleet::{Fleet, Target, Threat, is_exponential, some_is_hit};

/// A count whose weight is this far below the greatest, in logarithms, ends the list.
const LOG_NEGLIGIBLE: f64 = -60.0;
/// Quantiles from which a law's spread is taken.
const QUANTILES: u32 = 200;

/// A hazard's outages, as if its units were alike.
pub struct Holds<'a> {
    threat: &'a Threat<'a>,
    spares: usize,
    /// Outages a second of one unit, while it waits.
    rate: f64,
    /// The nodes that an outage takes.
    pub size: Down,
    mean_size: f64,
    size_variance: f64,
}

/// The chance that so many units are held, from none up.
pub struct Counts {
    chances: Vec<f64>,
    /// The logarithm of one over the first of them, which itself may underflow.
    log_total: f64,
}

impl<'a> Holds<'a> {
    /// `idle_share` of the nodes that are up count as spares.
    pub fn of(threat: &'a Threat, fleet: &Fleet, idle_share: f64) -> Self {
        let mut size = Down::blank(fleet.spares);
        let (mut outages, mut nodes, mut squares) = (0.0, 0.0, 0.0);
        for unit in &threat.units {
            let idle_hit = |hit: f64| (hit * threat.hazard.idle).min(1.0);
            let blend = |it: &Target| Target { hit: it.hit + idle_share * (idle_hit(it.hit) - it.hit), ..*it };
            let unit: Vec<Target> = unit.iter().map(blend).collect();
            let mean: f64 = unit.iter().map(|target| target.hit).sum();
            let variance: f64 = unit.iter().map(|target| target.hit * (1.0 - target.hit)).sum();
            outages += some_is_hit(&unit);
            nodes += mean;
            squares += variance + mean * mean;
            add_sizes(&mut size, &unit, fleet.spares);
        }
        let mut given_some = Down::blank(fleet.spares);
        given_some.add_all(&size, 1.0 / outages);
        let mean_size = nodes / outages;
        Self {
            threat,
            spares: fleet.spares,
            rate: threat.strike_rate * outages / threat.units.len() as f64,
            size: given_some,
            mean_size,
            size_variance: (squares / outages - mean_size * mean_size).max(0.0),
        }
    }

    /// Outages a second, while none is held.
    pub fn total_rate(&self) -> f64 {
        self.rate * self.threat.units.len() as f64
    }

    /// In the long run, while no rank is broken. `on_ranks` of the outages break one, and the rest go unnoticed for a while.
    pub fn settled(&self, on_ranks: f64) -> Counts {
        self.settled_at(self.rate, on_ranks)
    }

    fn settled_at(&self, rate: f64, on_ranks: f64) -> Counts {
        let unnoticed = self.threat.hazard.detect * (1.0 - on_ranks);
        self.counts(usize::MAX, |slowdown| rate * (unnoticed + slowdown * self.threat.repair.mean()))
    }

    /// Eq. (G4): minus the logarithm of the share of time in which it has broken no rank.
    pub fn log_undetected(&self, on_ranks: f64) -> f64 {
        let odds = self.rate * self.threat.hazard.detect * on_ranks;
        if self.spares > 0 {
            // An outage that the spares make up for leaves as many ranks to break as before.
            let held = self.rate * self.threat.repair.mean() * self.size.short();
            return self.threat.units.len() as f64 * (odds / (1.0 + held)).ln_1p();
        }
        let with_detection = self.settled_at(self.rate / (1.0 + odds), on_ranks);
        self.threat.units.len() as f64 * odds.ln_1p() + with_detection.log_total - self.settled(on_ranks).log_total
    }

    /// Some `time` after a start with all up, and only as far as the spares reach.
    pub fn early(&self, on_ranks: f64, time: Seconds) -> Counts {
        let unnoticed = (self.threat.hazard.detect * (1.0 - on_ranks)).min(time);
        let repair = self.threat.repair;
        let held = |slowdown: f64| unnoticed + slowdown * (repair.mean() - repair.excess(time / slowdown)).max(0.0);
        let without_queue = held(1.0);
        self.counts(self.spares, |slowdown| self.rate * if slowdown == 1.0 { without_queue } else { held(slowdown) })
    }

    /// Eq. (G3). `odds` are those of one unit to be held, where the crews draw a repair out by a factor.
    fn counts(&self, most: usize, odds: impl Fn(f64) -> f64) -> Counts {
        let units = self.threat.units.len();
        let crews = self.threat.scarce_crews().unwrap_or(units);
        let mut logs = vec![0.0];
        let mut greatest = 0.0_f64;
        for held in 1..=units.min(most) {
            let slowdown = (held as f64 / crews as f64).max(1.0);
            let log = logs[held - 1] + ((units - held + 1) as f64 / held as f64 * odds(slowdown)).ln();
            if log < greatest + LOG_NEGLIGIBLE {
                break;
            }
            greatest = greatest.max(log);
            logs.push(log);
        }
        let log_total = greatest + logs.iter().map(|log| (log - greatest).exp()).sum::<f64>().ln();
        Counts { chances: logs.iter().map(|log| (log - log_total).exp()).collect(), log_total }
    }

    /// Counts go by exponential repairs. Those that vary more make the queue for a crew longer, and others shorter.
    pub fn with_true_spread(&self, mut counts: Counts) -> Counts {
        let has_queue = |crews: &usize| crews + 1 < counts.chances.len() && !is_exponential(self.threat.repair);
        let Some(crews) = self.threat.scarce_crews().filter(has_queue) else { return counts };
        let factor = half_mean_square(self.threat.repair);
        let busy = &mut counts.chances[crews..];
        let old = busy.to_vec();
        for queued in 1..busy.len() {
            let ratio = old[queued] / old[queued - 1];
            let new_ratio = if ratio < 1.0 { factor * ratio / (1.0 - ratio + factor * ratio) } else { ratio };
            busy[queued] = if old[queued - 1] > 0.0 { busy[queued - 1] * new_ratio } else { old[queued] };
        }
        let scale = old.iter().sum::<f64>() / busy.iter().sum::<f64>();
        busy.iter_mut().for_each(|chance| *chance *= scale);
        counts
    }

    pub fn nodes(&self, counts: &Counts) -> Down {
        let mut nodes = Down::blank(self.spares);
        if nodes.grain > 1.0 {
            for (held, &chance) in counts.chances.iter().enumerate() {
                add_bell(&mut nodes, held as f64 * self.mean_size, held as f64 * self.size_variance, chance);
            }
            return nodes;
        }
        let mut given_count = Down::none(self.spares);
        for (held, &chance) in counts.chances.iter().enumerate() {
            nodes.add_all(&given_count, chance);
            if held <= self.spares {
                given_count = given_count.union(&self.size, 0.0);
            }
        }
        nodes
    }
}

impl Counts {
    pub fn mean(&self) -> f64 {
        self.chances.iter().enumerate().map(|(held, chance)| held as f64 * chance).sum()
    }
}

/// Adds the chance that a strike on `unit` takes each number of nodes but 0.
fn add_sizes(sizes: &mut Down, unit: &[Target], spares: usize) {
    if sizes.grain > 1.0 {
        let some = some_is_hit(unit);
        let mean: f64 = unit.iter().map(|target| target.hit).sum();
        let variance: f64 = unit.iter().map(|target| target.hit * (1.0 - target.hit)).sum();
        let square = (variance + mean * mean) / some;
        return add_bell(sizes, mean / some, (square - (mean / some).powi(2)).max(0.0), some);
    }
    let most = unit.len().min(spares + 1);
    let mut chances = vec![0.0; most + 1];
    chances[0] = 1.0;
    for target in unit {
        for taken in (0..most).rev() {
            chances[taken + 1] += chances[taken] * target.hit;
            chances[taken] *= 1.0 - target.hit;
        }
    }
    for (taken, &chance) in chances.iter().enumerate().skip(1) {
        sizes.add(taken as f64, chance);
    }
}

/// Three points with the first five moments of a Gaussian.
fn add_bell(down: &mut Down, mean: f64, variance: f64, chance: f64) {
    let reach = (3.0 * variance).sqrt();
    down.add(mean - reach, chance / 6.0);
    down.add(mean, chance * 2.0 / 3.0);
    down.add(mean + reach, chance / 6.0);
}

/// E[X²] / (2 E[X]²), which is 1 for an exponential law. It is the area under `excess`, less its far tail.
pub fn half_mean_square(law: &Law) -> f64 {
    let (mut area, mut earlier) = (0.0, 0.0);
    for step in 1..QUANTILES {
        let time = law.quantile(1.0 - (1.0 - f64::from(step) / f64::from(QUANTILES)).powi(3));
        area += (time - earlier) * (law.excess(earlier) + law.excess(time)) / 2.0;
        earlier = time;
    }
    area / law.mean().powi(2)
}
