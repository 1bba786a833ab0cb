//! `fit`, `coalesce` and `init --topology`. The tests on real files need the folder in $COFAIL_DATA.

use serde_json::Value;

use crate::support::{Lab, assert_sound, number};

const PLANTED: &str = r#"
    tasks = 160
    nodes = [{ names = "n[01-16]", service = { law = "fixed", mean = 60 }, failure = { law = "exponential", mean = "400h" } }]
    risk_groups = [
        { name = "a", members = "n[01,04,07,10,13]", probability = 0.6, hit = 0.5, time = { law = "exponential", mean = "10h" } },
        { name = "b", members = "n[02,05,08]", probability = 0.4, hit = { n02 = 0.9, n05 = 0.7, n08 = 0.4 }, time = { law = "exponential", mean = "10h" } },
    ]
"#;

/// A synthetic log of the planted scenario, without its locations.
fn planted_log(lab: &Lab) {
    lab.write("planted.toml", PLANTED);
    lab.json("coalesce planted.toml --failures 6000 --repair 20s --entries 2 --out synthetic");
    let events = lab.read("synthetic/events.csv");
    lab.write(
        "log.csv",
        events.lines().map(|line| line.split(',').take(2).collect::<Vec<_>>().join(",") + "\n").collect::<String>(),
    );
}

/// Whether `truth` is within the 95% interval, widened to one that a right estimate all but never misses.
fn covers(estimate: &Value, key: &str, truth: f64) -> bool {
    (number(estimate, key) - truth).abs() <= number(estimate, "/ci95/1") - number(estimate, "/ci95/0")
}

#[test]
fn planted_groups_are_found_with_their_probabilities() {
    let lab = Lab::new();
    planted_log(&lab);
    let fitted = lab.json("fit failures log.csv --window 5min --backtest --sizes 16 --lengths 1h --out fitted.toml");
    let planted = [
        (0.6, &[("n01", 0.5), ("n04", 0.5), ("n07", 0.5), ("n10", 0.5), ("n13", 0.5)][..]),
        (0.4, &[("n02", 0.9), ("n05", 0.7), ("n08", 0.4)]),
    ];
    assert_eq!(fitted["groups"].as_array().unwrap().len(), 2);
    for (group, (probability, hits)) in fitted["groups"].as_array().unwrap().iter().zip(planted) {
        let members = group["members"].as_array().unwrap();
        assert!(covers(group, "/probability", probability) && members.len() == hits.len(), "{group}");
        assert!(
            members
                .iter()
                .zip(hits)
                .all(|(member, (name, hit))| member["node"] == *name && covers(member, "/hit", *hit)),
            "{group}"
        );
    }
    let [survived, with_groups, independent] =
        ["survived", "with_groups", "independent"].map(|key| number(&fitted, &format!("/backtest/0/{key}")));
    assert!((with_groups - survived).abs() < 0.04 && independent < survived - 0.06, "{}", fitted["backtest"]);
}

#[test]
fn a_scenario_can_replay_windows_of_a_log() {
    let lab = Lab::new();
    planted_log(&lab);
    lab.json("fit failures log.csv --window 5min --into planted.toml --replay --out replay.toml");
    lab.cofail("predict replay.toml").expect(2).saying("theory does not cover");
    let truth = number(&lab.json("predict planted.toml"), "/theory/reliability");
    assert!((number(&lab.json("simulate replay.toml --trials 40000"), "/simulated/reliability") - truth).abs() < 0.005);
    let result = lab.json("run replay.toml --set tasks=1600");
    assert_sound(&result, 500);
    assert!(result["theory"].is_null() && number(&result, "/emulated/reliability") < 0.9, "{result}");
}

#[test]
fn the_best_window_finds_the_oracles_failures_and_the_knee_is_near_it() {
    let lab = Lab::new();
    let result = lab.json("coalesce mixed-20 --out out");
    let sliding = &result["best"]["sliding"];
    assert!(
        number(sliding, "/mtbf_error").abs() < 0.25
            && (0.3..3.0).contains(&(number(&result, "/knee") / number(sliding, "/window"))),
        "{result}"
    );
    let entries = lab
        .read("out/oracle.csv")
        .lines()
        .skip(1)
        .map(|line| line.rsplit(',').nth(1).unwrap().parse::<usize>().unwrap())
        .sum::<usize>();
    assert_eq!(entries, lab.read("out/events.csv").lines().count() - 1);
    assert_eq!(lab.json("coalesce --log out/events.csv")["bursts"], result["bursts"]);
}

