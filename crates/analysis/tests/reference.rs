//! Theory and the simulator against answers computed outside the project, and against each other.

use std::path::Path;
use std::sync::Arc;

use cofail_analysis::outcome::TaskMeans;
use cofail_analysis::simulator::simulate;
use cofail_analysis::theory::{predict, predict_within};
use cofail_model::draws::Draws;
use cofail_model::scenario::Scenario;
use cofail_stats::{Estimate, Z95};
use rand::RngExt;
use rand::seq::IndexedRandom;

/// Of the built-in scenario `pair`, in closed form.
const PAIR_RELIABILITY: f64 = 0.852_880_6;
/// Standard errors that a right program all but never exceeds.
const SIGMAS: f64 = 4.5;

/// One answer in `expected.json`.
#[derive(Debug, serde::Deserialize)]
struct Row {
    scenario: String,
    set: Vec<String>,
    reliability: f64,
    #[serde(rename = "se")]
    standard_error: f64,
    served: Option<f64>,
    makespan: Option<f64>,
}

fn built_in(name: &str, settings: &[impl AsRef<str>]) -> Arc<Scenario> {
    Arc::new(Scenario::load(Path::new(name), settings).unwrap())
}

fn rows() -> impl Iterator<Item = (Arc<Scenario>, Row)> {
    let rows: Vec<Row> = serde_json::from_str(include_str!("expected.json")).unwrap();
    rows.into_iter().map(|row| (built_in(row.scenario.trim_end_matches(".toml"), &row.set), row))
}

fn simulated(scenario: &Arc<Scenario>, trials: u64) -> Estimate<TaskMeans> {
    simulate(scenario, 1, trials, |_| {})
}

fn near(ours: Option<f64>, theirs: f64, allowed: f64) -> bool {
    (ours.unwrap() - theirs).abs() <= allowed
}

#[test]
fn theory_meets_every_reference_row() {
    for (scenario, row) in rows() {
        let theory = predict(&scenario);
        let promised = if row.scenario == "testbed-20.toml" && row.set.is_empty() { 0.0003 } else { 0.001 };
        assert!(theory.error <= promised, "{row:?}: {theory:?}");
        let allowed = SIGMAS * row.standard_error.hypot(theory.error / Z95);
        assert!((theory.reliability - row.reliability).abs() <= allowed, "{row:?}: {theory:?}");
    }
}

#[test]
fn the_simulator_meets_every_reference_row() {
    for (scenario, row) in rows() {
        let estimate = simulated(&scenario, if scenario.nodes.len() < 20 { 400_000 } else { 40_000 });
        let allowed = SIGMAS * row.standard_error.hypot(estimate.half_width() / Z95);
        assert!(near(estimate.reliability, row.reliability, allowed), "{row:?}: {estimate:?}");
        assert!(row.served.is_none_or(|served| near(estimate.means.served, served, 0.002)), "{row:?}: {estimate:?}");
        assert!(
            row.makespan.is_none_or(|time| near(estimate.means.makespan, time, 0.004 * time)),
            "{row:?}: {estimate:?}"
        );
    }
}

#[test]
fn theorys_error_covers_the_closed_form_as_often_as_it_claims() {
    let pair = built_in("pair", &[""; 0]);
    let predictions = (0..400).map(|seed| predict_within(&pair, 0.002, seed));
    let covering = predictions.filter(|theory| (theory.reliability - PAIR_RELIABILITY).abs() <= theory.error);
    assert!(covering.count() >= 360);
}

#[test]
fn results_do_not_depend_on_the_thread_count() {
    let scenario = built_in("late-4", &[""; 0]);
    let compute = || (simulated(&scenario, 70_001), predict_within(&scenario, 0.005, 0));
    assert_eq!(pool_of(1).install(compute), pool_of(5).install(compute));
}

fn pool_of(threads: usize) -> rayon::ThreadPool {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap()
}

