//! `optimize` on a gang.

use std::process::Command;

use serde_json::Value;

use crate::support::{COFAIL, Lab, number};

const QUICK: &str = "--effort 0.05";

/// Twelve nodes in three racks that take every third one, and n03 fails a hundred times as often as the rest.
const TANGLED: &str = r#"# Our cluster.
[[nodes]]
names = "n[01-12]"

[[hazards]]
name = "node"
every = { law = "exponential", mean = "200h" }
repair = { law = "fixed", mean = "5m" }

[[hazards]]
name = "lemon"
nodes = "n03"
every = { law = "exponential", mean = "2h" }
repair = { law = "fixed", mean = "1m" }

[[hazards]]
name = "rack"
nodes = "n01,n04,n07,n10,n02,n05,n08,n11,n03,n06,n09,n12"
per = 4
every = { law = "exponential", mean = "6h" }
repair = { law = "fixed", mean = "1m" }

[gang]
size = 8
work = "2h"
restart = "10m"
peer = { every = "10m", cost = "20s" } # in memory
"#;

/// One rank on a node that is down for a third of the time.
const LONE: &str = r#"
[[nodes]]
names = "a"

[[hazards]]
name = "node"
nodes = "a"
every = { law = "exponential", mean = "2h" }
repair = { law = "exponential", mean = "1h" }

[gang]
work = "100h"
central = { every = "1m", cost = "0.1s" }
"#;

/// One job in a hundred loses its peer checkpoint, and with it half of its work on average.
const RARE_LOSS: &str = r#"
[[nodes]]
names = "n[1-4]"

[[hazards]]
name = "node"
every = { law = "exponential", mean = "4h" }
repair = { law = "fixed", mean = 0 }

[[hazards]]
name = "site"
per = "all"
every = { law = "exponential", mean = "50000h" }
repair = { law = "fixed", mean = 0 }

[gang]
work = "500h"
central = { every = "500h", cost = "1m" }
peer = { every = "5m", cost = "10s" }
"#;

/// A job in a thousand meets the loss of a pod, and then waits for ten times its own length unless it has 40 spares.
const RARE_POD: &str = r#"
[[nodes]]
names = "n[1-404]"

[[hazards]]
name = "node"
every = { law = "exponential", mean = "100h" }
repair = { law = "fixed", mean = "1m" }

[[hazards]]
name = "pod"
nodes = "n[1-400]"
per = 40
every = { law = "exponential", mean = "1000000h" }
repair = { law = "fixed", mean = "1000h" }

[gang]
size = 400
work = "100h"
central = { every = "1m", cost = "0.1s" }
"#;

fn policy<'a>(result: &'a Value, name: &str) -> &'a Value {
    result["policies"].as_array().unwrap().iter().find(|entry| entry["policy"] == name).unwrap()
}

fn with_spares(result: &Value, spares: u64) -> &Value {
    result["spares"].as_array().unwrap().iter().find(|row| row["spares"] == spares).unwrap()
}

/// The interval at which (e^((τ + δ) / M) − 1) / τ, the exact time for a unit of work, is least.
fn best_interval(cost: f64, mean: f64) -> f64 {
    let time = |every: &f64| ((every + cost) / mean).exp_m1() / every;
    (1..20_000).map(f64::from).min_by(|a, b| time(a).total_cmp(&time(b))).unwrap()
}

#[test]
fn the_interval_is_the_exact_optimum_even_from_a_hopeless_start() {
    let hopeless = "--set hazards.interrupt.every.mean=15m --set gang.central.every=100h --set gang.work=100h";
    let result = Lab::new().json(&format!("optimize daly {hopeless} --effort 0.1"));
    assert!((number(&result, "/central_every") / best_interval(300.0, 900.0) - 1.0).abs() < 0.02, "{result}");
    let own = policy(&result, "the scenario's own");
    assert!(own["cut"] == true && own["goodput"].is_null() && result["over_own"]["goodput"].is_null());
    assert_eq!(result["enough_spares"], 0);
}

#[test]
fn the_written_design_gets_what_is_claimed_on_any_number_of_threads() {
    let lab = Lab::new();
    let on_threads = |threads| {
        let words = "optimize training-20 --effort 0.05 --out best.toml --json".split(' ');
        lab.spawn(Command::new(COFAIL).args(words).env("RAYON_NUM_THREADS", threads)).finish().expect(0).json()
    };
    let result = on_threads("1");
    assert_eq!(result, on_threads("3"));
    assert!(number(policy(&result, "the offset alone"), "/over_own/reliability/mean") > 0.2, "{result}");

    let simulated = lab.json("simulate best.toml --trials 20000");
    let gap = number(&simulated, "/simulated/reliability") - number(&result, "/reliability");
    assert!(gap.abs() < 2.5 * number(&result, "/theory/error"), "{gap}");
}