#[test]
fn a_map_becomes_a_scenario_whose_report_draws_it() {
    let lab = Lab::new();
    lab.write("map.gml", include_str!("../../../crates/maps/tests/samples/map.gml"));
    lab.write("map.toml", lab.cofail("init --topology map.gml").expect(0).saying("parallel edges").stdout);
    lab.json("run map.toml --trials 20 --out run");
    assert!(lab.read("run/figures/map.svg").contains("R&amp;D"));
}

fn data(file: &str) -> String {
    format!("{}/{file}", std::env::var("COFAIL_DATA").expect("COFAIL_DATA names the folder of real files"))
}

#[test]
#[ignore = "needs real files"]
fn real_grid5000_gives_the_published_fits_and_a_scenario_that_runs() {
    let (lab, trace) = (Lab::new(), data("failures/g5k06-event_trace.tab.xz"));
    let fitted = lab.json(&format!("fit failures {trace} --by cluster --out grid.toml"));
    assert_eq!((number(&fitted, "/nodes"), number(&fitted, "/failures")), (1288.0, 294_145.0));
    let (of, hours) = (|key: &str| number(&fitted, key), 3600f64);
    let ours = [
        [of("/up/weibull/shape"), of("/up/weibull/scale") / hours],
        [of("/up/lognormal/mu") - hours.ln(), of("/up/lognormal/sigma")],
        [of("/up/gamma/shape"), of("/up/gamma/scale") / hours],
        [of("/down/weibull/shape"), of("/down/weibull/scale") / hours],
    ];
    assert_eq!(format!("{ours:.2?}"), "[[0.48, 14.37], [1.51, 2.42], [0.34, 94.35], [0.35, 0.47]]");
    assert_sound(&lab.json("run grid.toml"), 500);

    // The built-in scenario has these fits, for the clusters in no group and the longest-lived of each group.
    let built_in = cofail_model::scenario::Scenario::load("grid5000".as_ref(), &[""; 0]).unwrap();
    let own = built_in.nodes.iter().enumerate().filter_map(|(cluster, node)| Some((cluster, node.failure.as_deref()?)));
    for (cluster, law) in own.chain([0, 7, 8, 10].into_iter().zip(built_in.groups.iter().map(|group| &group.time))) {
        assert!(
            (of(&format!("/clusters/{cluster}/up/weibull/mean")) / law.mean() - 1.0).abs() < 0.002,
            "cluster {cluster}"
        );
    }
    let bursts = lab.json(&format!("coalesce --log {trace} --window 250"));
    assert_eq!((number(&bursts, "/bursts"), number(&bursts, "/bursts_of_several")), (23_997.0, 13_642.0));
}

#[test]
#[ignore = "needs real files"]
fn real_logs_workloads_and_maps_give_their_known_answers() {
    let lab = Lab::new();
    let lanl = lab.json(&format!("fit failures {} --backtest", data("failures/lanl-cfdr.csv.xz")));
    assert_eq!(number(&lanl, "/skipped/no node"), 126.0);
    assert_eq!(
        number(&lanl, "/failures")
            + lanl["skipped"].as_object().unwrap().values().map(|rows| number(rows, "")).sum::<f64>(),
        23_739.0
    );
    for (file, jobs, mean) in [("NASA-iPSC-1993-3.1-cln.swf.gz", 18_066.0, 772.21), ("hpc2n.swf", 3145.0, 10_128.25)] {
        let fitted = lab.json(&format!("fit workload {} --by application", data(&format!("workloads/{file}"))));
        assert!(number(&fitted, "/jobs") == jobs && (number(&fitted, "/mean") - mean).abs() < 0.005, "{file}");
    }
    for map in std::fs::read_dir(data("topologies")).unwrap().map(|entry| entry.unwrap().path()) {
        lab.write("map.toml", lab.cofail(&format!("init --topology {}", map.display())).expect(0).stdout);
        let nodes = number(&lab.json("check map.toml"), "/nodes");
        assert!(nodes == 20.0 || !map.to_string_lossy().contains("EliBackbone"));
    }
}
