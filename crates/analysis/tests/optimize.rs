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

#[test]
fn search_matches_exhaustive_search_on_small_cases() {
    for settings in [
        &["deadline=none"][..],
        &["deadline=7"],
        &["network.undelivered=strand"],
        &["failures=independent", "deadline=11"],
    ] {
        let scenario = Scenario::parse("trio", TRIO, settings).unwrap();
        let mut plans = Vec::new();
        for ((ab, ac), (ba, bc), at) in splits(7).flat_map(|a| splits(2).flat_map(move |b| [0, 2].map(|at| (a, b, at))))
        {
            let batch = |from, to, tasks| format!(r#"{{from="{from}", to="{to}", tasks={tasks}}}"#);
            let transfers =
                [batch("a", "b", ab), batch("a", "c", ac), batch("b", "a", ba), batch("b", "c", bc)].join(",");
            let plan =
                scenario.with(&[format!(r#"policy={{kind="plan", at={at}, transfers=[{transfers}]}}"#)]).unwrap();
            plans.push((predict_within(&plan, 0.01, 0).reliability, plan));
        }
        plans.sort_by(|a, b| b.0.total_cmp(&a.0));
        let precisely = |plan: &Scenario| predict_within(plan, 0.001, 2).reliability;
        let exhaustive = plans[..8].iter().map(|(_, plan)| precisely(plan)).fold(0.0, f64::max);
        let found = precisely(&optimize(&scenario, Method::Search, 1.0, &[]).unwrap());
        assert!(found >= exhaustive - 0.002, "{settings:?}: {found} against {exhaustive}");
    }
}

#[test]
fn search_beats_pairwise_which_beats_the_policy_on_mixed_20() {
    let [paired, found] =
        [Method::Pairwise, Method::Search].map(|method| predict(&best("mixed-20", &[], method, 1.0)).reliability);
    assert!(0.622 < paired && paired < found && found >= 0.843, "{paired}, {found}");
}

#[test]
fn a_start_with_no_chance_at_all_is_no_obstacle() {
    let settings = ["allocation={2=2000}", "policy.kind=none", "network.per_task=0.2"];
    let fixed = [r#"nodes.hp.service={law="fixed", mean=1.25}"#, r#"nodes.standard.service={law="fixed", mean=7.5}"#];
    let found = best("mixed-20", &[&settings[..], &fixed, &["deadline=400"]].concat(), Method::Search, 0.3);
    let under = |kind| predict_within(&found.with(&[kind]).unwrap(), 0.002, 0).reliability;
    assert!(under("policy.kind=none") == 0.0 && under("policy.kind=plan") > under("policy.kind=speed").max(0.5));
}

#[test]
fn among_certain_plans_the_quick_one_wins() {
    let found = best("testbed-20", &[], Method::Search, 0.3);
    assert_eq!(predict(&found).reliability, 1.0);
    // Without the two nodes at risk, a perfect balance would take 395 s.
    assert!(quick_estimate(&found).means.makespan.unwrap() < 480.0);
}
