//! Picks the best of several scenarios by theory.

use std::sync::Arc;

use cofail_model::Seconds;
use cofail_model::scenario::Scenario;
use cofail_stats::Prediction;

use crate::simulator;
use crate::theory::predict_within;

/// Reliabilities this close are equal.
pub const EQUAL_WITHIN: f64 = 1e-4;
/// Not the seed of `predict`, so that no figure is reported on the points that made the choice.
pub const THEORY_SEED: u32 = 1;
/// The errors to which the candidates are computed, in turn, while more than one could be the best.
const ERRORS: [f64; 2] = [0.004, 0.0015];

struct Candidate {
    scenario: Scenario,
    theory: Prediction,
}

/// The most reliable, and among equals the one that finishes first. There must be at least one.
pub fn most_reliable(scenarios: Vec<Scenario>) -> Scenario {
    let mut candidates = without_duplicates(scenarios);
    for error in ERRORS {
        if candidates.len() > 1 {
            rank_and_prune(&mut candidates, error);
        }
    }

    let best = candidates[0].theory.reliability;
    let equals = candidates.into_iter().filter(|candidate| candidate.theory.reliability >= best - EQUAL_WITHIN);
    let timed = equals.map(|candidate| (failure_free_makespan(&candidate.scenario), candidate.scenario));
    let (_, quickest) = timed.min_by(|(a, _), (b, _)| a.total_cmp(b)).expect("the best is equal to itself");
    quickest
}

fn without_duplicates(scenarios: Vec<Scenario>) -> Vec<Candidate> {
    const UNKNOWN: Prediction = Prediction { reliability: 0.0, error: 1.0 };

    let mut candidates: Vec<Candidate> = Vec::new();
    for scenario in scenarios {
        if candidates.iter().all(|other| other.scenario.text() != scenario.text()) {
            candidates.push(Candidate { scenario, theory: UNKNOWN });
        }
    }
    candidates
}

/// Computes each candidate to within `error`, puts the best first, and drops those that are surely worse.
fn rank_and_prune(candidates: &mut Vec<Candidate>, error: f64) {
    for candidate in candidates.iter_mut() {
        candidate.theory = predict_within(&candidate.scenario, error, THEORY_SEED);
    }
    candidates.sort_by(|a, b| b.theory.reliability.total_cmp(&a.theory.reliability));

    let best = candidates[0].theory;
    candidates
        .retain(|Candidate { theory, .. }| theory.reliability + theory.error.hypot(best.error) >= best.reliability);
}

/// The mean makespan with no failure and no deadline, so that it exists even where no trial succeeds.
pub fn failure_free_makespan(scenario: &Scenario) -> Seconds {
    let Ok(failure_free) = scenario.without_failures() else { return Seconds::MAX };
    simulator::quick_estimate(&Arc::new(failure_free)).means.makespan.unwrap_or(Seconds::MAX)
}
