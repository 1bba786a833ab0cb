//! Against answers that were computed outside the project.

use cofail_stats::Z95;

use crate::{built_in, simulate};

/// One answer in `expected.json`. A pair is a mean and its standard error.
#[derive(Debug, serde::Deserialize)]
struct Row {
    scenario: String,
    set: Vec<String>,
    reliability: Option<[f64; 2]>,
    interruptions: Option<[f64; 2]>,
    makespan: Option<[f64; 2]>,
}

#[test]
fn every_reference_row_is_met_within_four_standard_errors() {
    let rows: Vec<Row> = serde_json::from_str(include_str!("expected.json")).unwrap();
    for row in rows {
        let trials = if row.scenario == "training-20.toml" { 30_000 } else { 300 };
        let estimate = simulate(&built_in(row.scenario.trim_end_matches(".toml"), &row.set), trials);
        let means = &estimate.means;
        for (theirs, ours, interval) in [
            (row.reliability, estimate.reliability, Some(estimate.ci95)),
            (row.interruptions, means.interruptions, means.interruptions_ci95),
            (row.makespan, means.makespan, means.makespan_ci95),
        ] {
            let Some([expected, their_error]) = theirs else { continue };
            let (ours, [low, high]) = (ours.unwrap(), interval.unwrap());
            let error = their_error.hypot((high - low) / 2.0 / Z95);
            assert!((ours - expected).abs() <= 4.0 * error, "{ours} for {expected} in {row:?}");
        }
    }
}

#[test]
fn goodput_leaves_the_deadline_out() {
    let bound = simulate(&built_in("training-20", &["deadline=2.4h"]), 500).means;
    let free = simulate(&built_in("training-20", &["deadline=none"]), 500).means;
    assert_eq!(bound.goodput, Some(7200.0 / free.makespan.unwrap()));
    assert!(bound.makespan < free.makespan && bound.interruptions < free.interruptions);
}

#[test]
fn results_do_not_depend_on_the_thread_count() {
    let hopeless = ["gang.central=none", "hazards.0.every.mean=10m", "horizon=600h"];
    for (scenario, trials) in [(built_in("training-20", &["gang.size=18"]), 3000), (built_in("daly", &hopeless), 6)] {
        let [alone, together] = [1, 5].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| simulate(&scenario, trials))
        });
        assert_eq!(alone, together);
    }
}
