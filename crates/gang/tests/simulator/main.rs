//! The simulator of a gang, through its public interface.

mod any_gang;
mod endings;
mod invariants;
mod plain;
mod reference;

use std::path::Path;

use cofail_gang::simulator::{GangMeans, Simulator, Tally};
use cofail_model::scenario::Scenario;
use cofail_stats::Estimate;

fn built_in(name: &str, settings: &[impl AsRef<str>]) -> Scenario {
    Scenario::load(Path::new(name), settings).unwrap()
}

fn simulator(scenario: &Scenario) -> Simulator<'_> {
    Simulator::new(scenario, scenario.gang().unwrap())
}

fn simulate(scenario: &Scenario, trials: u64) -> Estimate<GangMeans> {
    let tally: Tally = simulator(scenario).outcomes(1, trials, |_| {}).collect();
    tally.estimate(scenario, scenario.gang().unwrap())
}
