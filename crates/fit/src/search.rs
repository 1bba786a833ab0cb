//! Maximises a likelihood over two positive parameters, by Nelder and Mead's method on their logarithms.

use argmin::core::{CostFunction, Executor, State};
use argmin::solver::neldermead::NelderMead;
use cofail_model::law::Family;

use crate::likelihood::log_likelihood;
use crate::sample::Sample;

/// The side of the first simplex: about a third of each parameter.
const FIRST_STEP: f64 = 0.3;
/// The search ends when the costs at the corners differ by this little.
const TOLERANCE: f64 = 1e-13;
const MOST_STEPS: u64 = 400;
/// No real parameter has a logarithm this far from zero.
const GREATEST_LOG: f64 = 60.0;
/// The cost where there is no likelihood. It is finite, so that the corners can still be compared.
const FORBIDDEN: f64 = 1e100;

pub fn search(sample: &Sample, start: [f64; 2], family: fn(f64, f64) -> Family) -> Option<Family> {
    let [a, b] = start.map(f64::ln);
    let simplex = vec![vec![a, b], vec![a + FIRST_STEP, b], vec![a, b - FIRST_STEP]];
    let solver = NelderMead::new(simplex).with_sd_tolerance(TOLERANCE).ok()?;
    let executor = Executor::new(Cost { sample, family }, solver).configure(|state| state.max_iters(MOST_STEPS));
    let outcome = executor.run().ok()?;
    let logs = outcome.state().get_best_param()?;
    Some(family(logs[0].exp(), logs[1].exp()))
}

/// The negative log-likelihood for each exact duration.
struct Cost<'a> {
    sample: &'a Sample,
    family: fn(f64, f64) -> Family,
}

impl CostFunction for Cost<'_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, logs: &Vec<f64>) -> anyhow::Result<f64> {
        if !logs.iter().all(|log| log.abs() < GREATEST_LOG) {
            return Ok(FORBIDDEN);
        }
        let family = (self.family)(logs[0].exp(), logs[1].exp());
        let cost = -log_likelihood(self.sample, &family) / self.sample.count();
        Ok(if cost.is_finite() { cost } else { FORBIDDEN })
    }
}
