//! A gang's runs and sweeps on daemons, and the verdict on makespans.

use serde_json::Value;

use crate::support::{Lab, assert_sound, number};

/// `daly`, with about eight interruptions in place of a hundred.
const SHORT_DALY: &str = "daly --set gang.work=40h";

/// Each of the reference's `keys` is within 4 standard errors.
#[track_caller]
fn assert_meets_reference(result: &Value, scenario: &str, keys: &[&str]) {
    let rows: Vec<Value> =
        serde_json::from_str(include_str!("../../../crates/gang/tests/simulator/expected.json")).unwrap();
    let row = rows.iter().find(|row| row["scenario"] == scenario && row["set"][0].is_null()).unwrap();
    for &key in keys {
        let interval = if key == "reliability" { "ci95".to_owned() } else { format!("{key}_ci95") };
        let [low, high] = [0, 1].map(|end| number(result, &format!("/emulated/{interval}/{end}")));
        let error = ((high - low) / 2.0 / 1.96).hypot(number(row, &format!("/{key}/1")));
        let gap = number(result, &format!("/emulated/{key}")) - number(row, &format!("/{key}/0"));
        assert!(gap.abs() < 4.0 * error, "{key}: {result}");
    }
}

fn alter(lab: &Lab, run: &str, sql: &str) {
    rusqlite::Connection::open(lab.path(&format!("{run}/run.sqlite"))).unwrap().execute(sql, []).unwrap();
}

/// Finishes a run that has been altered.
#[track_caller]
fn assert_contradicts(lab: &Lab, run: &str, grounds: &str) {
    let result = lab.cofail(&format!("resume {run} --json")).expect(3).json();
    assert!(result["why"].as_str().unwrap().contains(grounds), "{result}");
}

#[test]
fn training_20_meets_the_reference_when_run_resumed_and_exported() {
    let lab = Lab::new();
    let first = lab.json("run training-20 --trials 50 --out run");
    assert_eq!(lab.json("report run --trial 7"), first);
    let html = lab.read("run/report.html");
    for figure in ["convergence", "convergence-makespan", "time", "hazards", "makespan", "trial-7", "trial-bad"] {
        assert!(html.contains(&lab.read(&format!("run/figures/{figure}.svg"))), "{figure}");
    }
    assert!(!html.contains("× speed") && !html.contains("Lateness"));

    let result = lab.json("resume run --trials 300");
    assert_sound(&result, 300);
    assert_meets_reference(&result, "training-20.toml", &["reliability", "interruptions", "makespan"]);
    assert!(result["emulated"]["speedup"].is_null() && result["theory"]["exact"] != true, "{result}");
    assert_eq!(result["simulated"], lab.json("simulate training-20 --trials 300")["simulated"]);

    lab.assert_whole("run", 300);
    let makespans: Vec<f64> = lab.rows("run").iter().filter_map(|row| row[3].parse().ok()).collect();
    let mean = makespans.iter().sum::<f64>() / number(&result, "/emulated/successes");
    assert!((mean - number(&result, "/emulated/makespan")).abs() < 1e-6, "{mean}");
}

#[test]
fn daly_is_held_to_exact_theory_and_to_each_twin() {
    let lab = Lab::new();
    let result = lab.cofail("run daly --trials 40 --speedup 2 --out run --json").expect(0).saying("no effect").json();
    assert_eq!(result["verdict"], "agrees");
    assert_meets_reference(&result, "daly.toml", &["makespan"]);
    assert!(result["theory"]["exact"] == true && number(&result, "/theory/makespan").round() == 2_196_963.0);

    alter(&lab, "run", "UPDATE trials SET like_twin = 0 WHERE trial < 10");
    assert_contradicts(&lab, "run", "10 of 40 trials went unlike their twins");
    assert_eq!(number(&lab.json("report run"), "/emulated/twin_agreement"), 0.75);
    alter(&lab, "run", "UPDATE trials SET like_twin = 1, length = 1.05 * length, twin_length = 1.05 * twin_length");
    assert_contradicts(&lab, "run", "makespan contradicts theory");
    alter(&lab, "run", "UPDATE trials SET length = 2 * length");
    lab.cofail("report run").expect(2).saying("run.sqlite is damaged");
}

