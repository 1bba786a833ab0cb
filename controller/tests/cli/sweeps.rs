//! Sweeps of gangs and hazards.

use std::collections::HashMap;

use serde_json::{Value, json};

use crate::support::{Lab, number};

/// Its nodes die for good, so it is stranded once it runs out of spares.
const MORTAL: &str = r#"
[[nodes]]
names = "n[1-12]"

[[hazards]]
name = "wear and tear"
every = { law = "exponential", mean = "10h" }

[gang]
size = 2
work = "2h"
restart = "5m"
central = { every = "10m", cost = "30s" }
"#;

fn simulated(lab: &Lab, words: &str) -> Value {
    lab.json(&format!("sweep {words} --by simulation --trials 300 --out out"))
}

/// The rows of `sweep.csv`, by heading.
fn csv(lab: &Lab) -> Vec<HashMap<String, String>> {
    csv::Reader::from_path(lab.path("out/sweep.csv")).unwrap().deserialize().map(Result::unwrap).collect()
}

fn width(interval: &Value) -> f64 {
    number(interval, "/1") - number(interval, "/0")
}

#[test]
fn without_a_deadline_a_sweep_goes_by_goodput_on_paired_draws() {
    let lab = Lab::new();
    let result = simulated(&lab, "daly --vary gang.central.every=50m,1h,10m,4h --vary gang.work=100h,50h");
    let points = result["points"].as_array().unwrap();
    let goodput = |point: usize| number(&points[point], "/simulated/goodput");
    for (index, point) in points.iter().enumerate().skip(2) {
        assert_eq!(point["difference_in"], "goodput");
        assert!((number(point, "/difference/mean") - (goodput(index) - goodput(index % 2))).abs() < 1e-12);
    }
    assert!(width(&points[2]["difference"]["ci95"]) < width(&points[2]["simulated"]["goodput_ci95"]));
    let highest = (0..8).max_by(|&left, &right| goodput(left).total_cmp(&goodput(right))).unwrap();
    assert_eq!((&result["best"][0]["point"], &result["best"][0]["by"]), (&json!(highest), &json!("goodput")));

    let alone = lab.json("simulate daly --set gang.central.every=4h --set gang.work=50h --trials 300");
    assert_eq!(number(&alone, "/simulated/goodput"), goodput(7));
    let row = &csv(&lab)[7];
    for (column, pointer) in [
        ("goodput_low", "goodput_ci95/0"),
        ("interruptions_high", "interruptions_ci95/1"),
        ("time_lost", "time/lost"),
        ("time_restarts_high", "time_ci95/restarts/1"),
        ("makespan_quantiles_p90", "makespan_quantiles/p90"),
        ("served", "served"),
        ("cut", "cut"),
    ] {
        assert_eq!(row[column].parse::<f64>().unwrap(), number(&alone, &format!("/simulated/{pointer}")), "{column}");
    }
    assert!(lab.path("out/figures/time.svg").exists() && !lab.path("out/figures/reliability.svg").exists());
}

#[test]
fn points_with_and_without_a_deadline_are_ranked_apart() {
    let lab = Lab::new();
    let result = simulated(&lab, "training-20 --vary gang.peer.offset=1,4 --vary deadline=3.2h,none");
    let [with, without] = &result["best"].as_array().unwrap()[..] else { panic!("{result}") };
    assert_eq!((&with["by"], &with["point"]), (&json!("reliability"), &json!(2)));
    assert_eq!((&without["by"], &without["point"]), (&json!("goodput"), &json!(3)));
    assert_eq!(result["points"][2]["difference"], with["lead"]);
    assert_eq!(result["points"][3]["difference"], result["points"][2]["differences"]["goodput"]);
}

#[test]
fn goodput_breaks_a_tie_in_reliability() {
    let result = simulated(&Lab::new(), "training-20 --set deadline=5d --vary gang.peer.offset=1,4");
    assert_eq!((&result["best"][0]["point"], &result["best"][0]["lead_in"]), (&json!(1), &json!("goodput")));
}

#[test]
fn a_point_with_stranded_trials_has_no_mean_and_does_not_win() {
    let lab = Lab::new();
    lab.write("mortal.toml", MORTAL);
    let result = simulated(&lab, "mortal.toml --vary nodes.0.names=n[1-2],n[1-12]");
    assert_eq!((&result["best"][0]["point"], &result["points"][1]["difference"]), (&json!(1), &Value::Null));
    let row = &csv(&lab)[0];
    assert!(row["makespan"].is_empty() && row["goodput"].is_empty() && row["stranded"] != "0", "{row:?}");
    assert!(lab.cofail("report out").stdout.contains("At 1 point trials were stranded"));
}

#[test]
fn a_point_with_cut_trials_has_only_bounds_on_its_reliability() {
    let lab = Lab::new();
    let result = simulated(&lab, "training-20 --set deadline=none --vary horizon=3h,none");
    assert!(number(&result, "/points/0/undecided") > 0.0 && result["best"][0]["point"] == 1, "{result}");
    assert_eq!(result["points"][1]["differences"], json!({ "goodput": null, "reliability": null }));
    let row = &csv(&lab)[0];
    assert_eq!([&row["reliability"], &row["high"], &row["goodput"]], ["", "1", ""]);
}

#[test]
fn a_point_that_stopped_early_is_finished_and_says_so() {
    let lab = Lab::new();
    lab.cofail("sweep daly --vary gang.work=1h,2h --by simulation --trials 20 --out out").expect(0);
    // Real hopeless work takes seconds to give up on.
    let give_up = "UPDATE points SET result = json_set(result, '$.stopped_early', json('true')) WHERE point = 0";
    rusqlite::Connection::open(lab.path("out/sweep.sqlite")).unwrap().execute(give_up, []).unwrap();
    let result = lab.json("resume out --trials 40");
    assert_eq!((&result["finished"], &result["points"][0]["simulated"]["trials"]), (&json!(true), &json!(20)));
    assert!(lab.cofail("report out").stdout.contains("At 1 point the simulator gave up"));
}

#[test]
fn an_extended_sweep_is_the_one_that_had_all_its_trials_at_once() {
    let (extended, whole) = (Lab::new(), Lab::new());
    let words = "training-20 --vary hazards.rack.per=4,all --vary failures=independent,correlated";
    simulated(&extended, words);
    let at_once = whole.json(&format!("sweep {words} --by simulation --trials 1100 --out out"));
    assert_eq!(extended.json("resume out --trials 1100"), at_once);
}

#[test]
fn theory_ranks_by_goodput_but_not_a_point_that_must_be_late() {
    let lab = Lab::new();
    let result = lab.json("sweep daly --vary deadline=100h,700h --vary gang.central.every=10m..4h --out out");
    let best = &result["points"][number(&result, "/best/0/point") as usize];
    assert_eq!(best["set"], json!({ "deadline": "700h", "gang.central.every": "3360" }), "{result}");
    assert_eq!((&best["theory"]["reliability"], &result["best"][1]), (&Value::Null, &Value::Null));
}

#[test]
fn theory_is_drawn_only_against_what_it_predicts() {
    let lab = Lab::new();
    simulated(&lab, "training-20 --vary gang.peer.offset=1,4");
    let report = lab.read("out/report.html");
    let has_theory = |name: &str| {
        let (_, figure) = report.split_once(&format!("<figure id=\"{name}\">")).unwrap();
        figure.split_once("</p>").unwrap().0.contains("A dashed line is an approximation")
    };
    assert_eq!(["goodput", "makespan", "interruptions"].map(has_theory), [true, false, false]);
}