#[test]
fn a_plan_for_independent_failures_expects_more_than_it_gets() {
    let result = Lab::new().json(&format!("optimize training-20 {QUICK} --set deadline=none --assume independent"));
    assert!(result["objective"] == "goodput" && number(&result, "/cost") > 0.0, "{result}");
    assert_eq!(result["policy"], "assuming independent");
}

#[test]
fn ranks_leave_the_flaky_node_and_fill_few_racks() {
    let lab = Lab::new();
    lab.write("tangled.toml", TANGLED);
    let result = lab.json(&format!("optimize tangled.toml {QUICK} --out best.toml"));
    assert!(number(&result, "/over_young_daly/goodput/ci95/0") > 0.05, "{result}");

    let written = lab.read("best.toml");
    assert!(written.contains("# Our cluster.") && written.contains("# in memory"), "{written}");
    let best = cofail_model::scenario::Scenario::parse("best", &written, &[""; 0]).unwrap();
    let gang = best.gang().unwrap();
    let rack_of = |rank: usize| gang.order[rank % gang.size] % 3;
    assert!((0..gang.size).all(|rank| rack_of(rank) != 2 && rack_of(rank) != rack_of(rank + gang.offset)), "{written}");
}

#[test]
fn central_checkpoints_stay_where_the_trials_hardly_meet_the_loss_that_they_are_for() {
    let lab = Lab::new();
    lab.write("rare.toml", RARE_LOSS);
    // Young's interval for the site's strikes is 37 h. Without any, the job loses 0.5% more.
    let hours = number(&lab.json("optimize rare.toml --effort 0.02"), "/central_every") / 3600.0;
    assert!((5.0..100.0).contains(&hours), "{hours}");
}

#[test]
fn added_spares_fail_like_the_nodes_that_a_hazard_lists() {
    let lab = Lab::new();
    lab.write("lone.toml", LONE);
    let result = lab.json("optimize lone.toml --effort 0.1");
    for spares in 0..3 {
        let all_down = 3f64.powi(-1 - spares);
        let waiting = number(with_spares(&result, spares as u64), "/waiting");
        assert!((waiting / all_down - 1.0).abs() < 0.1, "{spares}: {waiting}");
    }
    assert!((4.0..=7.0).contains(&number(&result, "/enough_spares")), "{result}");
}

#[test]
fn spares_reach_a_wide_outage_that_the_trials_miss_and_the_advice_names_it() {
    let lab = Lab::new();
    lab.write("pod.toml", RARE_POD);
    let result = lab.json("optimize pod.toml --effort 0.02");
    assert!(result["spares"].as_array().unwrap().iter().any(|row| number(row, "/spares") > 40.0), "{result}");
    let remarks = result["remarks"].to_string();
    assert!(remarks.contains("up to 40") && remarks.contains("1.00% of the time"), "{remarks}");
}

#[test]
fn few_trials_that_all_meet_the_deadline_do_not_make_the_spares_sure() {
    let result = Lab::new().json("optimize daly --set deadline=900h --effort 0.02");
    assert!(result["enough_spares"] == 0 && result["remarks"].to_string().contains("of the figure"), "{result}");
}

#[test]
fn fewer_spares_leave_the_crews_to_the_nodes_that_remain() {
    let lab = Lab::new();
    lab.write("six.toml", LONE.replace("\"a\"", "\"a[1-6]\""));
    let result = lab.json("optimize six.toml --set gang.size=1 --set hazards.node.crews=1 --effort 0.04");
    assert!((number(with_spares(&result, 0), "/waiting") - 1.0 / 3.0).abs() < 0.03, "{result}");
}

#[test]
fn where_nodes_run_out_there_is_no_goodput_and_spares_buy_reliability() {
    let lab = Lab::new();
    lab.write("lone.toml", LONE);
    let result = lab.json(&format!("optimize lone.toml --set hazards.node.repair=none --set gang.work=1h {QUICK}"));
    assert!(result["objective"] == "reliability" && result["stranded"] == true && result["goodput"].is_null());
    assert!((number(&result, "/reliability") - (-0.5f64).exp()).abs() < 0.05, "{result}");
    assert!(number(with_spares(&result, 1), "/gain/reliability/ci95/0") > 0.1, "{result}");
}

#[test]
fn a_trace_gets_no_added_spares() {
    let lab = Lab::new();
    lab.write("lone.toml", format!("{LONE}\n[trace]\nlength = \"10h\"\noutages = {{ a = [[\"1h\", \"2h\"]] }}\n"));
    let result = lab.json(&format!("optimize lone.toml {QUICK}"));
    assert!(result["spares"].as_array().unwrap().len() == 1 && result["enough_spares"].is_null(), "{result}");
    lab.cofail("optimize lone.toml --assume independent").expect(2).saying("replays a trace");
}

#[test]
fn what_is_only_for_tasks_is_refused() {
    let lab = Lab::new();
    lab.cofail("optimize daly --method pairwise").expect(2).saying("a gang has none");
    lab.cofail("optimize daly --frontier").expect(2).saying("only for tasks");
}