/// A small system that mixes the model's rules at random. Round numbers and fixed laws make times tie.
fn random_scenario(seed: u64) -> String {
    let mut rng = Draws::new(seed, 0).service(0);
    let mut pick = |options: &[&'static str]| *options.choose(&mut rng).unwrap();
    let shapes = [
        r#"law = "fixed""#,
        r#"law = "exponential""#,
        r#"law = "pareto", shape = 1.7"#,
        r#"law = "weibull", shape = 0.8"#,
        r#"law = "gamma", shape = 3"#,
    ];
    let mut text = format!(
        "tasks = 120\nallocation = {}\ndeadline = {}\nfailures = \"{}\"\n",
        pick(&["{ a = 100, b = 20 }", "{ a = 60, b = 55, c = 5 }", "{ a = 60, b = 40, d = 20 }"]),
        pick(&["\"none\"", "\"none\"", "90", "150"]),
        pick(&["correlated", "correlated", "independent"]),
    );
    for name in ["a", "b", "c", "d"] {
        let service = format!("{{ {}, mean = {} }}", pick(&shapes), pick(&["0.5", "1", "2"]));
        let failure = pick(&[
            "\"none\"",
            r#"{ law = "weibull", mean = 900, shape = 0.6 }"#,
            r#"{ law = "empirical", samples = [10, 30, 500, 500, 500, 500, 500, 500, 500, 500] }"#,
        ]);
        text += &format!("[[nodes]]\nnames = \"{name}\"\nservice = {service}\nfailure = {failure}\n");
    }
    for (name, members) in [("x", r#"["c", "d"]"#), ("y", r#"["b", "c"]"#)] {
        text += &format!(
            "[[risk_groups]]\nname = \"{name}\"\nmembers = {members}\nprobability = {}\nhit = {}\n\
             time = {{ {}, mean = {} }}\n",
            pick(&["0.2", "0.5"]),
            pick(&["0.5", "1"]),
            pick(&shapes),
            pick(&["10", "30", "60"]),
        );
    }
    text + &format!(
        "[network]\nper_task = {}\nlatency = {}\njitter = {{ {} }}\nundelivered = \"{}\"\n\
         links = [{{ between = [\"a\", \"c\"], latency = {} }}]\n\
         [policy]\nkind = \"{}\"\nat = {}\nlead = {}\ntransfers = [{}]\n",
        pick(&["0", "0.5"]),
        pick(&["0", "5", "10"]),
        pick(&shapes),
        pick(&["return", "return", "strand"]),
        pick(&["1", "20"]),
        pick(&["none", "speed", "reliability", "cf-aware", "plan", "plan"]),
        pick(&["0", "10", "30"]),
        pick(&["0", "10"]),
        r#"{ from = "a", to = "b", tasks = 5 }, { from = "a", to = "c", tasks = 50 }, { from = "b", to = "d", tasks = 20 }"#,
    )
}

#[test]
fn theory_and_the_simulator_agree_on_random_scenarios() {
    for seed in 0..100 {
        let text = random_scenario(seed);
        let rounding = if seed % 2 == 0 { "policy.rounding=each" } else { "policy.rounding=total" };
        let scenario = Arc::new(Scenario::parse("random", &text, &[rounding]).unwrap());
        let theory = predict_within(&scenario, 0.003, 0);
        let estimate = simulated(&scenario, 40_000);
        let allowed = SIGMAS * theory.error.hypot(estimate.half_width()) / Z95;
        let gap = theory.reliability - estimate.reliability.unwrap();
        assert!(gap.abs() <= allowed, "{text}\n{theory:?}\n{estimate:?}");
    }
}

#[test]
fn keyed_draws_never_change() {
    assert_eq!(Draws::new(1, 2).service(3).random::<u64>(), 18_113_894_851_671_834_622);
}

#[test]
fn rounding_does_not_break_the_tie_between_a_crash_and_an_arrival() {
    let tie = r#"nodes.1.failure={law="fixed", mean=0.9}"#;
    let network = r#"network={per_task=0.3}"#;
    let scenario = built_in("pair", &[tie, network, "nodes.0.failure=none", "policy.transfers.0.tasks=3"]);
    assert_eq!(predict(&scenario).reliability, 1.0);
    assert_eq!(simulated(&scenario, 100).reliability, Some(1.0));
}
