//! The families of laws that can be fitted.

/// Fewer exact durations than this get the exponential law only.
const ENOUGH_FOR_A_SHAPE: f64 = 8.0;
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

    /// How many exact durations it takes to fit them.
    pub(crate) fn least_count(self) -> f64 {
        match self {
            Self::Exponential => 1.0,
            Self::Mixture(components) => ENOUGH_FOR_A_COMPONENT * components as f64,
            _ => ENOUGH_FOR_A_SHAPE,
        }
    }
}
