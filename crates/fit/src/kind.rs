//! The families of laws that can be fitted.

use crate::sample::Sample;

/// Fewer exact durations than this get the exponential law only, unless they are nearly equal.
pub const ENOUGH_FOR_A_SHAPE: f64 = 8.0;
/// Three exponential draws are within this relative spread once in a hundred times, and more of them all but never.
const NEARLY_EQUAL: f64 = 0.1;
const ENOUGH_IF_NEARLY_EQUAL: f64 = 3.0;
const ENOUGH_FOR_A_COMPONENT: f64 = 30.0;
const MOST_COMPONENTS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Exponential,
    Weibull,
    Lognormal,
    Gamma,
    Pareto,
    Gumbel,
    /// Of this many Gaussians.
    Mixture(usize),
}

impl Kind {
    const SIMPLE: [Self; 6] =
        [Self::Exponential, Self::Weibull, Self::Lognormal, Self::Gamma, Self::Pareto, Self::Gumbel];

    pub fn all() -> Vec<Self> {
        Self::SIMPLE.into_iter().chain((2..=MOST_COMPONENTS).map(Self::Mixture)).collect()
    }

    pub(crate) fn name(self) -> String {
        match self {
            Self::Mixture(components) => format!("mixture-{components}"),
            _ => format!("{self:?}").to_lowercase(),
        }
    }

    pub(crate) fn free_parameters(self) -> usize {
        match self {
            Self::Exponential => 1,
            // A weight, a mean and a deviation each, and the weights sum to 1.
            Self::Mixture(components) => 3 * components - 1,
            _ => 2,
        }
    }

    /// Whether `sample` has enough in it to fit them.
    pub(crate) fn suits(self, sample: &Sample) -> bool {
        let count = sample.count();
        match self {
            Self::Exponential => count >= 1.0,
            _ if sample.has_no_spread() => false,
            Self::Mixture(components) => count >= ENOUGH_FOR_A_COMPONENT * components as f64,
            _ if sample.is_complete() && sample.relative_spread() < NEARLY_EQUAL => count >= ENOUGH_IF_NEARLY_EQUAL,
            _ => count >= ENOUGH_FOR_A_SHAPE,
        }
    }
}
