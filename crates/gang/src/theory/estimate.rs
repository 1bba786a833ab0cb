//! Puts the parts together, and weighs how far each could be off (docs/gang-theory.md, "Doubts").

use cofail_model::Seconds;
use cofail_model::scenario::Gang;

use super::clustering::{Stream, echo, log_slowdown};
use super::copies::{Loss, Ring, Setting};
use super::drift::{Drift, Exposure, first_rate};
use super::fleet::{Fleet, some_is_hit};
use super::progress::{Course, Setbacks};
use super::stalls::{Shop, Stalls};

/// The means depend on the job's length, and it on them. They do so weakly, so a few rounds settle it.
const ROUNDS: u32 = 4;
/// Doubts, as shares of the two corrections for bursts.
const BURST_DOUBT: f64 = 0.4;
const ECHO_DOUBT: f64 = 0.5;

const MUCH_WAITING: &str = "so much waiting for nodes";

pub struct Estimate {
    /// The makespan less its stalls.
    pub active: Seconds,
    pub makespan: Seconds,
    pub interruptions: f64,
    pub doubts: Vec<Doubt>,
}

/// How far one part of the approximation could put the means off, as shares of them.
pub struct Doubt {
    /// It completes "theory does not cover …".
    pub cause: &'static str,
    pub makespan: f64,
    pub interruptions: f64,
}

pub struct Job<'a> {
    pub gang: &'a Gang,
    pub fleet: &'a Fleet<'a>,
    pub course: &'a Course<'a>,
    /// None without peer checkpoints.
    pub ring: Option<Ring<'a>>,
    /// The makespan without failures.
    pub calm: Seconds,
}

/// Means over the job.
struct Conditions {
    stalls: Stalls,
    exposures: Vec<Exposure>,
    loss: Loss,
}

impl Conditions {
    fn setbacks(&self) -> Setbacks {
        Setbacks { rate: self.exposures.iter().map(|exposure| exposure.rate).sum(), peer_loss: self.loss.chance }
    }
}

