//! The simulator against an independent one, and against closed forms.

use std::sync::Arc;

use cofail_model::scenario::Scenario;
use cofail_stats::Moments;

use crate::support::{LONE, parse, restless, sample};

const TRIALS: u64 = 10_000;

/// `expected` is a value and its own standard error.
#[track_caller]
fn assert_within_four_errors(values: impl Iterator<Item = f64>, [expected, its_error]: [f64; 2]) {
    let moments: Moments = values.collect();
    let (mean, error) = (moments.mean().unwrap(), moments.standard_error().unwrap());
    assert!((mean - expected).abs() <= 4.0 * error.hypot(its_error), "{mean} ± {error} against {expected}");
}

#[track_caller]
fn assert_mean_makespan(scenario: &Arc<Scenario>, expected: f64) {
    assert_within_four_errors(sample(scenario, TRIALS).iter().map(|it| it.makespan.unwrap()), [expected, 0.0]);
}

#[test]
fn restless_8_matches_an_independent_simulator() {
    for (recovery, reliability, makespan) in [
        ("recovery=resubmit", [0.7296, 0.0014], [266.2611, 0.12]),
        ("recovery=none", [0.06233, 0.00076], [234.4314, 0.26]),
    ] {
        let outcomes = sample(&restless(&[recovery]), TRIALS);
        assert_within_four_errors(outcomes.iter().map(|it| f64::from(it.success())), reliability);
        assert_within_four_errors(outcomes.iter().filter_map(|it| it.makespan), makespan);
    }
}

/// The mean time until `LONE`'s node has been up for `needed` on end, if each crash keeps it down for `down`.
fn time_to_stay_up(needed: f64, down: f64) -> f64 {
    (needed / 100.0).exp_m1() * (100.0 + down)
}

#[test]
fn each_task_takes_as_long_as_a_job_that_restarts() {
    assert_mean_makespan(&parse(LONE, &["tasks=3", "hazards.node.detect=7"]), 3.0 * time_to_stay_up(50.0, 27.0));
    assert_mean_makespan(&parse(LONE, &["hazards.node.repair.mean=0"]), time_to_stay_up(50.0, 0.0));
}

#[test]
fn after_a_crash_a_life_must_also_outlast_its_announcement_and_the_batch() {
    // A batch travels longer than a repair takes, so many meet a later life.
    let slow = parse(LONE, &["network.latency=10", "network.per_task=30"]);
    let first_try_fails = 1.0 - (-0.5f64).exp();
    assert_mean_makespan(&slow, first_try_fails * (100.0 + 20.0 + time_to_stay_up(10.0 + 40.0 + 50.0, 20.0)));
}

#[test]
fn a_crashed_node_comes_back_only_when_no_hazard_holds_it() {
    // Both are Markov chains, which leave "up" at the rate 1/100 and "down" at 1/20.
    for effect in ["crash", "partition"] {
        let unit = "every={law='exponential', mean=100}, repair={law='exponential', mean=20}";
        let both = format!("hazards=[{{name='one', {unit}}}, {{name='other', effect='{effect}', {unit}}}]");
        let down = (1.2f64.powi(2) - 1.0) * 50.0;
        let makespans = sample(&parse(LONE, &[&both]), TRIALS).into_iter().map(|it| it.makespan.unwrap());
        if effect == "crash" {
            assert_within_four_errors(makespans, [1f64.exp_m1() * (50.0 + down), 0.0]);
        } else {
            let mean = makespans.collect::<Moments>().mean().unwrap();
            assert!((time_to_stay_up(50.0, 22.0)..time_to_stay_up(50.0, 30.0)).contains(&mean), "{mean}");
        }
    }
}

#[test]
fn a_partition_holds_a_batch_back_only_between_its_two_sides() {
    let text = r#"
        tasks = 1
        allocation = { a = 1 }
        nodes = [{ names = ["a", "b"], service = { law = "fixed", mean = 50 } }]
        network.latency = 30
        policy = { kind = "plan", transfers = [{ from = "a", to = "b", tasks = 1 }] }
        [[hazards]]
        name = "switch"
        effect = "partition"
        per = "all"
        every = { law = "exponential", mean = 40 }
        repair = { law = "exponential", mean = 60 }
    "#;
    let is_held_when_due = 0.6 * (1.0 - (-30.0_f64 / 40.0 - 30.0 / 60.0).exp());
    for side in ["hazards.switch.nodes=a", "hazards.switch.nodes=b"] {
        assert_mean_makespan(&parse(text, &[side]), 80.0 + is_held_when_due * 60.0);
    }
    assert!(sample(&parse(text, &[]), 100).iter().all(|it| it.makespan == Some(80.0)));

    let for_good = sample(&parse(text, &["hazards.switch.nodes=b", "hazards.switch.repair=none"]), TRIALS);
    assert!(for_good.iter().all(|it| !it.is_cut));
    assert_within_four_errors(for_good.iter().map(|it| f64::from(it.success())), [(-30.0f64 / 40.0).exp(), 0.0]);
}

