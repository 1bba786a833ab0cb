//! Jobs that never end, and jobs that only take long.

use cofail_analysis::outcome::{Tally, TaskMeans};

use crate::support::{LONE, parse, restless, sample};

const NO_MEANS: TaskMeans = TaskMeans { served: None, makespan: None, reissued: None };
/// No uptime is as long as the task.
const HOPELESS: &str = "hazards.node.every={law='fixed', mean=40}";

#[test]
fn a_hopeless_job_is_cut_and_is_not_tried_for_long() {
    let outcomes = sample(&parse(LONE, &[HOPELESS]), 10_000);
    assert!(outcomes.len() < 1000 && outcomes.iter().all(|it| it.is_cut && it.served == 0));
}

#[test]
fn a_hopeless_job_is_cut_long_before_a_distant_deadline_and_fails_at_a_near_one() {
    let [distant] = sample(&parse(LONE, &[HOPELESS, "deadline=1e12"]), 1)[..] else { panic!() };
    assert!(distant.is_cut && distant.reissued < 1_000_000);
    assert!(sample(&parse(LONE, &[HOPELESS, "deadline=1000"]), 100).iter().all(|it| !it.is_cut && !it.success()));
}

#[test]
fn a_few_cut_trials_leave_no_mean() {
    let tally: Tally = sample(&parse(LONE, &["horizon=300"]), 1000).into_iter().collect();
    assert!(tally.cut > 0 && tally.cut + tally.successes == 1000 && tally.successes > 900);
    assert_eq!(tally.estimate(1).means, NO_MEANS);
    assert!(tally.estimate(1).ci95[1] > 0.9999, "the cut ones might all have succeeded");
}

#[test]
fn without_hazards_a_horizon_cuts_only_the_trials_that_are_still_at_work() {
    let settings = ["hazards=none", "recovery=none", "nodes.0.failure={law='exponential', mean=40}"];
    let tally: Tally = sample(&parse(LONE, &[&settings[..], &["horizon=30"]].concat()), 1000).into_iter().collect();
    let by_then = sample(&parse(LONE, &[&settings[..], &["nodes.0.service.mean=30"]].concat()), 1000);
    assert_eq!(tally.cut, by_then.iter().filter(|it| it.success()).count() as u64);
}

#[test]
fn a_job_that_has_lost_tasks_for_good_fails_and_is_not_cut() {
    let always_a_notice_under_way = ["policy.kind=adaptive", "hazards.node.detect=200", "hazards.node.every.mean=50"];
    for settings in [&["recovery=none"][..], &["hazards.rack.repair=none", "hazards.rack.every.mean=50"]] {
        let outcomes = sample(&restless(&[&["deadline=none"], settings, &always_a_notice_under_way].concat()), 50);
        assert!(outcomes.iter().all(|it| !it.is_cut) && outcomes.iter().any(|it| !it.success()), "{settings:?}");
    }
}

#[test]
fn the_default_horizon_has_room_for_a_lopsided_allocation_and_a_slow_link() {
    let text = r#"
        tasks = 1000
        allocation = { snail = 1000 }
        recovery = "resubmit"
        nodes = [{ names = "snail", service = { law = "fixed", mean = 100 } }, { names = "hare", service = { law = "fixed", mean = 0.001 } }]
        hazards = [{ name = "blip", every = { law = "exponential", mean = 1e7 }, repair = { law = "fixed", mean = 0 } }]
    "#;
    let far = [
        "nodes.0.service.mean=0.001",
        "policy.kind=speed",
        "network.links=[{between=['snail', 'hare'], per_task=100}]",
    ];
    for settings in [&[][..], &far] {
        assert!(sample(&parse(text, settings), 20).iter().all(|it| it.success()), "{settings:?}");
    }
}
