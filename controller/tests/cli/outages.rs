//! `outages`, and `fit failures` for failures that recur.

use serde_json::Value;

use crate::support::{Lab, number};

/// Racks on a part of the nodes, a feed across them, and strikes that often hit nobody.
const ODD: &str = r#"
    nodes = [{ names = "w[1-8]" }, { names = "a[1-16]" }]
    gang = { size = 18, work = "2d", restart = "5m", central = { every = "30m", cost = "1m" } }

    [[hazards]]
    name = "disk"
    every = { law = "exponential", mean = "100h" }
    repair = { law = "fixed", mean = 0 }

    [[hazards]]
    name = "shelf"
    nodes = "a[3-14]"
    per = 3
    every = { law = "exponential", mean = "10h" }
    hit = 0.3
    repair = { law = "fixed", mean = "1h" }

    [[hazards]]
    name = "feed"
    nodes = "w[1,3,5,7],w[2,4,6,8]"
    per = 4
    every = { law = "weibull", mean = "20h", shape = 2 }
    repair = { law = "exponential", mean = "10m" }
"#;

/// A hazard as its scenario has it, in seconds.
struct Truth {
    nodes: u32,
    per: u32,
    every: f64,
    /// None for an exponential law.
    shape: Option<f64>,
    hit: f64,
    detect: f64,
    repair: f64,
}

const HOUR: f64 = 3600.0;
const DAY: f64 = 24.0 * HOUR;

#[track_caller]
fn assert_recovered(fit: &Value, truths: &[Truth]) {
    let hazards = fit["hazards"].as_array().unwrap();
    assert_eq!(hazards.len(), truths.len(), "{}", fit["hazards"]);
    for (hazard, truth) in hazards.iter().zip(truths) {
        // Four standard errors of a mean of times whose deviation is 1.5 times their mean.
        let noise = 6.0 / number(hazard, "/strikes").sqrt();
        let is_near = |key: &str, value: f64| (number(hazard, key) - value).abs() <= noise * value;
        assert!(hazard["nodes"] == truth.nodes && hazard["per"] == truth.per, "{hazard}");
        assert!(is_near("/every/mean", truth.every) && is_near("/repair/mean", truth.repair), "{hazard}");
        assert!(is_near("/hit", truth.hit) && (number(hazard, "/detect") - truth.detect).abs() < 1e-3, "{hazard}");
        match truth.shape {
            Some(shape) => {
                assert!(hazard["every"]["family"] == "weibull" && is_near("/every/shape", shape), "{hazard}")
            }
            None => assert_eq!(hazard["every"]["family"], "exponential", "{hazard}"),
        }
    }
}

/// Writes `to` with only the `columns` of the listing `from`, whose cells have no commas.
fn keep_columns(lab: &Lab, from: &str, to: &str, columns: &[usize]) {
    let cut = |line: &str| {
        let cells: Vec<&str> = line.split(',').collect();
        columns.iter().map(|&column| cells[column]).collect::<Vec<_>>().join(",") + "\n"
    };
    lab.write(to, lab.read(from).lines().map(cut).collect::<String>());
}

/// Writes `to` with the node, start and end of the listing `from`. Each row is later by the `delay` of its number.
fn delay_rows(lab: &Lab, from: &str, to: &str, delay: impl Fn(usize) -> f64) {
    let delayed = |(row, line): (usize, &str)| {
        let cells: Vec<&str> = line.split(',').collect();
        let [start, end] = [1, 2].map(|column| cells[column].parse::<f64>().unwrap() + delay(row));
        format!("{},{start},{end}\n", cells[0])
    };
    let rows: String = lab.read(from).lines().skip(1).enumerate().map(delayed).collect();
    lab.write(to, format!("node,start,end\n{rows}"));
}

/// A gang on 64 nodes, with exponential hazards. Each has its other keys, and the means of `every` and `repair`.
fn fleet(hazards: &[(&str, &str, &str)]) -> String {
    let hazard = |(number, (keys, every, repair)): (usize, &(&str, &str, &str))| {
        format!(
            "[[hazards]]\nname = 'h{number}'\n{keys}\nevery = {{ law = 'exponential', mean = '{every}' }}\n\
             repair = {{ law = 'exponential', mean = '{repair}' }}\n"
        )
    };
    let hazards: String = hazards.iter().enumerate().map(hazard).collect();
    format!("nodes = [{{ names = 'n[01-64]' }}]\ngang = {{ size = 48, work = '1h' }}\n{hazards}")
}