#[test]
fn tasks_that_cannot_fail_do_not_agree_for_free() {
    let lab = Lab::new();
    let result = lab.json("run pair --set nodes.*.failure=none --trials 50 --out run");
    assert!(number(&result, "/emulated/reliability") == 1.0 && result["verdict"] == "agrees", "{result}");
    alter(&lab, "run", "UPDATE trials SET makespan = 1.1 * makespan");
    assert_contradicts(&lab, "run", "makespan contradicts the simulated twins");
}

#[test]
fn a_cut_trial_leaves_no_makespan_and_no_agreement() {
    let result = Lab::new().json(&format!("run {SHORT_DALY} --set horizon=50h --trials 40"));
    assert!(number(&result, "/makespan_check/cut") > 0.0 && result["verdict"] == "inconclusive", "{result}");
    assert!(result["emulated"]["makespan"].is_null() && result["makespan_check"]["difference"].is_null(), "{result}");
}

#[test]
fn without_a_deadline_precision_is_of_the_makespan_too() {
    let scenario = "daly --set gang.work=4h --set gang.central=none";
    let result = Lab::new().json(&format!("run {scenario} --trials 50 --precision 0.05"));
    let error = number(&result, "/emulated/makespan_ci95/1") / number(&result, "/emulated/makespan") - 1.0;
    assert!(0.03 < error && error <= 0.05 && number(&result, "/emulated/trials") > 100.0, "{result}");
}

#[test]
fn precision_goes_on_until_rare_failures_have_shown_what_they_cost() {
    let hazard = "{name='rare', per='all', every={law='exponential', mean='100h'}, repair={law='fixed', mean='1h'}}";
    let result =
        Lab::new().json(&format!("run daly --set gang={{work=3600}} --set \"hazards=[{hazard}]\" --precision 0.05"));
    assert!(number(&result, "/emulated/interrupted") >= 30.0, "{result}");
    assert_eq!(number(&result, "/emulated/time/checkpoints"), 0.0);
}

#[test]
fn repairs_that_a_sample_misses_are_warned_of_and_contradict_nothing() {
    let hazard =
        "{name='slow', per='all', every={law='exponential', mean='2h'}, repair={law='pareto', mean='1h', shape=1.02}}";
    let scenario =
        format!("daly --set gang={{work=3600}} --set horizon=1e9d --set \"hazards=[{hazard}]\" --trials 3000");
    let lab = Lab::new();
    let said = lab.cofail(&format!("run {scenario}")).expect(0).stdout;
    assert!(said.contains("longest repairs of `slow`") && said.contains("go by theory"), "{said}");
    assert!(!said.contains("with exact theory"), "{said}");
    lab.cofail(&format!("simulate {scenario}")).saying("longest repairs of `slow`");
    assert!(!lab.cofail("simulate training-20 --set gang.size=20").expect(0).stderr.contains("longest repairs"));
}

#[test]
fn a_sweep_on_daemons_finds_what_the_simulator_does_and_tests_each_makespan() {
    let lab = Lab::new();
    let sweep = format!("sweep {SHORT_DALY} --vary gang.central.every=1h,4h --trials 30");
    let emulated = lab.json(&format!("{sweep} --by emulation --out sweep"));
    let simulated = lab.json(&format!("{sweep} --by simulation"));
    assert_eq!(emulated["verdict"], "agrees");
    for key in ["/best/0/point", "/points/1/difference/mean", "/points/1/difference/ci95/0"] {
        assert!((number(&emulated, key) - number(&simulated, key)).abs() < 1e-6, "{key}: {emulated}");
    }

    alter(&lab, "sweep/points/1", "UPDATE trials SET like_twin = 0, length = 1.05 * length");
    let said = lab.cofail("resume sweep --trials 31").expect(3).stdout;
    assert!(said.contains("makespan contradicts the simulated twins"), "{said}");
}

#[test]
fn what_a_gang_cannot_do_on_daemons_is_refused_before_anything_is_made() {
    let lab = Lab::new();
    for (words, cause) in [
        ("run daly --shaping tc", "not for a gang"),
        ("sweep daly --vary gang.size=3,4 --by emulation --shaping tc", "not for a gang"),
        ("calibrate daly", "a gang has none"),
        ("run training-2048", "simulate"),
        ("sweep daly --vary gang.state=1kB,100GB --by emulation", "state"),
    ] {
        lab.cofail(&format!("{words} --out out")).expect(2).saying(cause);
        assert!(!lab.path("out").exists(), "{words}");
    }
}