#[test]
fn a_batch_that_a_partition_would_stop_comes_back_if_its_receiver_crashes_first() {
    let text = r#"
        tasks = 1
        allocation = { a = 1 }
        nodes = [{ names = ["a", "b"], service = { law = "fixed", mean = 50 } }]
        network.per_task = 100
        policy = { kind = "plan", transfers = [{ from = "a", to = "b", tasks = 1 }] }
        hazards = [
            { name = "switch", nodes = "b", every = { law = "exponential", mean = 50 }, effect = "partition" },
            { name = "node", nodes = "b", every = { law = "exponential", mean = 50 } },
        ]
    "#;
    let comes_back = (1.0 - (-4f64).exp()) / 2.0;
    let is_served_there = (-100.0 / 50.0 - 150.0 / 50.0f64).exp();
    let outcomes = sample(&parse(text, &[]), TRIALS);
    assert!(outcomes.iter().all(|it| !it.is_cut));
    assert_within_four_errors(outcomes.iter().map(|it| f64::from(it.success())), [comes_back + is_served_there, 0.0]);
}

#[test]
fn a_crash_costs_no_more_late_in_a_long_job() {
    // With a range of ids for each piece of each split, this trial takes minutes.
    let [outcome] = sample(&restless(&["tasks=1000000", "deadline=none", "network.per_task=0"]), 1)[..] else {
        panic!()
    };
    assert!(outcome.success() && outcome.reissued > 1_000_000_000, "{outcome:?}");
}

#[test]
fn a_node_that_fails_for_good_is_not_brought_back_by_a_repair() {
    // The job succeeds if it outruns an exponential time: the Laplace transform of a job that restarts at once.
    let settings = ["hazards.node.repair.mean=0", "nodes.0.failure={law='exponential', mean=200}"];
    let outcomes = sample(&parse(LONE, &settings), TRIALS);
    let neither = (-50.0_f64 * (0.01 + 0.005)).exp();
    let expected = neither / (1.0 - (1.0 - neither) * 0.01 / 0.015);
    assert!(outcomes.iter().all(|it| !it.is_cut));
    assert_within_four_errors(outcomes.iter().map(|it| f64::from(it.success())), [expected, 0.0]);
}

#[test]
fn a_recorded_outage_is_noticed_late_even_if_it_is_over_by_then() {
    // The next outage is uniform from 0 to 99 s away.
    let brief = "trace={length=100, repairs=true, detect=10, outages={a=[[0, 1]]}}";
    assert_mean_makespan(&parse(LONE, &[brief]), (49.0 * 50.0 + 50.0 * (25.0 + 10.0 + 50.0)) / 99.0);

    let pair = ["nodes.0.names=['a', 'b']", "allocation={a=1}"];
    let for_good = parse(LONE, &[&pair[..], &[brief, "trace.repairs=false"]].concat());
    assert_mean_makespan(&for_good, (49.0 * 50.0 + 50.0 * (25.0 + 10.0 + 50.0)) / 99.0);
}

#[test]
fn a_node_that_is_down_at_the_start_loses_its_tasks_then() {
    let never_up = "trace={length=1000, repairs=true, detect=3, outages={a=[[0, 1000]]}}";
    let scenario = parse(LONE, &["nodes.0.names=['b', 'a']", "allocation={a=1}", never_up]);
    assert!(sample(&scenario, 100).iter().all(|it| it.makespan == Some(53.0) && it.reissued == 1));
}

#[test]
fn the_policies_that_know_of_a_shared_hazard_beat_speed() {
    let reliability = |kind| {
        let rack = ["recovery=none", "deadline=none", "hazards.node.hit=0", "hazards.rack.nodes='slow[1-4]'", kind];
        sample(&restless(&rack), 1000).iter().filter(|it| it.success()).count()
    };
    let [speed, cf_aware, adaptive] =
        ["policy.kind=speed", "policy.kind=cf-aware", "policy.kind=adaptive"].map(reliability);
    assert!(cf_aware > speed + 20 && adaptive > speed + 20, "{speed} {cf_aware} {adaptive}");
}