/// With and without the cause. Returns the fit with it, whose scenario is `fitted.toml`.
#[track_caller]
fn round_trip(lab: &Lab, scenario: &str, until: &str, truths: &[Truth]) -> Value {
    lab.cofail(&format!("outages {scenario} --until {until} --out log.csv")).expect(0);
    keep_columns(lab, "log.csv", "no-cause.csv", &[0, 1, 2, 4, 5, 6, 7]);
    assert_recovered(
        &lab.json(&format!("fit failures no-cause.csv --into {scenario} --hazards --out fitted.toml")),
        truths,
    );
    let fit = lab.json(&format!("fit failures log.csv --into {scenario} --hazards --out fitted.toml"));
    assert_recovered(&fit, truths);
    fit
}

fn goodput(lab: &Lab, scenario: &str, trials: u32) -> f64 {
    number(&lab.json(&format!("simulate {scenario} --trials {trials} --threads 1")), "/simulated/goodput")
}

#[test]
fn a_small_gangs_outages_give_back_its_hazards_and_its_goodput() {
    let lab = Lab::new();
    let truths = [
        Truth { nodes: 20, per: 1, every: 30.0 * HOUR, shape: Some(0.7), hit: 1.0, detect: 60.0, repair: 2400.0 },
        Truth { nodes: 20, per: 4, every: 8.0 * HOUR, shape: None, hit: 0.9, detect: 30.0, repair: 1200.0 },
    ];
    let fit = round_trip(&lab, "training-20", "120d", &truths);
    assert_eq!(fit["replaced"], serde_json::json!(["hazard `node`", "hazard `rack`"]));
    assert!(lab.read("fitted.toml").contains("# Sixteen ranks and four spares"));
    let truth = goodput(&lab, "training-20", 20_000);
    assert!((goodput(&lab, "fitted.toml", 20_000) - truth).abs() < 0.02);

    lab.json("fit failures log.csv --into training-20 --replay --out replay.toml");
    assert!((goodput(&lab, "replay.toml", 20_000) - truth).abs() < 0.03);
    let replayed = lab.cofail("simulate replay.toml --trials 100").expect(0);
    assert!(replayed.stdout.contains("recorded outages in place of 2 hazards"), "{replayed:?}");

    // As any log has it.
    keep_columns(&lab, "log.csv", "bare.csv", &[0, 1, 2]);
    let bare = lab.json("fit failures bare.csv --hazards --out new.toml");
    assert_recovered(&bare, &truths.map(|truth| Truth { detect: 0.0, repair: truth.detect + truth.repair, ..truth }));
    assert!(lab.read("new.toml").contains("# PLACEHOLDERS"));
    assert!(goodput(&lab, "new.toml", 50) > 0.3);
}

#[test]
fn nested_units_that_are_seldom_struck_are_told_apart() {
    let lab = Lab::new();
    let truths = [
        Truth { nodes: 2080, per: 1, every: 153.8 * DAY, shape: None, hit: 1.0, detect: 120.0, repair: DAY },
        Truth { nodes: 2080, per: 2, every: 2000.0 * DAY, shape: None, hit: 1.0, detect: 120.0, repair: 4.0 * HOUR },
        Truth {
            nodes: 2080,
            per: 20,
            every: 500.0 * DAY,
            shape: Some(0.7),
            hit: 1.0,
            detect: 300.0,
            repair: 3.0 * HOUR,
        },
    ];
    let fit = round_trip(&lab, "training-2048", "700d", &truths);
    assert_eq!(fit["hazards"][2]["effect"], "partition");
    assert!((goodput(&lab, "fitted.toml", 300) - goodput(&lab, "training-2048", 300)).abs() < 0.01);
}

#[test]
fn tasks_get_their_hazards_back() {
    let lab = Lab::new();
    let truths = [
        Truth { nodes: 8, per: 1, every: 900.0, shape: Some(0.7), hit: 1.0, detect: 5.0, repair: 40.0 },
        Truth { nodes: 8, per: 4, every: 300.0, shape: None, hit: 0.8, detect: 2.0, repair: 25.0 },
    ];
    round_trip(&lab, "restless-8", "2d", &truths);
    lab.json("fit failures log.csv --into restless-8 --replay --out replay.toml");
    assert!(lab.read("replay.toml").contains("repairs = true"));
}

