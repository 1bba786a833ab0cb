use serde_json::Value;

use crate::support::{Lab, assert_sound, number};

/// Emulates the reference rows that `chosen` picks by scenario and settings.
fn emulate_reference_rows(chosen: impl Fn(&str, &str) -> bool) -> usize {
    let lab = Lab::new();
    let rows: Vec<Value> = serde_json::from_str(include_str!("../../../crates/analysis/tests/expected.json")).unwrap();
    let emulate = |row: &Value| {
        let name = row["scenario"].as_str().unwrap().trim_end_matches(".toml");
        let set: String = row["set"].as_array().unwrap().iter().map(|setting| format!(" --set {setting}")).collect();
        chosen(name, &set).then(|| {
            let result = lab.json(&format!("run {name}{set} --trials 1000"));
            assert_sound(&result, 1000);
            let gap = |key: &str| {
                row[key]
                    .as_f64()
                    .map_or(0.0, |expected| number(&result["emulated"], &format!("/{key}")) / expected - 1.0)
            };
            let expected = number(row, "/reliability");
            let sigma = ((1.0 - expected) / expected / 1000.0).sqrt();
            assert!(gap("reliability").abs() < 4.0 * sigma, "{row}\n{result}");
            assert!(gap("served").abs() < 0.03 && gap("makespan").abs() < 0.05, "{row}\n{result}");
        })
    };
    rows.iter().filter_map(emulate).count()
}

fn is_core(name: &str, set: &str) -> bool {
    (set.is_empty() && name != "mixed-20") || (name == "late-4" && set.contains("strand"))
}

#[test]
fn emulation_meets_the_core_reference_rows() {
    assert_eq!(emulate_reference_rows(is_core), 4);
}

#[test]
#[ignore = "slow"]
fn emulation_meets_the_other_reference_rows() {
    assert_eq!(emulate_reference_rows(|name, set| !is_core(name, set)), 8);
}

#[test]
fn a_deadline_cuts_trials_short() {
    let result = Lab::new().json("run pair --set deadline=11 --trials 1000");
    assert_sound(&result, 1000);
    assert!(number(&result, "/emulated/reliability") < 0.7);
    assert!((number(&result, "/emulated/served") - number(&result, "/simulated/served")).abs() < 0.005, "{result}");
}

#[test]
fn payloads_above_the_grpc_limit_get_through() {
    assert_sound(
        &Lab::new().json(
            "run pair --set payload=5MB --set network.latency=100 --set nodes.*.failure=none --speedup 50 --trials 3",
        ),
        3,
    );
}

#[test]
fn a_measurement_that_contradicts_theory_exits_with_3() {
    // In the model, the crash at 5 s just beats the batch. A real crash comes a hair later, and takes the batch with it.
    let tie = "--set nodes.1.failure='{law=\"fixed\", mean=5}' --set network.undelivered=return";
    let result = Lab::new().cofail(&format!("run pair {tie} --trials 50 --json")).expect(3).json();
    assert_eq!(result["verdict"], "contradicts");
    assert!(number(&result, "/emulated/twin_agreement") < 0.5);
}

#[test]
fn a_run_always_has_trials_and_too_few_are_inconclusive() {
    let lab = Lab::new();
    assert_sound(&lab.json("run pair --precision 0.5"), 200);
    let few = lab.cofail("run pair --trials 5").expect(0).stdout;
    assert!(few.contains("inconclusive: 5 trials cannot rule out") && !few.contains("agrees"), "{few}");
}

#[test]
fn trials_that_differ_from_their_twins_contradict_even_a_vague_baseline() {
    let lab = Lab::new().with_sample("few-baseline.toml");
    let result = lab.cofail("run few-baseline.toml --set payload=0 --trials 150 --json").expect(3).json();
    assert!(number(&result, "/baseline/error") > 0.1 && number(&result, "/against_twins/lost") > 10.0, "{result}");
    assert!(result["why"].as_str().unwrap().contains("contradicts the simulated twins"), "{result}");
}

#[test]
fn daemons_keep_a_tie_with_the_deadline_over_a_million_tasks() {
    let result = Lab::new().with_sample("tie.toml").json("run tie.toml --trials 10");
    assert_eq!(["theory", "simulated", "emulated"].map(|by| number(&result[by], "/reliability")), [1.0; 3]);
}

#[test]
fn daemons_round_as_the_scenario_says() {
    for (rounding, makespans) in [("total", 20.0..35.0), ("each", 40.0..60.0)] {
        let settings = format!("--set tasks=100 --set network.per_task=1 --set policy.rounding={rounding}");
        let result = Lab::new().json(&format!("run {settings} --trials 100"));
        assert_sound(&result, 100);
        assert!(makespans.contains(&number(&result, "/emulated/makespan")), "{result}");
    }
}
