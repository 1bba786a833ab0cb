//! `optimize`, `sweep` and `reproduce`.

use rustix::process::Signal;
use serde_json::Value;

use crate::support::{Lab, assert_sound, number, signal, wait_until};

#[test]
fn the_optimised_scenario_holds_up_in_simulation_and_on_daemons() {
    let lab = Lab::new();
    let claimed = number(&lab.json("optimize mixed-20 --out best.toml"), "/theory/reliability");
    let simulated = number(&lab.json("simulate best.toml --trials 20000"), "/simulated/reliability");
    assert!(claimed >= 0.843 && (claimed - simulated).abs() < 0.012, "{claimed} against {simulated}");
    assert_sound(&lab.json("run best.toml"), 500);
}

#[test]
fn optimize_keeps_the_scenarios_own_policy_unless_a_plan_beats_it() {
    let lab = Lab::new();
    let kept = lab.json("optimize stragglers-8 --effort 0.05 --out kept.toml");
    assert!(number(&kept, "/theory/reliability") > 0.87 && kept["beyond_theory"].is_string(), "{kept}");
    assert_eq!(lab.json("simulate kept.toml --trials 300"), lab.json("simulate stragglers-8 --trials 300"));

    let replaced = lab.json("optimize mixed-20 --set policy.every=100 --effort 0.05");
    assert!(number(&replaced, "/theory/reliability") > 0.8 && replaced["beyond_theory"].is_null(), "{replaced}");

    let once = "stragglers-8 --set policy.every=none --set policy.on_notice=false --set policy.at=60";
    assert!(number(&lab.json(&format!("optimize {once} --effort 0.05")), "/theory/reliability") > 0.78);

    let unmoved = "testbed-20 --set policy.kind=none";
    let own = number(&lab.json(&format!("predict {unmoved}")), "/theory/reliability");
    assert!(number(&lab.json(&format!("optimize {unmoved} --method pairwise")), "/theory/reliability") > own - 0.002);
}

#[test]
fn a_sweep_shows_its_results_while_it_is_being_extended() {
    let lab = Lab::new();
    let before = lab.json("sweep --vary policy.kind=speed,cf-aware --by simulation --trials 200 --out out");
    let extension = lab.start("resume out --trials 100000000");
    wait_until("the extension has begun", || extension.stderr().contains("This will take"));
    assert_eq!(lab.json("report out")["finished"], false);
    drop(extension);
    assert_eq!((&lab.json("report out")["points"], lab.rows("out").len()), (&before["points"], 2));
    assert!(lab.cofail("report out").stdout.contains("has 2 points to go"));
}

#[test]
fn ignoring_correlation_has_a_cost() {
    let lab = Lab::new();
    let result = lab.json("optimize testbed-20 --set deadline=450 --assume independent --effort 0.1 --out blind.toml");
    assert!(number(&result, "/cost") > 0.02, "{result}");
    let predicted = lab.json("predict blind.toml");
    for key in ["reliability", "error"] {
        assert_eq!(predicted["theory"][key], result["theory"][key]);
    }
}

#[test]
fn the_frontier_rises_with_the_deadline_above_every_policy() {
    let lab = Lab::new();
    let result = lab.json("optimize pair --frontier out");
    let mut last = 0.0;
    for point in result["frontier"].as_array().unwrap() {
        let best = number(point, "/theory/reliability");
        let rivals = point["policies"].as_array().unwrap().iter().map(|policy| number(policy, "/theory/reliability"));
        assert!(rivals.chain([last]).all(|rival| best > rival - 0.01), "{point}");
        last = best;
    }
    assert!(
        last > 0.88
            && lab.read("out/report.html").contains("<svg")
            && lab.read("out/frontier.csv").lines().count() == 13
    );
}

#[test]
fn a_sweep_pairs_its_policies_on_the_same_draws() {
    let lab = Lab::new();
    let result = lab.json(
        "sweep --vary policy.fraction=0..1:1 --vary policy.kind=speed,cf-aware --by simulation --trials 4000 --out out",
    );
    let [_, unmoved, speed, aware] = &result["points"].as_array().unwrap()[..] else { panic!("{result}") };
    assert_eq!((number(unmoved, "/difference/mean"), &speed["difference"]), (0.0, &Value::Null));
    let [low, high] = [0, 1].map(|end| number(aware, &format!("/difference/ci95/{end}")));
    let truth = number(aware, "/theory/reliability") - number(speed, "/theory/reliability");
    assert!(high - low < 0.02 && low - 0.01 < truth && truth < high + 0.01, "{aware}");
    assert_eq!(lab.cofail("export out").stdout, lab.read("out/sweep.csv"));
    lab.cofail("sweep --vary policy.fraction=0.5,2").expect(2).saying("policy.fraction=2");
}

#[test]
fn an_interrupted_sweep_on_daemons_resumes() {
    let lab = Lab::new();
    let sweep = lab.start("sweep pair --vary policy.transfers.0.tasks=2,5,8 --by emulation --trials 200 --out out");
    wait_until("the second point has begun", || lab.path("out/points/1").exists());
    signal(sweep.id(), Signal::INT);
    sweep.finish().expect(130).saying("cofail resume out");
    let first = lab.rows("out")[0].clone();
    assert_eq!(lab.json("resume out")["finished"], true);
    assert_eq!((lab.rows("out").len(), &lab.rows("out")[0]), (3, &first));
    lab.assert_whole("out/points/2", 200);
}

#[test]
#[ignore = "slow"]
fn the_reproduction_judges_every_claim_and_fills_every_cell() {
    let lab = Lab::new();
    let result = lab.json("reproduce --trials 30 --only table3,fig3 --out out");
    let cells = result["cells"].as_array().unwrap();
    let of = |part: &'static str| cells.iter().filter(move |cell| cell["part"] == part);
    assert_eq!(of("table3").filter(|cell| cell["published"].is_f64() && cell["pairwise"].is_f64()).count(), 48);
    assert_eq!(of("fig3").filter(|cell| (number(cell, "/emulated") - number(cell, "/twins")).abs() < 0.11).count(), 18);
    assert_eq!(result["claims"].as_array().unwrap().len(), 6);
    assert!(lab.read("out/report.html").contains(&lab.read("out/figures/fig3.svg")));
}