#[test]
fn units_may_cross_cover_a_part_of_the_nodes_and_be_missed() {
    let lab = Lab::new();
    lab.write("odd.toml", ODD);
    lab.cofail("outages odd.toml --until 300d --out log.json").expect(0);
    let truths = [
        Truth { nodes: 24, per: 1, every: 100.0 * HOUR, shape: None, hit: 1.0, detect: 0.0, repair: 0.0 },
        Truth { nodes: 12, per: 3, every: 10.0 * HOUR, shape: None, hit: 0.3, detect: 0.0, repair: HOUR },
        Truth { nodes: 8, per: 4, every: 20.0 * HOUR, shape: Some(2.0), hit: 1.0, detect: 0.0, repair: 600.0 },
    ];
    assert_recovered(&lab.json("fit failures log.json --into odd.toml --out fitted.toml"), &truths);
}

#[test]
fn a_rack_whose_nodes_are_reported_one_by_one_is_one_strike() {
    let lab = Lab::new();
    lab.write("racks.toml", fleet(&[("per = 16", "10d", "1h")]));
    lab.cofail("outages racks.toml --until 300d --out log.csv").expect(0);
    delay_rows(&lab, "log.csv", "polled.csv", |row| (row % 16) as f64 * 3.0);
    let truth = Truth { nodes: 64, per: 16, every: 10.0 * DAY, shape: None, hit: 1.0, detect: 0.0, repair: HOUR };
    assert_recovered(&lab.json("fit failures polled.csv --into racks.toml --out fitted.toml"), &[truth]);
}

#[test]
fn scattered_lemons_get_a_hazard_of_their_own() {
    let lab = Lab::new();
    lab.write("lemons.toml", fleet(&[("", "30d", "1h"), ("nodes = 'n[07,23,41]'", "1d", "1h")]));
    lab.cofail("outages lemons.toml --until 300d --out log.csv").expect(0);
    keep_columns(&lab, "log.csv", "bare.csv", &[0, 1, 2]);
    let truth = |nodes, every| Truth { nodes, per: 1, every, shape: None, hit: 1.0, detect: 0.0, repair: HOUR };
    let fit = lab.json("fit failures bare.csv --into lemons.toml --out fitted.toml");
    assert_recovered(&fit, &[truth(61, 30.0 * DAY), truth(3, DAY)]);
}

#[test]
fn repairs_after_the_last_failure_are_no_calm_time() {
    let lab = Lab::new();
    lab.write("slow.toml", fleet(&[("", "10d", "1h")]));
    lab.cofail("outages slow.toml --until 20d --out log.csv").expect(0);
    keep_columns(&lab, "log.csv", "bare.csv", &[0, 1, 2]);
    lab.write("late.csv", format!("{}n01,{},{}\n", lab.read("bare.csv"), 19.9 * DAY, 30.0 * DAY));
    let every = |file: &str| {
        number(&lab.json(&format!("fit failures {file} --into slow.toml --replay --out fitted.toml")), "/strikes/every")
    };
    let stated = every("log.csv");
    assert!((every("late.csv") / stated - 1.0).abs() < 0.03);
    let scenario = cofail_model::scenario::Scenario::load(&lab.path("fitted.toml"), &[""; 0]).unwrap();
    assert!(scenario.trace.unwrap().length < 20.5 * DAY);
}

#[test]
fn rounded_times_do_not_split_a_hazard() {
    let lab = Lab::new();
    lab.write("round.toml", fleet(&[("detect = 7.5", "10d", "1h")]));
    lab.cofail("outages round.toml --until 30d --out log.csv").expect(0);
    let round = |cell: &str| cell.parse().map_or_else(|_| cell.to_owned(), |time: f64| format!("{time:.0}"));
    let row = |line: &str| line.split(',').map(round).collect::<Vec<_>>().join(",") + "\n";
    lab.write("rounded.csv", lab.read("log.csv").lines().map(row).collect::<String>());
    let fit = lab.json("fit failures rounded.csv --into round.toml --out fitted.toml");
    assert_eq!(fit["hazards"].as_array().unwrap().len(), 1, "{}", fit["hazards"]);
}

