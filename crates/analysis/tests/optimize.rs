//! The optimiser against exhaustive search and known optima.

use std::sync::Arc;

use cofail_analysis::optimize::{Method, optimize};
use cofail_analysis::simulator::quick_estimate;
use cofail_analysis::theory::{predict, predict_within};
use cofail_model::scenario::Scenario;

fn best(name: &str, settings: &[&str], method: Method, effort: f64) -> Arc<Scenario> {
    optimize(&Scenario::load(name.as_ref(), settings).unwrap(), method, effort, &[]).unwrap()
}

const TRIO: &str = r#"
    tasks = 9
    allocation = { a = 7, b = 2 }
    network = { per_task = 0.4, latency = 1, jitter = { law = "gamma", sd = 0.3 } }
    nodes = [
        { names = "a", service = { law = "gamma", mean = 2, sd = 1 }, failure = { law = "exponential", mean = 60 } },
        { names = "b", service = { law = "exponential", mean = 1 }, failure = { law = "weibull", mean = 300, shape = 0.7 } },
        { names = "c", service = { law = "lognormal", mean = 0.7, sd = 0.3 } },
    ]
    risk_groups = [{ name = "r", members = ["b", "c"], probability = 0.5, hit = 0.6, time = { law = "exponential", mean = 20 } }]
"#;

/// Every way to send at most `tasks` to two receivers.
fn splits(tasks: u32) -> impl Iterator<Item = (u32, u32)> {
    (0..=tasks).flat_map(move |first| (0..=tasks - first).map(move |second| (first, second)))
}

/// `TRIO` under each of its plans at the times 0 and 2.
fn every_plan(trio: &Scenario) -> Vec<Scenario> {
    let mut plans = Vec::new();
    for (ab, ac) in splits(7) {
        for (ba, bc) in splits(2) {
            let transfers =
                [batch("a", "b", ab), batch("a", "c", ac), batch("b", "a", ba), batch("b", "c", bc)].join(",");
            for at in [0, 2] {
                plans.push(
                    trio.with(&[format!(r#"policy={{kind="plan", at={at}, transfers=[{transfers}]}}"#)]).unwrap(),
                );
            }
        }
    }
    plans
}

fn batch(from: &str, to: &str, tasks: u32) -> String {
    format!(r#"{{from="{from}", to="{to}", tasks={tasks}}}"#)
}

fn precise_reliability(scenario: &Scenario) -> f64 {
    predict_within(scenario, 0.001, 2).reliability
}

/// Ranks all plans roughly, and computes the best few precisely.
fn best_by_exhaustive_search(trio: &Scenario) -> f64 {
    let plans = every_plan(trio);
    let mut ranked: Vec<_> = plans.iter().map(|plan| (predict_within(plan, 0.01, 0).reliability, plan)).collect();
    ranked.sort_by(|(a, _), (b, _)| b.total_cmp(a));
    ranked[..8].iter().map(|(_, plan)| precise_reliability(plan)).fold(0.0, f64::max)
}

#[test]
fn search_matches_exhaustive_search_on_small_cases() {
    for settings in [
        &["deadline=none"][..],
        &["deadline=7"],
        &["network.undelivered=strand"],
        &["failures=independent", "deadline=11"],
    ] {
        let trio = Scenario::parse("trio", TRIO, settings).unwrap();
        let exhaustive = best_by_exhaustive_search(&trio);
        let found = precise_reliability(&optimize(&trio, Method::Search, 1.0, &[]).unwrap());
        assert!(found >= exhaustive - 0.002, "{settings:?}: {found} against {exhaustive}");
    }
}

#[test]
fn search_beats_pairwise_which_beats_the_policy_on_mixed_20() {
    let pairwise = predict(&best("mixed-20", &[], Method::Pairwise, 1.0)).reliability;
    let search = predict(&best("mixed-20", &[], Method::Search, 1.0)).reliability;
    assert!(0.622 < pairwise && pairwise < search && search >= 0.843, "{pairwise}, {search}");
}

#[test]
fn a_start_with_no_chance_at_all_is_no_obstacle() {
    let settings = ["allocation={2=2000}", "policy.kind=none", "network.per_task=0.2"];
    let fixed = [r#"nodes.hp.service={law="fixed", mean=1.25}"#, r#"nodes.standard.service={law="fixed", mean=7.5}"#];
    let found = best("mixed-20", &[&settings[..], &fixed, &["deadline=400"]].concat(), Method::Search, 0.3);
    let under = |kind| predict_within(&found.with(&[kind]).unwrap(), 0.002, 0).reliability;
    assert_eq!(under("policy.kind=none"), 0.0);
    assert!(under("policy.kind=plan") > under("policy.kind=speed").max(0.5));
}

#[test]
fn among_certain_plans_the_quick_one_wins() {
    let found = best("testbed-20", &[], Method::Search, 0.3);
    assert_eq!(predict(&found).reliability, 1.0);
    // Without the two nodes at risk, a perfect balance would take 395 s.
    assert!(quick_estimate(&found).means.makespan.unwrap() < 480.0);
}
