use cofail_model::NodeId;
use cofail_model::scenario::Scenario;
use cofail_tasks::policy::{Report, View, decide};

const THREE: &str = r#"
        tasks = 120
        allocation = { a = 120 }
        nodes = [{ names = ["a", "b", "c"], service = { law = "fixed", mean = 1 } }]
        [[risk_groups]]
        name = "rack"
        members = ["a", "b"]
        probability = 0.5
        hit = 1
        time = { law = "exponential", mean = 10 }
    "#;

fn sent(settings: &[&str], view: View) -> Vec<(NodeId, u32)> {
    let scenario = Scenario::parse("three", THREE, settings).unwrap();
    decide(&scenario, view).iter().map(|transfer| (transfer.to, transfer.tasks)).collect()
}

const START: View = View { me: 0, time: 0.0, queue: 120, waiting: 120, reports: &[], dead: &[] };

#[test]
fn each_kind_weighs_the_nodes_its_own_way() {
    assert_eq!(sent(&["policy.kind=none"], START), []);
    assert_eq!(sent(&["policy.kind=speed"], START), [(1, 40), (2, 40)]);
    assert_eq!(sent(&["policy.kind=reliability"], START), [(1, 30), (2, 60)]);
    assert_eq!(sent(&["policy.kind=cf-aware"], START), [(1, 20), (2, 80)]);
    assert_eq!(sent(&["policy.kind=cf-aware", "failures=independent"], START), [(1, 40), (2, 40)]);
    assert_eq!(sent(&["policy.kind=speed", "policy.fraction=0.5"], START), [(1, 20), (2, 20)]);
}

#[test]
fn reports_and_notices_change_the_split() {
    assert_eq!(
        sent(&["policy.kind=speed"], View { reports: &[Report { peer: 1, queue: 30, heard: 0.0 }], ..START }),
        [(1, 20), (2, 50)]
    );
    assert_eq!(
        sent(
            &["policy.kind=speed"],
            View { reports: &[Report { peer: 1, queue: 30, heard: 0.0 }], dead: &[1], ..START }
        ),
        [(2, 60)]
    );
}

#[test]
fn a_plan_fills_batches_in_node_order_until_it_runs_short() {
    let plan = r#"policy={kind="plan", transfers=[{from="a", to="c", tasks=50}, {from="a", to="b", tasks=50}]}"#;
    assert_eq!(sent(&[plan], View { queue: 61, waiting: 60, ..START }), [(1, 50), (2, 10)]);
    assert_eq!(sent(&[plan], View { dead: &[1], ..START }), [(2, 50)]);
}

/// Every node is hit as often, but `a` and `b` together.
const HAZARDS: &str = r#"hazards=[
    { name = "rack", nodes = ["a", "b"], per = 2, every = { law = "exponential", mean = 40 } },
    { name = "alone", nodes = "c", every = { law = "exponential", mean = 40 } },
]"#;

fn sent_under_hazards(settings: &[&str]) -> Vec<(NodeId, u32)> {
    sent(&[&["risk_groups=[]", HAZARDS], settings].concat(), START)
}

#[test]
fn cf_aware_moves_work_away_from_a_hazard_that_the_sender_shares() {
    // The job takes one mean wait, so the weights are 1/e, 1/e and 1.
    assert_eq!(sent_under_hazards(&["policy.kind=cf-aware"]), [(1, 25), (2, 70)]);
    for blind in ["policy.kind=reliability", "failures=independent", "hazards.rack.per=1"] {
        assert_eq!(sent_under_hazards(&["policy.kind=cf-aware", blind]), [(1, 40), (2, 40)], "{blind}");
    }
}

#[test]
fn reliability_and_adaptive_move_work_to_the_node_that_no_hazard_crashes() {
    for spared in ["hazards.alone.hit=0", "hazards.alone.effect=partition"] {
        assert_eq!(sent_under_hazards(&["policy.kind=reliability", spared]), [(1, 30), (2, 60)]);
        assert_eq!(sent_under_hazards(&["policy.kind=adaptive", spared]), [(1, 25), (2, 70)]);
    }
}

#[test]
fn a_hazard_that_all_share_leaves_the_split_to_speed_however_often_it_strikes() {
    let all = r#"hazards=[{ name = "site", per = "all", every = { law = "exponential", mean = 0.01 } }]"#;
    for kind in ["policy.kind=cf-aware", "policy.kind=adaptive"] {
        assert_eq!(sent_under_hazards(&[kind, all]), [(1, 40), (2, 40)], "{kind}");
    }
}