#[test]
fn a_log_without_up_time_gives_no_hazards() {
    let lab = Lab::new();
    lab.write("one.csv", "node,start,end\na,5,9\n");
    let refusal = lab.cofail("fit failures one.csv --hazards --out fitted.toml").expect(2);
    assert!(refusal.stderr.contains("--from and --until"), "{refusal:?}");
}

#[test]
fn a_gang_with_more_nodes_than_the_log_gets_no_immortal_ones() {
    let lab = Lab::new();
    lab.cofail("outages training-20 --until 20d --out log.csv").expect(0);
    lab.write("large.toml", "nodes = [{ names = 'n[01-80]' }]\ngang = { size = 64, work = '1h' }");
    let own = lab.json("fit failures log.csv --hazards --out own.toml");
    let large = lab.json("fit failures log.csv --into large.toml --out fitted.toml");
    assert!((number(&own, "/strikes/every") / number(&large, "/strikes/every") - 4.0).abs() < 1e-6);
    let replay = lab.cofail("fit failures log.csv --into large.toml --replay --out fitted.toml").expect(2);
    assert!(replay.stderr.contains("cannot be replayed"), "{replay:?}");
}

#[test]
fn the_outages_are_those_that_interrupt_the_simulated_trial() {
    let lab = Lab::new();
    // Without restarts or spares, every strike is an interruption.
    let scenario = "daly --set gang.restart=0 --seed 5";
    let simulated = lab.json(&format!("simulate {scenario} --trials 1"));
    let listed = lab.json(&format!("outages {scenario}"));
    assert_eq!(listed["until"], simulated["simulated"]["makespan"]);
    assert_eq!(
        listed["outages"].as_array().unwrap().len() as f64,
        4.0 * number(&simulated, "/simulated/interruptions")
    );
}

#[test]
fn odd_names_healthy_nodes_and_permanent_outages_are_read_back() {
    let lab = Lab::new();
    let scenario = r##"
        tasks = 6
        deadline = 45000
        nodes = [
            { names = ["=1+1", "none", "a, b", "#1"], service = { law = "fixed", mean = 1 }, failure = { law = "exponential", mean = 100 } },
            { names = ["safe 1", "5%20"], service = { law = "fixed", mean = 1 } },
        ]"##;
    lab.write("old.toml", scenario);
    for file in ["log.csv", "log.json"] {
        lab.cofail(&format!("outages old.toml --out {file}")).expect(0);
        let fit = lab.json(&format!("fit failures {file} --into old.toml --hazards --out fitted.toml"));
        assert!(fit["nodes"] == 6 && fit["failures"] == 4 && fit["understood"]["until"] == 45_000.0, "{fit}");
        assert!(fit["hazards"][0]["repair"].is_null() && fit["hazards"][0]["nodes"] == 4, "{}", fit["hazards"]);
    }
    assert!(lab.read("log.csv").contains("\n'=1+1,"));
}

#[test]
fn a_listing_without_outages_is_refused_as_such() {
    let lab = Lab::new();
    for file in ["log.csv", "log.json"] {
        lab.cofail(&format!("outages daly --until 1 --out {file}")).expect(0);
        let refusal = lab.cofail(&format!("fit failures {file}")).expect(2);
        assert!(refusal.stderr.contains("lists no outages"), "{refusal:?}");
    }
}

#[test]
fn an_endless_listing_and_a_foreign_file_are_refused() {
    let lab = Lab::new();
    assert!(lab.cofail("outages restless-8 --until 1e11").expect(2).stderr.contains("lower --until"));
    lab.write("mine.csv", "precious");
    lab.cofail("outages pair --out mine.csv").expect(2);
    assert_eq!(lab.read("mine.csv"), "precious");
}

#[test]
fn a_gangs_back_test_finds_the_goodput_that_independence_misses() {
    let lab = Lab::new();
    lab.cofail("outages training-20 --until 150d --out log.csv").expect(0);
    let fit = lab.json("fit failures log.csv --backtest --sizes 16 --lengths 1h");
    let error = |model: &str| number(&fit, &format!("/backtest_gang_error/{model}"));
    assert!(error("hazards") < 0.04 && error("independent") > 0.1, "{}", fit["backtest_gang"]);
}
