//! Theory's makespan, where a run can be held to it.

use cofail_gang::simulator::Simulator;
use cofail_gang::theory;
use cofail_hazards::Cause;
use cofail_model::scenario::Scenario;
use cofail_stats::{KnownMean, Moments};

use super::tails::{self, Sample};

/// The spread takes in a hazard only if that has delayed about so many trials.
const ENOUGH_DELAYED: u64 = 30;

/// Theory's mean without the deadline, if that is exact, with the spread of trials that are simulated with `seed`.
///
/// None if those are cut, or too seldom meet some hazard or its long repairs. Theory counts what the rarest strike costs, and a sample that
/// cannot have seen it would seem too short.
pub fn makespan(scenario: &Scenario, seed: u64) -> Option<KnownMean> {
    let scenario = scenario.with(&["deadline=none"]).ok()?;
    let gang = scenario.gang()?;
    let mean = theory::predict(&scenario, gang).ok().filter(|theory| theory.exact)?.means.number("makespan")?;

    let simulator = Simulator::new(&scenario, gang);
    let mut makespans = Moments::default();
    let mut delayed = vec![0; scenario.hazards.len()];
    for outcome in simulator.outcomes(seed, simulator.quick_trials(), |_| {}) {
        makespans.add(outcome.makespan()?);
        for (hazard, trials) in delayed.iter_mut().enumerate() {
            let delay = outcome.delays.get(Cause::Hazard(hazard).index(&scenario));
            *trials += u64::from(delay.is_some_and(|&delay| delay > 0.0));
        }
    }
    let sample = Sample { trials: makespans.count(), mean, standard_error: makespans.standard_error()? };
    let has_met_all = delayed.iter().all(|&trials| trials >= ENOUGH_DELAYED);
    (has_met_all && tails::unseen(&scenario, gang, sample).is_none()).then_some(KnownMean { mean, sd: makespans.sd()? })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(name: &str, settings: &[&str]) -> Option<f64> {
        makespan(&Scenario::load(name.as_ref(), settings).unwrap(), 1).map(|exact| exact.mean.round())
    }

    #[test]
    fn a_run_is_held_only_to_an_exact_mean_that_a_sample_can_show() {
        assert_eq!(of("daly", &[]), Some(2_196_963.0));
        assert_eq!(of("daly", &["deadline=610h"]), Some(2_196_963.0));
        assert_eq!(of("daly", &["hazards.interrupt.every.mean=1000000d"]), None);
        let short = ["gang.work=5h", "horizon=1e9d"];
        let with = |repair: &str| of("daly", &[&short[..], &[&format!("hazards.interrupt.repair={repair}")]].concat());
        assert!(with("{law='lognormal', mean='1h', sd='1h'}").is_some());
        assert_eq!(with("{law='pareto', mean='10h', shape=1.05}"), None);
        assert_eq!(of("training-20", &[]), None);
    }
}