impl Job<'_> {
    /// An error completes "theory does not cover …".
    pub fn estimate(&self) -> Result<Estimate, &'static str> {
        let conditions = self.conditions();
        let Conditions { stalls, exposures, loss } = &conditions;
        // Crews that fall ever further behind may still do for a short job, so this is no sign that it never finishes.
        if !stalls.waiting.is_finite() {
            return Err(MUCH_WAITING);
        }
        let mut setbacks = conditions.setbacks();
        // The time that a failure adds to a short job comes soon after it, and meets more than the usual rate, or less.
        let first_time = self.course.active_time(setbacks);
        let echo = (1.0 - self.calm / first_time) * echo(&self.streams(&conditions, |_| 1.0), first_time);
        setbacks.rate *= 1.0 + echo;

        let steady_time = self.course.active_time(setbacks);
        let (slowdown, mut bursts) = self.bursts(&conditions);
        bursts.makespan += ECHO_DOUBT * echo.abs() * (1.0 - self.calm / first_time + stalls.waiting).min(1.0);
        bursts.interruptions += ECHO_DOUBT * echo.abs();
        let active = (steady_time * slowdown.exp()).max(self.calm);
        let stretch = 1.0 + stalls.undetected + stalls.waiting;

        let change = |other: Setbacks| (self.course.active_time(other) / steady_time - 1.0).abs();
        let rate_doubt = exposures.iter().map(|exposure| exposure.doubt).sum::<f64>() / setbacks.rate;
        let by_rate = change(Setbacks { rate: setbacks.rate * (1.0 + rate_doubt), ..setbacks });
        let by_loss = change(Setbacks { peer_loss: loss.chance + loss.doubt, ..setbacks });
        let doubts = vec![
            Doubt {
                cause: "a job that depends so much on which nodes its ranks move to",
                makespan: by_rate + rate_doubt * stalls.undetected / stretch,
                interruptions: by_rate + rate_doubt,
            },
            Doubt {
                cause: "a job that depends so much on whether its peer checkpoint survives",
                makespan: by_loss,
                interruptions: by_loss,
            },
            Doubt { cause: MUCH_WAITING, makespan: stalls.waiting_doubt / stretch, interruptions: 0.0 },
            bursts,
        ];
        Ok(Estimate { active, makespan: active * stretch, interruptions: setbacks.rate * active, doubts })
    }

    fn conditions(&self) -> Conditions {
        let shop = Shop::of(self.fleet);
        let first_rates = self.fleet.threats.iter().map(|threat| first_rate(threat, self.fleet.size));
        let mut conditions = self.conditions_over(self.calm, &shop, &first_rates.collect::<Vec<_>>());
        for _ in 1..ROUNDS {
            let setbacks = conditions.setbacks();
            let active = self.course.active_time(setbacks);
            if !active.is_finite() {
                break;
            }
            // Long trials weigh more in a mean over time. Their spread is guessed from that of a sum of setbacks.
            let variance = (2.0 * (1.0 - self.calm / active).powi(2) / (setbacks.rate * active)).min(1.0);
            let rates: Vec<f64> = conditions.exposures.iter().map(|exposure| exposure.rate).collect();
            conditions = self.conditions_over(active * (1.0 + variance), &shop, &rates);
        }
        conditions
    }

    fn conditions_over(&self, span: Seconds, shop: &Shop, rates: &[f64]) -> Conditions {
        let stalls = shop.stalls(rates, span);
        let drift = Drift::of(self.fleet, &stalls, span);
        let exposures: Vec<Exposure> = (0..rates.len()).map(|index| drift.exposure(index, &stalls)).collect();
        let loss = match &self.ring {
            Some(ring) => ring.loss(Setting { drift: &drift, stalls: &stalls, exposures: &exposures }),
            None => Loss { chance: 0.0, doubt: 0.0, at_once: vec![0.0; rates.len()] },
        };
        Conditions { stalls, exposures, loss }
    }

    /// The logarithm of the factor on the active time, and its doubt.
    fn bursts(&self, conditions: &Conditions) -> (f64, Doubt) {
        let Gang { work, restart, .. } = *self.gang;
        let every = self.course.peer.into_iter().chain(self.course.central).map(|kind| kind.every).fold(work, f64::min);
        let restore = self.course.peer.or(self.course.central).map_or(0.0, |kind| kind.restore);
        let all = self.streams(conditions, |_| 1.0);
        let slowdown = log_slowdown(&all, restart + restore, self.calm * every / work);

        let mut doubt = BURST_DOUBT * slowdown.abs();
        if self.ring.is_some() {
            let Loss { chance, at_once, .. } = &conditions.loss;
            let fatal = self.streams(conditions, |index| at_once[index].max(*chance));
            let central_every = self.course.central.map_or(work, |kind| kind.every);
            let without_loss = self.course.active_time(Setbacks { peer_loss: 0.0, ..conditions.setbacks() });
            doubt += log_slowdown(&fatal, restart, without_loss * central_every / work).abs();
        }
        let cause = "failures that are so far from a steady rate";
        // It holds for one checkpoint after another, so not for the first.
        (slowdown * (1.0 - every / work), Doubt { cause, makespan: doubt, interruptions: doubt })
    }

    /// The strikes on ranks, of which the share `counted` counts for each hazard.
    fn streams(&self, conditions: &Conditions, counted: impl Fn(usize) -> f64) -> Vec<Stream<'_>> {
        let streams = self.fleet.threats.iter().enumerate().map(|(index, threat)| {
            let chances = || threat.units.iter().map(|unit| some_is_hit(unit));
            let share = chances().map(|chance| chance * chance).sum::<f64>() / chances().sum::<f64>();
            let Exposure { rate, absence, .. } = conditions.exposures[index];
            Stream { every: &threat.hazard.every, rate: rate * counted(index), share: share * counted(index), absence }
        });
        streams.collect()
    }
}
