//! The simple models that the back-test holds ours against. Each goes only by the past of a job's own nodes, taken as
//! one system.

use cofail_fit::{self as fit, Kind, Sample};
use cofail_model::Seconds;
use cofail_model::law::Law;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rival {
    /// Bursts come at their mean rate.
    Exponential,
    /// A Weibull law of the wait for the first failure.
    Weibull,
    /// The share of the past's windows that the job would have survived, by Kaplan and Meier.
    PastShare,
}

impl Rival {
    pub const ALL: [Self; 3] = [Self::Exponential, Self::Weibull, Self::PastShare];

    pub fn name(self) -> &'static str {
        match self {
            Self::Exponential => "exponential",
            Self::Weibull => "weibull",
            Self::PastShare => "past_share",
        }
    }

    pub fn description(self) -> &'static str {
        match self {
            Self::Exponential => "one exponential law for each placement's own bursts",
            Self::Weibull => "one Weibull law for each placement's own waits",
            Self::PastShare => "the share of its past windows that each placement survived",
        }
    }
}

pub struct Rivals {
    burst_rate: f64,
    weibull: Option<Law>,
    waits: Sample,
}

impl Rivals {
    /// `waits` are those for the first failure, from moments at which all the nodes were up.
    pub fn new(burst_rate: f64, waits: Sample) -> Self {
        Self { burst_rate, weibull: fit::best(&waits, &[Kind::Weibull]), waits }
    }

    pub fn survival(&self, rival: Rival, length: Seconds) -> f64 {
        let steps = &self.waits.steps;
        match (rival, &self.weibull) {
            (Rival::Weibull, Some(law)) => 1.0 - law.cdf(length),
            (Rival::PastShare, _) if !steps.is_empty() => {
                1.0 - steps.iter().take_while(|step| step.time < length).last().map_or(0.0, |step| step.share)
            }
            _ => (-self.burst_rate * length).exp(),
        }
    }
}
