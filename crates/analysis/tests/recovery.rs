//! Recovery and repeated reallocation, in the simulator.

use std::sync::Arc;

use cofail_analysis::optimize::{Method, optimize};
use cofail_analysis::outcome::Outcome;
use cofail_analysis::simulator::{outcomes, simulate};
use cofail_model::scenario::Scenario;
use cofail_stats::{Pairs, pack};

fn built_in(name: &str, settings: &[&str]) -> Arc<Scenario> {
    Arc::new(Scenario::load(name.as_ref(), settings).unwrap())
}

#[test]
fn resubmission_matches_a_closed_form() {
    let scenario = Arc::new(Scenario::from_text(include_str!("handover.toml")).unwrap());
    let estimate = simulate(&scenario, 1, 400_000, |_| {});
    let crashes_before = |time: f64| 1.0 - (-time / 10.0).exp();
    let expected = crashes_before(4.0) + 1.0 - crashes_before(10.0);
    assert!((estimate.reliability.unwrap() - expected).abs() < 0.0035, "{estimate:?} against {expected}");
    assert!((estimate.means.reissued.unwrap() - crashes_before(10.0)).abs() < 0.0035, "{estimate:?}");
}

#[test]
fn with_one_node_that_cannot_fail_and_no_deadline_every_trial_succeeds() {
    let harsh = [
        "recovery=resubmit",
        "nodes.0.failure.mean=60",
        "risk_groups.0.members=[\"b\", \"c\"]",
        "risk_groups.0.hit=0.9",
    ];
    for rule in ["network.undelivered=return", "network.undelivered=strand"] {
        for policy in
            ["policy.kind=none", "policy.kind=speed", "policy.at=0", "policy.every=7", "policy={kind=\"adaptive\"}"]
        {
            let estimate = simulate(&built_in("late-4", &[&harsh[..], &[rule, policy]].concat()), 1, 5000, |_| {});
            assert_eq!((estimate.reliability, estimate.means.served), (Some(1.0), Some(1.0)), "{rule} {policy}");
            assert!(estimate.means.reissued.unwrap() > 10.0);
        }
    }
}

/// The same trials under both scenarios.
fn paired(first: &Arc<Scenario>, second: &Arc<Scenario>) -> Pairs {
    const TRIALS: u64 = 8000;
    let [first, second] = [first, second].map(|scenario| {
        let successes: Vec<bool> = outcomes(scenario, 1, TRIALS, |_| {}).map(Outcome::success).collect();
        pack(&successes)
    });
    Pairs::of_bits(&first, &second, TRIALS)
}

#[test]
fn the_adaptive_policy_beats_every_one_shot_reallocation_on_stragglers() {
    let adaptive = built_in("stragglers-8", &[]);
    let late =
        [40, 60, 80].map(|at| built_in("stragglers-8", &[&format!("policy={{kind=\"speed\", at={at}, lead=2}}")]));
    let best_plan = optimize(&adaptive, Method::Search, 1.0, &[]).unwrap();
    for one_shot in late.into_iter().chain([best_plan]) {
        let gain = paired(&adaptive, &one_shot).difference();
        assert!(gain.ci95[0] > 0.02, "{gain:?} over {:?}", one_shot.policy);
    }
}

fn first_outcome(text: &str) -> Outcome {
    outcomes(&Arc::new(Scenario::from_text(text).unwrap()), 1, 1, |_| {}).next().unwrap()
}

#[test]
fn a_periodic_policy_goes_on_while_a_task_waits_behind_one_that_outlasts_the_deadline() {
    let text = r#"
        tasks = 102
        allocation = { a = 2, b = 100 }
        deadline = 250
        nodes = [{ names = "a", service = { law = "fixed", mean = 300 } }, { names = "b", service = { law = "fixed", mean = 1 } }]
        policy = { kind = "speed", every = 100, lead = 80, fraction = 0.55 }
    "#;
    assert_eq!(first_outcome(text).served, 101);
}

#[test]
fn tasks_that_only_bounce_are_served_once_the_rounds_run_out() {
    let text = r#"
        tasks = 20
        nodes = [{ names = ["a", "b"], service = { law = "fixed", mean = 1 } }]
        network.latency = 1
        policy = { kind = "plan", every = 1, transfers = [{ from = "a", to = "b", tasks = 10 }, { from = "b", to = "a", tasks = 10 }] }
    "#;
    assert_eq!(first_outcome(text).makespan, Some(10_010.0));
}
